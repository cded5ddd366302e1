"""Restricted survival time, made whole by cross-fitted, doubly robust pseudo-outcomes.

With Y = min(T, horizon), G(t) the chance of staying uncensored through t, and
Q(t) = E[Y | T > t], a patient's pseudo-outcome is

    Y / G(Y-) if Y is seen, or Q(C) / G(C) if censored at C,  less the integral of Q d(1/G)

over their follow-up. Its mean given arm and covariates is that of Y if either G or Q is right.
"""

from dataclasses import dataclass

import numpy as np

from owlrx.arrays import Bools, Floats, Ints
from owlrx.nuisance.cohort import Cohort, with_squares
from owlrx.nuisance.hazards import FollowUp, Hazard, fit_hazard

_MAX_STEPS = 200
_ROWS_A_BLOCK = 5000
_LEAST_UNCENSORED = 0.02


@dataclass(frozen=True)
class _Timeline:
    """Follow-up on a grid. Within a step events come first; the last step is the horizon."""

    restricted: Floats
    step: Ints
    censored: Bools
    step_times: Floats

    def events(self, rows: Bools, weight: Floats) -> FollowUp:
        failed = ~self.censored & (self.step < len(self.step_times) - 1)
        return FollowUp(self.step[rows], failed[rows], weight[rows], len(self.step_times))

    def censorings(self, rows: Bools, weight: Floats) -> FollowUp:
        last = self.last_open_to_censoring
        return FollowUp(last[rows], self.censored[rows], weight[rows], len(self.step_times))

    @property
    def last_open_to_censoring(self) -> Ints:
        return self.step - ~self.censored


def restricted_pseudo_outcomes(
    time: Floats, event: Bools, horizon: float, cohort: Cohort
) -> Floats:
    censored = ~event & (time < horizon)
    restricted = np.minimum(time, horizon)
    if not censored.any():
        return restricted
    timeline = _timeline(restricted, censored, horizon)
    x = with_squares(cohort.x)

    def fit_and_predict(train: Bools, test: Bools) -> Floats:
        pseudo = np.zeros(len(cohort))
        for arm in np.unique(cohort.arm[test]):
            seen = cohort.within_arm(train, arm)
            at_risk = seen & (timeline.last_open_to_censoring >= 0)
            survival = fit_hazard(x[seen], timeline.events(seen, cohort.weight))
            censoring = fit_hazard(x[at_risk], timeline.censorings(at_risk, cohort.weight))
            scored = np.flatnonzero(test & (cohort.arm == arm))
            for rows in np.array_split(scored, 1 + len(scored) // _ROWS_A_BLOCK):
                pseudo[rows] = _pseudo_outcomes(timeline, rows, x[rows], survival, censoring)
        return pseudo[test]

    return cohort.cross_fit(fit_and_predict)


def _timeline(restricted: Floats, censored: Bools, horizon: float) -> _Timeline:
    early = restricted[restricted < horizon]
    grid = np.unique(early)
    if len(grid) > _MAX_STEPS:
        shares = np.linspace(0, 1, _MAX_STEPS + 1)[1:]
        grid = np.unique(np.quantile(early, shares, method="inverted_cdf"))
    step = np.searchsorted(grid, restricted)
    before = step < len(grid)
    mean_times = np.bincount(step[before], early) / np.bincount(step[before])
    return _Timeline(restricted, step, censored, np.append(mean_times, horizon))


def _pseudo_outcomes(
    timeline: _Timeline, rows: Ints, x: Floats, survival: Hazard, censoring: Hazard
) -> Floats:
    remaining = _expected_time(survival.staying(x), timeline.step_times)
    uncensored = np.cumprod(censoring.staying(x), axis=1)
    weight_gained = np.diff(1 / np.maximum(uncensored, _LEAST_UNCENSORED), axis=1, prepend=1.0)
    weight_gained *= np.arange(remaining.shape[1]) <= timeline.last_open_to_censoring[rows, None]
    at_exit = remaining[np.arange(len(x)), timeline.step[rows]]
    best_known = np.where(timeline.censored[rows], at_exit, timeline.restricted[rows])
    return best_known + (weight_gained * (best_known[:, None] - remaining)).sum(axis=1)


def _expected_time(staying: Floats, step_times: Floats) -> Floats:
    """Q after each step, by recursion from the horizon."""
    expected = np.full(staying.shape, step_times[-1])
    for step in range(len(step_times) - 2, 0, -1):
        stays = staying[:, step]
        expected[:, step - 1] = (1 - stays) * step_times[step] + stays * expected[:, step]
    return expected
