"""What is left of the rewards once prognosis is taken out: the part that the arm explains."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.learning.problem import Problem, Run
from owlrx.nuisance.regression import OutcomeModel, fit_outcome
from owlrx.nuisance.spread import fit_variance

_MOST_LEVERAGE = 0.5
_CLIP_LEVELS = (1.0, 1.5, 2.0, 3.0)  # in robust SDs
_GAIN_FROM_CLIPPING = 1.15
_TAIL_BALANCE = 0.35


@dataclass(frozen=True)
class Contrast:
    """The model is residual = gain(x) * score(x)[arm] + noise, and the scores sum to zero.

    `gain` is positive and `weight` depends on the arm only through its propensity, so neither
    changes which arm is best for a patient.
    """

    arm: Ints
    n_arms: int
    residual: Floats
    weight: Floats
    gain: Floats

    @property
    def target(self) -> Floats:
        return self.residual / self.gain

    @property
    def precision(self) -> Floats:
        """Of `target`, scaled so that weighted sums have the variance that the weights imply."""
        weight = self.weight * self.gain**2
        return weight * weight.sum() / (np.sum((weight * self.target) ** 2) + 1e-12)

    @property
    def effective_size(self) -> float:
        return float(self.weight.sum() ** 2 / np.sum(self.weight**2))

    @property
    def standard_error(self) -> float:
        """Of a score that is the same for all patients."""
        return float(self.precision.sum() ** -0.5)

    def with_gain(self, gain: Floats) -> Self:
        return replace(self, gain=gain / np.sqrt(np.average(gain**2, weights=self.weight)))


@dataclass(frozen=True)
class Prognosis:
    """What the outcome model learned about the covariates, the arms aside."""

    link: str
    slope: Floats  # (n,) of the link: how far an effect on the index moves the mean
    index: Floats  # (d,) the linear prognostic score, over the features that clearly matter
    influence: Floats  # (d,) chi-squared


def remove_prognosis(
    problem: Problem, rng: np.random.Generator, run: Run
) -> tuple[Contrast, Prognosis]:
    n, d = problem.x.shape
    codes = np.eye(problem.n_arms)[:, 1 if problem.n_arms == 2 else 0 :]
    model = fit_outcome(
        np.hstack([problem.x, codes[problem.arm]]),
        problem.reward,
        problem.weight,
        rng,
        problem.cluster,
        modifiers=codes.shape[1],
        progress=lambda share: run.progress(share, "modelling the outcome"),
    )
    indexes = np.array([model.index(np.hstack([problem.x, np.tile(c, (n, 1))])) for c in codes])
    means = model.mean(indexes)
    own, baseline = means[problem.arm, np.arange(n)], means.mean(axis=0)
    error = (problem.reward - own) / (1 - model.leverage.clip(max=_MOST_LEVERAGE)) / model.scale
    variance = _variance(model, error, baseline, indexes, problem.x)
    error = _clip_symmetric_tails(error / np.sqrt(variance)) * np.sqrt(variance)
    residual = error + (own - baseline) / model.scale
    contrast = Contrast(
        problem.arm, problem.n_arms, residual, _design_weight(problem) / variance, np.ones(n)
    )
    slope = model.link.slope(indexes).mean(axis=0)
    index = np.where(model.evidence > 4, model.slopes(), 0.0)[:d]
    floor = np.average(slope, weights=contrast.weight) / 20
    return contrast, Prognosis(model.link.name, slope + floor, index, model.influence[:d])


def _design_weight(problem: Problem) -> Floats:
    """Inverse propensity; with two arms, tilted towards the patients who could get either."""
    if problem.n_arms == 2:
        return problem.weight * (1 - problem.propensity).clip(min=1e-3)
    return problem.weight / problem.propensity


def _variance(
    model: OutcomeModel, error: Floats, baseline: Floats, indexes: Floats, x: Floats
) -> Floats:
    if model.link.name != "logistic":
        return fit_variance(error, baseline, x) + 1e-8
    slope = model.link.slope(indexes).mean(axis=0)
    return slope + slope.mean() / 4


def _clip_symmetric_tails(error: Floats) -> Floats:
    """Huber's clipping, where it clearly lowers the variance and leaves the mean alone.

    A one-sided tail, such as a rare harm, is part of what an arm is worth, and stays.
    """
    spread = 1.4826 * np.median(np.abs(error))
    best, least = error, error.var() / _GAIN_FROM_CLIPPING
    for level in _CLIP_LEVELS:
        clipped = error.clip(-level * spread, level * spread)
        upper, lower = (error - clipped).clip(min=0).sum(), (clipped - error).clip(min=0).sum()
        inside = np.mean(clipped == error)
        if min(upper, lower) > _TAIL_BALANCE * max(upper, lower) and inside > 0:
            clipped /= inside
            if clipped.var() < least:
                best, least = clipped, clipped.var()
    return best
