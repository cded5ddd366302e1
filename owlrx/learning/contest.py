"""Assembles a method from its parts: a family of candidate rules, and the judge between them."""

from dataclasses import dataclass, replace

import numpy as np

from owlrx.arrays import Floats
from owlrx.errors import FitError
from owlrx.learning.kernel_machines import KernelMachines
from owlrx.learning.losses import loss_stages
from owlrx.learning.main_effect import fit_main_effect
from owlrx.learning.noise import penalty_relief
from owlrx.learning.path import Family
from owlrx.learning.problem import Problem
from owlrx.learning.ridge import RidgeNetworks
from owlrx.learning.selection import SparseNetworks
from owlrx.learning.settings import (
    ClassifierSettings,
    KernelSettings,
    QLearningSettings,
    SelectionSettings,
)
from owlrx.learning.tuning import Criterion, Judge, lost_value, squared_error, weighted_loss
from owlrx.learning.weights import WeightedRows, arm_gains, classification_weights


@dataclass(frozen=True)
class Contest:
    family: Family
    judge: Judge
    main_effect: str


def prepare_contest(
    problem: Problem, settings: ClassifierSettings | QLearningSettings, seed: int
) -> Contest:
    problem = _without_units(problem)
    rows = ~problem.tuning
    main_effect = fit_main_effect(
        problem.x[rows],
        problem.reward[rows],
        problem.weight[rows] / problem.propensity[rows],
        settings.main_effect,
    )
    residual = problem.reward - main_effect(problem.x)
    gains = arm_gains(problem, residual)
    relief = penalty_relief(problem.x[rows], gains[rows], problem.cluster[rows])
    if isinstance(settings, QLearningSettings):
        family, criterion = _regression(problem, settings, residual, relief)
    else:
        family, criterion = _classifier(problem, settings, residual, relief, seed)
    judge = Judge(
        problem.x[~rows],
        problem.cluster[~rows],
        lost_value(gains[~rows]) if settings.tune_by == "value" else criterion,
        adds_penalty=settings.tune_by == "objective",
    )
    return Contest(family, judge, main_effect.method)


def _without_units(problem: Problem) -> Problem:
    """Rewards in training SDs. Their origin stays, since outcome weights depend on it."""
    seen = problem.reward[~problem.tuning]
    if seen.min() == seen.max():
        raise FitError(
            "constant_outcome",
            "Every training patient has the same outcome, so there is nothing to learn from. "
            "Lower `holdout` and `learner.tuning`, or use a trial with more events.",
            "outcome.column",
        )
    largest = np.abs(seen).max()
    return replace(problem, reward=problem.reward / largest / (seen / largest).std())


def _regression(
    problem: Problem, settings: QLearningSettings, residual: Floats, relief: float
) -> tuple[Family, Criterion]:
    from owlrx.learning.q_learning import QLearning  # only this method waits for scikit-learn

    noise = relief * max(float(residual[~problem.tuning].std()), 1e-3)
    gains = arm_gains(problem, residual)[problem.tuning]
    return QLearning(problem, settings, noise), squared_error(gains)


def _classifier(
    problem: Problem, settings: ClassifierSettings, residual: Floats, relief: float, seed: int
) -> tuple[Family, Criterion]:
    rows, arms = ~problem.tuning, problem.n_arms
    weighting = settings.recipe.weighting
    weights = classification_weights(problem, residual, weighting, balance=settings.balance)
    scale = max(weights[rows].sum(axis=1).mean(), 1e-12)
    training = WeightedRows(problem.x[rows], weights[rows] / scale, problem.cluster[rows], relief)
    # The part of a weight that all arms share is noise to a comparison, so it is set to its mean.
    steadied = arm_gains(problem, residual) / scale + 1 / arms
    judged = weights / scale if settings.tune_by == "objective" else steadied
    criterion = weighted_loss(judged[~rows], loss_stages(settings.loss, arms)[-1])
    return _family(training, settings, seed), criterion


def _family(rows: WeightedRows, settings: ClassifierSettings, seed: int) -> Family:
    if isinstance(settings, KernelSettings):
        return KernelMachines(rows, settings, seed)
    if isinstance(settings, SelectionSettings):
        return SparseNetworks(rows, settings, seed)
    return RidgeNetworks(rows, settings, seed)
