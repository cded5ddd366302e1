"""The `auto` learner, from start to finish. docs/auto.md explains each step."""

from dataclasses import replace

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.averaging import average_terms, chain_members
from owlrx.learning.auto.blend import TERMS, blend_shares
from owlrx.learning.auto.chains import Chains
from owlrx.learning.auto.compress import Audience, compress
from owlrx.learning.auto.contrast import Contrast, Prognosis, remove_prognosis
from owlrx.learning.auto.members import ALL_ROWS, MEMBERS, Members
from owlrx.learning.auto.network import train_networks
from owlrx.learning.auto.priors import feature_prior
from owlrx.learning.auto.screening import screen
from owlrx.learning.auto.settings import AutoSettings
from owlrx.learning.problem import REFIT_FOLDS, Fit, Problem, Run
from owlrx.nuisance.folds import assign_folds
from owlrx.rules.products import ProductRule

_AUDIENCE = 4000


def fit_auto(problem: Problem, settings: AutoSettings, rng: np.random.Generator, run: Run) -> Fit:
    """Runs in NumPy on the CPU, whatever the device. The refits come at no extra cost."""
    limits = _limits(problem)
    problem = replace(problem, x=problem.x.clip(*limits))
    fold = assign_folds(problem.arm, problem.cluster, REFIT_FOLDS, rng)
    contrast, prognosis = remove_prognosis(problem, rng, run.within(0.0, 0.2))
    candidates = _fit_candidates(problem, contrast, prognosis, fold, rng, run.within(0.2, 0.9))
    run.progress(0.9, "simplifying the rule")
    shares = blend_shares(candidates, problem.x, contrast, fold, rng)
    blend = Members.total([candidates[name].scaled(s) for name, s in shares.items() if s > 0])
    short = compress(blend, _audience(problem, contrast, rng)).scaled(1 / contrast.noise_sd)
    rules = [ProductRule(limits, short.terms, short.coefficients[:, m]) for m in range(MEMBERS)]
    chosen = _describe(rules[ALL_ROWS], prognosis, shares)
    return Fit(rules[ALL_ROWS], chosen, tuple(rules[:ALL_ROWS]))


def _limits(problem: Problem) -> Floats:
    """(2, d): the training range, less any far outliers. The rule does not extrapolate."""
    least, low, high, most = np.quantile(problem.x, [0, 0.01, 0.99, 1], axis=0, method="nearest")
    reach = np.where(problem.continuous & (high > low), (high - low) / 2, np.inf)
    return np.array([np.maximum(low - reach, least), np.minimum(high + reach, most)])


def _fit_candidates(
    problem: Problem,
    contrast: Contrast,
    prognosis: Prognosis,
    fold: Ints,
    rng: np.random.Generator,
    run: Run,
) -> dict[str, Members]:
    x = problem.x
    prior = feature_prior(prognosis.influence, problem.covariate_of)
    run.progress(0.0, "screening covariates")
    screened = screen(x, contrast, prognosis.risk_score, prior, fold, rng)
    chains = Chains(contrast, screened, fold, chain_members(len(x)), rng)
    terms = average_terms(x, problem.arm, problem.n_arms, chains, prior, run.within(0.1, 0.8))
    networks = train_networks(x, terms.rank_features(), contrast, fold, rng, run.within(0.8, 1.0))
    return {TERMS: terms, **networks}


def _audience(problem: Problem, contrast: Contrast, rng: np.random.Generator) -> Audience:
    rows = rng.permutation(len(problem.x))[:_AUDIENCE]
    stake = (contrast.gain * problem.weight)[rows]
    return Audience(
        problem.x[rows], stake / stake.sum(), problem.covariate_of, contrast.standard_error
    )


def _describe(
    rule: ProductRule, prognosis: Prognosis, shares: dict[str, float]
) -> dict[str, object]:
    return {
        "personalized": bool(rule.used_features().any()),
        "terms": len(rule.terms) - 1,
        "blend": {name: round(share, 2) for name, share in shares.items()},
        "outcome_link": prognosis.link,
        "heavy_tails": prognosis.heavy_tails,
    }
