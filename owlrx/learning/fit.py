"""Fits any learner. The paper's fit a path on the training rows and choose on the tuning rows."""

from typing import Any

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.errors import Notice
from owlrx.learning.auto.settings import AutoSettings
from owlrx.learning.catalog import Learner, check_learner
from owlrx.learning.contest import prepare_contest
from owlrx.learning.path import Candidate
from owlrx.learning.problem import REFIT_FOLDS, Fit, Problem, Run
from owlrx.nuisance.folds import assign_folds

_QUIET = Run()
_PATH_SHARE = 0.6  # of the work, where refits follow


def fit_rule(
    problem: Problem,
    learner: Learner,
    rng: np.random.Generator,
    run: Run = _QUIET,
    *,
    refits: bool = False,
) -> Fit:
    """Asking for `refits` never changes the rule."""
    patients, features = problem.x.shape
    check_learner(learner, patients=patients, features=features, arms=problem.n_arms)
    if isinstance(learner, AutoSettings):
        from owlrx.learning.auto.fit import fit_auto

        return fit_auto(problem, learner, rng, run)
    path_seed, fold_seed = rng.integers(2**63, size=2).tolist()
    run.progress(0.0, "weighting")
    contest = prepare_contest(problem, learner, path_seed)
    candidates = contest.family.fit_path(run.within(0.0, _PATH_SHARE if refits else 1.0))
    costs = contest.judge.costs(candidates)
    winner = candidates[contest.judge.pick(costs)]
    chosen = {
        **winner.settings,
        "converged": winner.converged,
        "path": _describe_path(candidates, costs),
    }
    rules = []
    if refits:
        folds = _refit_folds(problem, np.random.default_rng(fold_seed))
        weights = np.stack([contest.weights_without(fold) for fold in folds])
        rules = contest.family.refit(winner, weights, run.within(_PATH_SHARE, 1.0))
    warnings = [*contest.warnings] + ([] if winner.converged else [_not_converged(learner)])
    return Fit(winner.rule, chosen, tuple(rules), warnings)


def _describe_path(candidates: list[Candidate], costs: Floats) -> list[dict[str, Any]]:
    return [
        {
            **candidate.settings,
            "converged": candidate.converged,
            "features": int(candidate.rule.used_features().sum()),
            "tuning_cost": float(cost.mean()) if len(cost) else None,
        }
        for candidate, cost in zip(candidates, costs, strict=True)
    ]


def _refit_folds(problem: Problem, rng: np.random.Generator) -> list[Bools]:
    training = ~problem.tuning
    fold = assign_folds(problem.arm[training], problem.cluster[training], REFIT_FOLDS, rng)
    return [fold == index for index in range(REFIT_FOLDS)]


def _not_converged(learner: Learner) -> Notice:
    budgets = ("epochs", "steps", "max_iterations", "penalties")
    budget = next(name for name in budgets if hasattr(learner, name))
    return Notice(
        "not_converged",
        f"The solver of {learner.method} stopped before it converged, so a better rule may exist "
        f"at the chosen settings. Raise `learner.{budget}`.",
    )
