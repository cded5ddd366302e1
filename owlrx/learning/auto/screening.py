"""Which variables the search for effect modifiers looks at."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto import priors
from owlrx.learning.auto.contrast import Contrast
from owlrx.learning.auto.members import MEMBERS, training_rows
from owlrx.nuisance.dictionary import Dictionary, usual_bins

_MOST_VARIABLES = 24
_COARSE_BINS, _FINENESS, _MOST_BINS = 16, 2, 128
_MOST_PAIRED = 1000
_TYPICAL_TERM = 0.15  # its SD, in SDs of the noise
_NEVER = -50.0  # log odds


@dataclass(frozen=True)
class Screen:
    dictionary: Dictionary
    prior: Floats  # (variables,) as a share of all variables, those screened out included
    pairing: Floats  # (MEMBERS, variables): where a product of two lines is worth a try


def screen(
    x: Floats,
    contrast: Contrast,
    risk_score: Floats,
    feature_prior: Floats,
    fold: Ints,
    rng: np.random.Generator,
) -> Screen:
    """Priors count every variable, so dropping those that no member supports only saves time."""
    directions, prior = _variables(x, risk_score, feature_prior)
    coarse = Dictionary.build(x, directions, _COARSE_BINS, rng)
    alone = _log_odds_alone(coarse, contrast, fold) + np.log(prior)
    paired = np.full_like(alone, _NEVER)
    likely = np.argsort(-feature_prior, kind="stable")[:_MOST_PAIRED]
    paired[:, likely] = _log_odds_paired(x[:, likely], contrast, fold, prior[likely])
    merit = np.logaddexp(np.logaddexp(alone, paired), np.log(prior)).max(axis=0)
    keep = np.sort(np.argsort(-merit)[:_MOST_VARIABLES])
    pairing = softmax(paired[:, keep].clip(max=1.0), axis=1)
    n_bins = min(_MOST_BINS, int(_FINENESS * usual_bins(len(x))))
    return Screen(Dictionary.build(x, directions[keep], n_bins, rng), prior[keep], pairing)


def _variables(x: Floats, risk_score: Floats, feature_prior: Floats) -> tuple[Floats, Floats]:
    """The features, and the prognostic score: benefit often follows baseline risk."""
    features, share = np.eye(x.shape[1]), priors.RISK_SCORE_SHARE
    if np.count_nonzero(risk_score) < 2:
        return features, feature_prior
    direction = risk_score / ((x @ risk_score).std() + 1e-12)
    return np.vstack([features, direction]), np.append(feature_prior * (1 - share), share)


def _arm_scores(contrast: Contrast) -> tuple[Floats, Floats]:
    """Each row's score and information for each arm against the rest, both (arms, n)."""
    codes = np.eye(contrast.n_arms)[1 if contrast.n_arms == 2 else 0 :] - 1 / contrast.n_arms
    code = (codes / codes.std())[:, contrast.arm]
    information = contrast.precision * code**2
    score = contrast.precision * code * contrast.target
    return score - information * (score.sum(axis=1) / information.sum(axis=1))[:, None], information


def _log_odds_alone(dictionary: Dictionary, contrast: Contrast, fold: Ints) -> Floats:
    """(MEMBERS, variables): the Bayes factor of one term in that variable against none."""
    rows = training_rows(fold).astype(np.float32)
    sd, family = _TYPICAL_TERM * contrast.noise_sd, dictionary.family
    shapes = (priors.shape_prior(family) * priors.FAMILY_PRIOR[family]).astype(np.float32)
    by_arm = []
    for score, information in zip(*_arm_scores(contrast), strict=True):
        moment, squares = dictionary.moments(
            rows * (score * sd).astype(np.float32),
            rows * (information * sd**2).astype(np.float32),
            np.ones_like(rows),
        )
        exponent = moment**2 / (2 + 2 * squares)
        top = exponent.max(axis=2)
        ratio = np.exp((exponent - top[..., None]).clip(min=_NEVER)) / np.sqrt(1 + squares)
        by_arm.append(top + np.log(ratio @ shapes))
    return np.max(by_arm, axis=0)[:-1].T


def _log_odds_paired(x: Floats, contrast: Contrast, fold: Ints, prior: Floats) -> Floats:
    """(MEMBERS, d): roughly, the odds that a feature's line multiplies some other feature's."""
    lines = ((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)).astype(np.float32)
    log_prior = (np.log(np.outer(prior, prior)) - 2).astype(np.float32)
    np.fill_diagonal(log_prior, _NEVER)
    best = np.full((MEMBERS, len(prior)), _NEVER)
    for score in _arm_scores(contrast)[0].astype(np.float32):
        scored = lines * score[:, None]
        moment = scored.T @ lines
        variance = (scored**2).T @ lines**2 + 0.05 * (score @ score) + 1e-12
        for member, rows in enumerate(training_rows(fold)):
            kept = moment - scored[~rows].T @ lines[~rows]
            odds = kept**2 / (variance * np.float32(2 * rows.mean() + 1e-6)) + log_prior
            best[member] = np.maximum(best[member], odds.max(axis=1))
    return best
