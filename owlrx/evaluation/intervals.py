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
    estimate: float, influence: Floats, least_variance: float = 0.0, inflation: float = 1.0
) -> Measured:
    """`influence` holds each independent cluster's part of the error, and sums to zero.

    This is a t interval with two widenings, which vanish for many well-behaved terms. It has
    fewer degrees of freedom where a few terms carry the variance, and it reaches further on
    the side of their long tail.
    """
    clusters = len(influence)
    variance = max(influence @ influence * clusters / max(clusters - 1, 1), least_variance)
    error = float(np.sqrt(variance * inflation))
    if error == 0:
        return Measured(estimate, 0.0, estimate, estimate)
    shares = influence / np.sqrt(variance)
    reach = float(stdtrit(_degrees_of_freedom(shares), 0.975))
    lean = _CORNISH_FISHER * float(shares**2 @ shares)
    lower, upper = (
        estimate - (reach - min(lean, 0)) * error,
        estimate + (reach + max(lean, 0)) * error,
    )
    return Measured(estimate, error, lower, upper)


def _degrees_of_freedom(shares: Floats) -> float:
    """Satterthwaite's, from how unsteady the variance is, and at most the clusters less one."""
    squares = shares**2
    unsteadiness = float(squares @ squares - squares.sum() ** 2 / len(shares))
    return max(min(2 / max(unsteadiness, 1e-12), len(shares) - 1), 1)


def proportion(share: float, patients: float) -> Estimate:
    """Wilson's interval."""
    prior = Z**2 / patients
    centre = (share + prior / 2) / (1 + prior)
    reach = np.sqrt(prior * (share * (1 - share) + prior / 4)) / (1 + prior)
    lower, upper = np.clip([min(centre - reach, share), max(centre + reach, share)], 0, 1)
    return Estimate(estimate=share, lower=lower, upper=upper)


def effective_size(weight: Floats) -> float:
    """Kish's effective sample size."""
    return float(weight.sum() ** 2 / (weight @ weight))
