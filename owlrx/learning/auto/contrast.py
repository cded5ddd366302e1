"""What is left of the rewards once prognosis is taken out: the part that the arm explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.learning.auto.noise import cap_outliers, clip_symmetric_tails, remove_shared_noise
from owlrx.learning.problem import Problem, Run
from owlrx.nuisance.links import Logistic
from owlrx.nuisance.regression import OutcomeModel, fit_outcome
from owlrx.nuisance.spread import fit_variance

_MOST_LEVERAGE = 0.5
_LEAST_GAIN = 0.05  # as a share of the mean
_EVIDENCE_FOR_RISK = 4.0  # chi-squared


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

    @cached_property
    def target(self) -> Floats:
        return self.residual / self.gain

    @cached_property
    def precision(self) -> Floats:
        """Of `target`, scaled so that weighted sums have the variance that the weights imply."""
        weight = self.weight * self.gain**2
        weight /= weight.mean()
        return weight / (np.mean((weight * self.target) ** 2) + 1e-8)

    @property
    def effective_size(self) -> float:
        return float(self.weight.sum() ** 2 / np.sum(self.weight**2))

    @property
    def standard_error(self) -> float:
        """Of a score that is the same for all patients."""
        return float(self.precision.sum() ** -0.5)

    @property
    def noise_sd(self) -> float:
        return self.standard_error * self.effective_size**0.5


@dataclass(frozen=True)
class Prognosis:
    """What the outcome model learned about the covariates, the arms aside."""

    link: str
    heavy_tails: bool
    risk_score: Floats  # (d,) linear, over the features that clearly matter
    influence: Floats  # (d,) chi-squared


@dataclass(frozen=True)
class _Decomposition:
    """reward = baseline + effect + error, the last two in units of the rewards' SD."""

    model: OutcomeModel
    effect: Floats
    error: Floats
    sd: Floats  # of the error
    slope: Floats  # of the link: how far an effect on the index moves the mean


def remove_prognosis(
    problem: Problem, rng: np.random.Generator, run: Run
) -> tuple[Contrast, Prognosis]:
    offset = _arm_offsets(problem)[problem.arm]
    reward = problem.reward - offset
    parts = _decompose(problem, reward, rng, run.within(0.0, 0.6))
    yes_no = isinstance(parts.model.link, Logistic)
    clipped = None if yes_no else clip_symmetric_tails(parts.error / parts.sd, problem.arm)
    if clipped is not None:
        tamed = parts.model.fitted + clipped * parts.sd * parts.model.scale
        parts = _decompose(problem, tamed, rng, run.within(0.6, 1.0))
    model, d = parts.model, problem.x.shape[1]
    error = parts.sd * remove_shared_noise(parts.error / parts.sd, problem.cluster, problem.arm)
    residual = error + parts.effect + (offset - offset.mean()) / model.scale
    weight = _design_weight(problem) / parts.sd**2
    if not yes_no:
        residual = cap_outliers(residual, parts.sd, weight, problem.arm)
    gain = parts.slope / np.average(parts.slope, weights=weight) + _LEAST_GAIN
    risk_score = np.where(model.evidence > _EVIDENCE_FOR_RISK, model.slopes(), 0.0)
    return (
        Contrast(problem.arm, problem.n_arms, residual, weight, gain),
        Prognosis(model.link.name, clipped is not None, risk_score[:d], model.influence[:d]),
    )


def _decompose(
    problem: Problem, reward: Floats, rng: np.random.Generator, run: Run
) -> _Decomposition:
    """Arms are in the model, so their effects are not taken for noise or for prognosis."""
    x = problem.x
    codes = np.eye(problem.n_arms)[:, 1 if problem.n_arms == 2 else 0 :]
    model = fit_outcome(
        np.hstack([x, codes[problem.arm]]),
        reward,
        problem.weight,
        rng,
        problem.cluster,
        modifiers=codes.shape[1],
        progress=lambda share: run.progress(share, "modelling the outcome"),
    )
    indexes = np.array([model.index(np.hstack([x, np.tile(code, (len(x), 1))])) for code in codes])
    baseline, slope = model.mean(indexes).mean(axis=0), model.link.slope(indexes).mean(axis=0)
    # Dividing by 1 - leverage gives the error as if the row had been left out of the fit.
    error = (reward - model.fitted) / (1 - model.leverage.clip(max=_MOST_LEVERAGE)) / model.scale
    if isinstance(model.link, Logistic):
        variance = slope + slope.mean() / 4
    else:
        variance = fit_variance(error, baseline, x) + 1e-8
    effect = (model.fitted - baseline) / model.scale
    return _Decomposition(model, effect, error, np.sqrt(variance), slope)


def _arm_offsets(problem: Problem) -> Floats:
    """What to take from each arm's rewards to leave two values, as costs hide; otherwise zeros."""
    values = [np.unique(problem.reward[problem.arm == arm]) for arm in range(problem.n_arms)]
    if all(len(pair) == 2 and np.isclose(np.ptp(pair), np.ptp(values[0])) for pair in values):
        return np.array([pair[0] for pair in values])
    return np.zeros(problem.n_arms)


def _design_weight(problem: Problem) -> Floats:
    """Inverse propensity; with two arms, tilted towards the patients who could get either."""
    if problem.n_arms == 2:
        return problem.weight * (1 - problem.propensity).clip(min=1e-3)
    return problem.weight / problem.propensity
