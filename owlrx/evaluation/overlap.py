"""Which patients could hardly have received some arm, so that the data are silent on it."""

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.nuisance.cohort import Cohort
from owlrx.nuisance.propensity import Propensities

# A patient lacks overlap where an arm is this much rarer for them than it is in general.
_RARER = 0.05
# A group that an arm shuns counts only where this many of its neighbours had the arm.
_LEAST_NEXT = 15


def share_outside(cohort: Cohort, propensity: Floats, estimated: Propensities | None) -> float:
    if estimated is None:
        outside = _outside_by_design(cohort, propensity)
    else:
        outside = (estimated.raw / cohort.arm_shares).min(axis=1) < _RARER
        for values in (*estimated.raw.T, *cohort.x.T):
            outside |= _shunned_end(cohort, values) | _shunned_end(cohort, -values)
    return float(np.average(outside, weights=cohort.weight))


def _outside_by_design(cohort: Cohort, propensity: Floats) -> Bools:
    """All that is known is the chance of the arm received, and so of the others together."""
    usual = cohort.arm_shares[cohort.arm]
    return (propensity < _RARER * usual) | (1 - propensity < _RARER * (1 - usual))


def _shunned_end(cohort: Cohort, values: Floats) -> Bools:
    """The largest group at the low end of `values` from which some arm abruptly vanishes.

    A smooth propensity model blurs a hard rule such as "never over 80"; counting does not.
    Each group is set against as many patients again, who come next in order.
    """
    order = np.argsort(values, kind="stable")
    running = cohort.received[order].cumsum(axis=0)
    last = np.flatnonzero(np.diff(values[order]))
    beyond = np.minimum(2 * last + 1, len(values) - 1)
    observed, among_next = running[last], running[beyond] - running[last]
    cluster_size = len(cohort) / (cohort.cluster.max() + 1)
    shunned = (observed < _RARER * among_next) & (among_next >= _LEAST_NEXT * cluster_size)
    return values <= values[order[last[shunned.any(axis=1)]]].max(initial=-np.inf)
