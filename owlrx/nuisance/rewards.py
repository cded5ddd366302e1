"""The one place where each kind of outcome becomes a reward."""

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.nuisance.cohort import Cohort, cohort_of
from owlrx.nuisance.propensity import estimate_propensities
from owlrx.nuisance.survival import restricted_pseudo_outcomes
from owlrx.trial.trial import Observed, Trial


def learning_targets(
    trial: Trial, rows: Bools, x: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The reward and the propensity of the arm received, for `rows` and from them alone."""
    cohort = cohort_of(trial, rows, x, rng)
    outcome = complete_outcomes(trial.outcome, rows, cohort)
    reward = direction(trial) * outcome - trial.costs[cohort.arm]
    if trial.propensity is not None:
        return reward, trial.propensity[rows]
    return reward, cohort.of_own_arm(estimate_propensities(cohort, rng).clipped)


def complete_outcomes(observed: Observed, rows: Bools, cohort: Cohort) -> Floats:
    """One number a patient, on the outcome's own scale, whose mean is an arm's value."""
    if observed.event is None or observed.horizon is None:
        return observed.values[rows]
    time, event = observed.values[rows], observed.event[rows]
    return restricted_pseudo_outcomes(time, event, observed.horizon, cohort)


def direction(trial: Trial) -> float:
    """Multiplies an outcome so that larger is better."""
    return 1.0 if trial.outcome.higher_is_better else -1.0
