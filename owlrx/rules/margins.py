"""The margin between the two best arms, and how small a margin is too small to trust."""

from collections.abc import Sequence

import numpy as np

from owlrx.arrays import Floats
from owlrx.rules.base import Rule

_Z_95 = 1.96
_NEAREST_SHARE = 0.25


def margins(scores: Floats) -> Floats:
    """Each row's best score less its second best."""
    ordered = np.sort(scores, axis=1)
    return ordered[:, -1] - ordered[:, -2]


def close_margin(rule: Rule, refits: Sequence[Rule], x: Floats) -> float:
    """1.96 grouped-jackknife standard errors of the margin, near the rule's boundary.

    The error is pooled over the quarter of training patients with the smallest margins, so that
    serving compares with one number and runs no refit.
    """
    if len(refits) < 2:
        return 0.0
    scores = rule.scores(x)
    nearest = np.argsort(margins(scores), kind="stable")[: max(1, int(_NEAREST_SHARE * len(x)))]
    top_two = np.argsort(scores[nearest], axis=1, kind="stable")[:, -2:]
    gaps = np.array(
        [np.diff(np.take_along_axis(refit.scores(x[nearest]), top_two, 1)) for refit in refits]
    )
    variance = (len(refits) - 1) * gaps.var(axis=0)
    return float(_Z_95 * np.sqrt(variance.mean()))
