"""The `auto` learner, from start to finish."""

import numpy as np
from scipy.special import softmax

from owlrx.learning.auto.compress import compress
from owlrx.learning.auto.contrast import remove_prognosis
from owlrx.learning.auto.members import ALL_ROWS, MEMBERS, Members, intercepts, training_rows
from owlrx.learning.auto.network import train_networks
from owlrx.learning.auto.priors import P
from owlrx.learning.auto.sampler import sample_terms
from owlrx.learning.auto.screening import screen
from owlrx.learning.auto.settings import AutoSettings
from owlrx.learning.problem import REFIT_FOLDS, Fit, Problem, Run
from owlrx.nuisance.folds import assign_folds
from owlrx.rules.products import ProductRule
from dataclasses import replace

DEBUG = {}


def fit_auto(problem: Problem, settings: AutoSettings, rng: np.random.Generator, run: Run) -> Fit:
    low, high = np.quantile(problem.x, [0.01, 0.99], axis=0)
    reach = np.where(problem.continuous & (high > low), (high - low) / 2, np.inf)
    limits = np.array(
        [
            np.maximum(low - reach, problem.x.min(axis=0)),
            np.minimum(high + reach, problem.x.max(axis=0)),
        ]
    )
    x = problem.x.clip(*limits)
    n, d = x.shape
    fold = assign_folds(problem.arm, problem.cluster, REFIT_FOLDS, rng)
    contrast, prognosis = remove_prognosis(replace(problem, x=x), rng, run.within(0, 0.15))
    screened = screen(x, contrast, prognosis, fold, rng)
    contrast = screened.contrast
    terms = sample_terms(x, screened, fold, rng, run.within(0.2, 0.7))
    rows = training_rows(fold)
    hot = np.eye(problem.n_arms)[problem.arm]
    w = rows * contrast.precision
    level = (w * contrast.target) @ hot / (w @ hot + 1e-12)
    constant = intercepts(level - level.mean(axis=1, keepdims=True), d)
    candidates = [constant, terms]
    if P["net"]:
        feats = terms.terms.features()
        importance = np.abs(terms.coefficients).max(axis=2).T @ (
            feats / np.maximum(1, feats.sum(axis=1, keepdims=True))
        )
        inputs = np.argsort(-importance, axis=1)[:, : P["k"]]
        candidates += train_networks(x, inputs, contrast, fold, rng, run.within(0.7, 0.9))
    oof = np.array([c.scores(x)[np.arange(n), fold, problem.arm] for c in candidates])
    alpha = np.array([P["pc"] + 1e-3, 1.0] + [P["pn"] / len(P["pen"])] * (len(candidates) - 2))
    grid = rng.dirichlet(alpha, 2000)
    gram, moment = (oof * contrast.precision) @ oof.T, oof @ (contrast.precision * contrast.target)
    dispersion = (
        np.min(((contrast.precision * (contrast.target - oof)) ** 2).sum(axis=1))
        / contrast.precision.sum()
        + 1e-6
    )
    loglik = (grid @ moment - ((grid @ gram) * grid).sum(axis=1) / 2) / dispersion
    weights = softmax(loglik * P["temp"]) @ grid
    blend = Members.total([c.scaled(v) for c, v in zip(candidates, weights) if v > 0.02])
    sub = rng.choice(n, min(n, 3000), replace=False)
    gain = contrast.gain[sub] * problem.weight[sub]
    gain /= gain.mean()
    s = blend.scores(x[sub])[:, ALL_ROWS]
    promise = (gain @ s.max(axis=1) - (gain @ s).max()) / len(sub) / contrast.standard_error
    DEBUG.update(candidates=candidates, blend=blend, limits=limits, oof=oof, contrast=contrast)
    final = (
        compress(blend, x[sub], gain, P["tol"] * contrast.standard_error)
        if promise > P["gate"]
        else intercepts(np.tensordot(gain, blend.scores(x[sub]), 1) / len(sub), d)
    )
    noise = contrast.standard_error * contrast.effective_size**0.5
    rules = [
        ProductRule(limits, final.terms, final.coefficients[:, m] / noise) for m in range(MEMBERS)
    ]
    chosen = {
        "link": prognosis.link,
        "scale": screened.scale,
        "weights": weights.round(2).tolist(),
        "terms": len(final.terms) - 1,
        "promise": float(promise),
    }
    return Fit(rules[ALL_ROWS], chosen, tuple(rules[:ALL_ROWS]))
