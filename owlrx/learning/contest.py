"""Assembles a method from its parts: a family of candidate rules, and the judge between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.errors import FitError, Notice
from owlrx.learning.kernel_machines import KernelMachines
from owlrx.learning.losses import loss_stages
from owlrx.learning.main_effect import fit_main_effect, main_effect_method
from owlrx.learning.noise import normal_scores, penalty_relief
from owlrx.learning.path import Family
from owlrx.learning.problem import Problem
from owlrx.learning.ridge import RidgeNetworks
from owlrx.learning.selection import SparseNetworks
from owlrx.learning.settings import (
    ClassifierSettings,
    KernelSettings,
    PathSettings,
    QLearningSettings,
    SelectionSettings,
)
from owlrx.learning.tuning import Criterion, Judge, lost_value, squared_error, weighted_loss
from owlrx.learning.weights import WeightedRows, arm_gains, classification_weights, origin_excess

_FAR_FROM_ZERO = Notice(
    "outcome_far_from_zero",
    "The outcome lies many SDs above zero, so outcome weights are nearly equal and can show little "
    "of who benefits. Use a method with residual weights, such as nnrwl-ridge, or auto.",
)


@dataclass(frozen=True)
class Contest:
    family: Family
    judge: Judge
    weights_without: Callable[[Bools], Floats]  # what the family refits on, for a fold left out
    warnings: tuple[Notice, ...] = ()


def prepare_contest(
    problem: Problem, settings: ClassifierSettings | QLearningSettings, seed: int
) -> Contest:
    problem = _without_units(problem)
    if isinstance(settings, QLearningSettings):
        return _regression(problem, settings)
    return _classification(problem, settings, seed)


def training_rows(problem: Problem, settings: ClassifierSettings) -> WeightedRows:
    """What `prepare_contest` hands to a classifier, for those who drive a solver themselves."""
    problem = _without_units(problem)
    weights, _ = _scaled_weights(problem, _residuals(problem, settings), settings)
    return _weighted_rows(problem, weights, settings)


def _classification(problem: Problem, settings: ClassifierSettings, seed: int) -> Contest:
    residual = _residuals(problem, settings)
    weights, scale = _scaled_weights(problem, residual, settings)
    rows = _weighted_rows(problem, weights, settings)
    if settings.tune_by != "objective":
        # The part of a weight that all arms share is noise to a comparison: use its mean.
        weights = arm_gains(problem, residual) / scale + 1 / problem.n_arms
    loss = loss_stages(settings.loss, problem.n_arms)[-1]
    criterion = weighted_loss(weights[problem.tuning], loss)
    return Contest(
        _family(rows, settings, seed),
        _judge(problem, settings, residual, rows.relief, criterion),
        partial(_weights_without, problem, settings),
        (_FAR_FROM_ZERO,) if origin_excess(problem, settings.recipe.weighting) > 1 else (),
    )


def _weights_without(problem: Problem, settings: ClassifierSettings, fold: Bools) -> Floats:
    """The main effect, the shift and the balance are all learnt again."""
    unseen = problem.tuning.copy()
    unseen[~problem.tuning] = fold
    rest = replace(problem, tuning=unseen)
    weights, _ = _scaled_weights(rest, _residuals(rest, settings), settings)
    return weights[~problem.tuning] * ~fold[:, None] / (1 - fold.mean())


def _regression(problem: Problem, settings: QLearningSettings) -> Contest:
    from owlrx.learning.q_learning import QLearning  # only this method waits for scikit-learn

    rows, residual = ~problem.tuning, _residuals(problem, settings)
    relief = _relief(problem, settings)
    noise = relief * max(float(residual[rows].std()), 1e-3)
    criterion = squared_error(arm_gains(problem, residual)[~rows])
    weight = problem.weight[rows] / problem.propensity[rows]
    family = QLearning(problem, weight, settings.penalties, noise)
    judge = _judge(problem, settings, residual, relief, criterion)
    return Contest(family, judge, lambda fold: weight * ~fold)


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


def _residuals(problem: Problem, settings: PathSettings) -> Floats:
    rows = ~problem.tuning
    x, weight = problem.x[rows], problem.weight[rows] / problem.propensity[rows]
    method = main_effect_method(settings.main_effect, *x.shape)
    return problem.reward - fit_main_effect(x, problem.reward[rows], weight, method)(problem.x)


def _relief(problem: Problem, settings: PathSettings) -> float:
    """Judged on the rewards' normal scores, so that a few huge ones cannot hide a pattern."""
    rows = ~problem.tuning
    scores = np.zeros(len(rows))
    scores[rows] = normal_scores(problem.reward[rows])
    gains = arm_gains(problem, _residuals(replace(problem, reward=scores), settings))
    return penalty_relief(problem.x[rows], gains[rows], problem.cluster[rows])


def _scaled_weights(
    problem: Problem, residual: Floats, settings: ClassifierSettings
) -> tuple[Floats, float]:
    """Weights whose training rows total 1 on average, and what they were divided by."""
    weighting = settings.recipe.weighting
    weights = classification_weights(problem, residual, weighting, balance=settings.balance)
    scale = max(float(weights[~problem.tuning].sum(axis=1).mean()), 1e-12)
    return weights / scale, scale


def _weighted_rows(problem: Problem, weights: Floats, settings: ClassifierSettings) -> WeightedRows:
    rows, excess = ~problem.tuning, origin_excess(problem, settings.recipe.weighting)
    relief = min(1.0, excess * _relief(problem, settings))
    return WeightedRows(problem.x[rows], weights[rows], problem.cluster[rows], relief)


def _family(rows: WeightedRows, settings: ClassifierSettings, seed: int) -> Family:
    if isinstance(settings, KernelSettings):
        return KernelMachines(rows, settings, seed)
    if isinstance(settings, SelectionSettings):
        return SparseNetworks(rows, settings, seed)
    return RidgeNetworks(rows, settings, seed)


def _judge(
    problem: Problem, settings: PathSettings, residual: Floats, relief: float, loss: Criterion
) -> Judge:
    rows = problem.tuning
    by_value = settings.tune_by == "value"
    criterion = lost_value(arm_gains(problem, residual)[rows]) if by_value else loss
    adds_penalty = settings.tune_by == "objective"
    return Judge(problem.x[rows], problem.cluster[rows], criterion, adds_penalty, relief)
