"""Which variables the search looks at, and how likely each is, a priori, to modify the effect."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.contrast import Contrast, Prognosis
from owlrx.learning.auto.members import ALL_ROWS, MEMBERS, training_rows
from owlrx.learning.auto.priors import FAMILY_PRIOR, P, shape_prior
from owlrx.nuisance.dictionary import Dictionary

_MOST_VARIABLES = 24
_TYPICAL_EFFECT = 0.15  # in SDs of the noise


@dataclass(frozen=True)
class Screen:
    contrast: Contrast
    dictionary: Dictionary
    prior: Floats  # (variables,) as a share of all variables, those screened out included
    pairing: Floats  # (MEMBERS, variables): where a product of two lines is worth a try
    feature_prior: Floats  # (d,)
    scale: str  # on which the effects are modelled


def screen(
    x: Floats, contrast: Contrast, prognosis: Prognosis, fold: Ints, rng: np.random.Generator
) -> Screen:
    """Priors count every variable, so dropping those with no support only saves time."""
    d = x.shape[1]
    feature_prior = _feature_prior(prognosis.influence)
    directions, prior = _variables(x, prognosis, feature_prior)
    dictionary = Dictionary.build(x, directions, rng)
    options = {"identity": contrast, prognosis.link: contrast.with_gain(prognosis.slope)}
    odds = {name: _log_odds(dictionary, option, fold, prior) for name, option in options.items()}
    scale = max(options, key=lambda name: _evidence(options[name], odds[name], name))
    pairs = np.full((MEMBERS, len(prior)), -50.0)
    pairs[:, :d] = _pair_log_odds(x, options[scale], fold, feature_prior)
    merit = np.logaddexp(np.logaddexp(odds[scale], pairs), np.log(prior)).max(axis=0)
    keep = np.sort(np.argsort(-merit)[: P["vars"]])
    pairing = softmax(pairs[:, keep].clip(max=1.0), axis=1)
    return Screen(options[scale], dictionary.take(keep), prior[keep], pairing, feature_prior, scale)


def _feature_prior(influence: Floats) -> Floats:
    """Covariates that predict the outcome are likelier than others to modify the effect."""
    prognostic = 1 / (1 + np.exp(-(influence.clip(max=100) - 2 * np.log(len(influence)) - 2) / 2))
    mass = P["prog"] * prognostic / (prognostic.sum() + 1) + (1 - P["prog"]) / len(influence)
    return mass / mass.sum()


def _variables(x: Floats, prognosis: Prognosis, feature_prior: Floats) -> tuple[Floats, Floats]:
    """The features, and the prognostic score: benefit often follows baseline risk."""
    features = np.eye(x.shape[1])
    if np.count_nonzero(prognosis.index) < 2 or not P["risk"]:
        return features, feature_prior
    score = prognosis.index / (x @ prognosis.index).std()
    return np.vstack([features, score]), np.append(feature_prior * (1 - P["risk"]), P["risk"])


def arm_scores(contrast: Contrast) -> tuple[Floats, Floats]:
    """Each row's score and information for each arm against the rest, both (arms, n)."""
    codes = np.eye(contrast.n_arms)[1 if contrast.n_arms == 2 else 0 :] - 1 / contrast.n_arms
    code = (codes / codes.std())[:, contrast.arm]
    information = contrast.precision * code**2
    score = contrast.precision * code * contrast.target
    return score - information * (score.sum(axis=1) / information.sum(axis=1))[:, None], information


def _log_odds(dictionary: Dictionary, contrast: Contrast, fold: Ints, prior: Floats) -> Floats:
    """(MEMBERS, variables): the odds of one term in that variable against none."""
    rows = training_rows(fold).astype(np.float32)
    variance = (_TYPICAL_EFFECT * contrast.standard_error) ** 2 * contrast.effective_size
    shapes = (shape_prior(dictionary.family) * FAMILY_PRIOR[dictionary.family]).astype(np.float32)
    by_arm = []
    for score, information in zip(*arm_scores(contrast), strict=True):
        moment, squares = dictionary.moments(
            rows * (score * variance**0.5).astype(np.float32),
            rows * (information * variance).astype(np.float32),
            np.ones_like(rows),
        )
        exponent = moment**2 / (2 + 2 * squares)
        top = exponent.max(axis=2)
        ratio = np.exp((exponent - top[..., None]).clip(min=-50)) / np.sqrt(1 + squares)
        by_arm.append(top + np.log(ratio @ shapes))
    return np.max(by_arm, axis=0)[:-1].T + np.log(prior)


def _evidence(contrast: Contrast, log_odds: Floats, name: str) -> float:
    """Roughly the log marginal likelihood, by which the scale of the effects is chosen."""
    weight = contrast.precision
    totals = np.bincount(contrast.arm, weight * contrast.target)
    average = np.sum(totals**2 / (np.bincount(contrast.arm, weight) + 1e-12)) / 2
    return float(
        average + np.logaddexp(0, log_odds[ALL_ROWS]).sum() + P["linkbonus"] * (name != "identity")
    )


def _pair_log_odds(x: Floats, contrast: Contrast, fold: Ints, prior: Floats) -> Floats:
    """(MEMBERS, d): the odds that a feature's line is multiplied by some other feature's."""
    x = ((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)).astype(np.float32)
    squares = x**2
    log_prior = np.log(np.outer(prior, prior)).astype(np.float32)
    np.fill_diagonal(log_prior, -50)
    best = np.full((MEMBERS, len(prior)), -np.inf)
    for score in arm_scores(contrast)[0].astype(np.float32):
        moment = (x.T * score) @ x
        variance = (squares.T * score**2) @ squares + 0.05 * (score @ score) + 1e-12
        for member, rows in enumerate(training_rows(fold)):
            left = moment - (x[~rows].T * score[~rows]) @ x[~rows]
            odds = left**2 / (2.1 * rows.mean() * variance) + log_prior - 2
            best[member] = np.maximum(best[member], odds.max(axis=1))
    return best
