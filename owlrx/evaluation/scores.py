"""Doubly robust scores: for each patient and arm, a term whose mean is that arm's value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owlrx.arrays import Floats
from owlrx.evaluation import overlap
from owlrx.nuisance.cohort import Cohort, cohort_of
from owlrx.nuisance.outcomes import cross_fit_arm_means
from owlrx.nuisance.propensity import Propensities, estimate_propensities
from owlrx.nuisance.rewards import complete_outcomes, direction
from owlrx.trial.features import encode, fit_encoder
from owlrx.trial.trial import Trial

# Added to each arm when judging a risk's variance, so that no events does not mean no doubt.
_PRIOR_EVENTS = 2.0
_MOST_OUTSIDE = 0.05


@dataclass(frozen=True)
class Scores:
    trial: Trial
    cohort: Cohort
    outcome: Floats  # on its own scale; pseudo-outcomes for survival
    propensity: Floats  # of the arm received
    estimated: Propensities | None
    values: Floats  # (n, K), on the outcome's own scale
    residual: Floats
    noise: Floats  # (n,): the variance that an ordinary residual adds at the arm received

    @cached_property
    def share_outside(self) -> float:
        return overlap.share_outside(self.cohort, self.propensity, self.estimated)

    @property
    def has_overlap(self) -> bool:
        return self.share_outside <= _MOST_OUTSIDE

    @cached_property
    def rewards(self) -> Floats:
        """(n, K): net of costs, and larger is better."""
        return direction(self.trial) * self.values - self.trial.costs

    @property
    def net_values(self) -> Floats:
        return direction(self.trial) * self.rewards


def score_trial(trial: Trial, rng: np.random.Generator) -> Scores:
    """Scores for all patients, from cross-fitted models. They do not depend on any rule."""
    everyone = np.ones(len(trial), dtype=bool)
    cohort = cohort_of(trial, everyone, encode(fit_encoder(trial, everyone), trial), rng)
    outcome = complete_outcomes(trial.outcome, everyone, cohort)
    estimated = estimate_propensities(cohort, rng) if trial.propensity is None else None
    means = cross_fit_arm_means(cohort, outcome, rng)
    return doubly_robust(trial, cohort, outcome, means, estimated)


def doubly_robust(
    trial: Trial,
    cohort: Cohort,
    outcome: Floats,
    means: Floats,
    estimated: Propensities | None = None,
) -> Scores:
    """AIPW: means(x, a) + 1[a is the arm received] (outcome - means(x, a)) / propensity."""
    propensity = trial.propensity if estimated is None else cohort.of_own_arm(estimated.clipped)
    assert propensity is not None
    expected = cohort.of_own_arm(means)
    residual = outcome - expected
    values = means + cohort.received * (residual / propensity)[:, None]
    noise = _residual_variance(trial, cohort, expected, residual) / propensity**2
    return Scores(trial, cohort, outcome, propensity, estimated, values, residual, noise)


def _residual_variance(trial: Trial, cohort: Cohort, expected: Floats, residual: Floats) -> Floats:
    """Each patient's: from their risk for a yes/no outcome, and otherwise their arm's."""
    if trial.outcome.kind == "binary":
        return expected * (1 - expected) + _PRIOR_EVENTS / np.bincount(cohort.arm)[cohort.arm]
    squares = (cohort.weight * residual**2) @ cohort.received
    return (squares / (cohort.weight @ cohort.received))[cohort.arm]
