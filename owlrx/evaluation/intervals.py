"""95% intervals for means of skewed, sparse or clustered terms."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from owlrx.arrays import Floats
from owlrx.evaluation.report import Estimate

Z = float(ndtri(0.975))
_CORNISH_FISHER = (2 * Z**2 + 1) / 6


@dataclass(frozen=True)
class Measured:
    estimate: float
    standard_error: float
    lower: float
    upper: float

    def shifted(self, by: float) -> "Measured":
        return Measured(self.estimate + by, self.standard_error, self.lower + by, self.upper + by)

    def reported(self, least: float = -np.inf, most: float = np.inf) -> Estimate:
        """Adding zero turns a negative zero into a plain one."""
        estimate, lower, upper = np.clip([self.estimate, self.lower, self.upper], least, most) + 0.0
        return Estimate(estimate=estimate, lower=lower, upper=upper)


def measure(
    estimate: float,
    influence: Floats,
    leverage: Floats,
    least_variance: float = 0.0,
    inflation: float = 1.0,
) -> Measured:
    """A cluster-robust t interval, which reaches further on the side of a long tail.

    `influence` is each independent cluster's part of the error, and sums to zero. `leverage`
    is its share of the mean: large clusters hide their own error, and count as fewer.
    """
    variance = max(float(influence**2 @ (1 / np.maximum(1 - leverage, 1e-6))), least_variance)
    if variance == 0:
        return Measured(estimate, 0.0, estimate, estimate)
    reach = float(stdtrit(max(effective_size(leverage) - 1, 1), 0.975))
    parts = influence / np.sqrt(variance)
    lean = _CORNISH_FISHER * float(parts**2 @ parts)
    error = float(np.sqrt(variance * inflation))
    below, above = reach + max(-lean, 0), reach + max(lean, 0)
    return Measured(estimate, error, estimate - below * error, estimate + above * error)


def proportion(share: float, patients: float) -> Estimate:
    """Wilson's interval."""
    share, prior = min(share, 1.0), Z**2 / patients  # weighted sums round past 1
    centre = (share + prior / 2) / (1 + prior)
    reach = np.sqrt(prior * (share * (1 - share) + prior / 4)) / (1 + prior)
    lower, upper = np.clip([min(centre - reach, share), max(centre + reach, share)], 0, 1)
    return Estimate(estimate=share, lower=lower, upper=upper)


def effective_size(weight: Floats) -> float:
    """Kish's effective sample size."""
    return float(weight.sum() ** 2 / (weight @ weight))
