"""What every learner takes and gives. Learners know nothing of outcome kinds or labels."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from owlrx.arrays import Bools, Floats, Ints
from owlrx.errors import Notice
from owlrx.rules.base import Rule

REFIT_FOLDS = 5


@dataclass(frozen=True)
class Problem:
    """The rows that are not held out. Arms are 0..K-1, and a larger reward is better."""

    x: Floats  # (n, d); no gaps; continuous features standardized, indicators centred
    arm: Ints
    reward: Floats  # net of costs
    propensity: Floats  # of the arm received
    n_arms: int
    weight: Floats  # sampling weights, with mean 1
    cluster: Ints  # rows that share a value stay in one fold
    tuning: Bools  # rows that pick among settings; all False for a learner that cross-validates
    covariate_of: Ints  # (d,) the covariate that each feature encodes
    continuous: Bools  # (d,) False for an indicator


def _ignore_progress(share: float, stage: str) -> None:
    pass


@dataclass(frozen=True)
class Run:
    """Where a fit runs and whom it tells. `progress` may raise, which stops the fit."""

    device: str = "cpu"
    progress: Callable[[float, str], None] = _ignore_progress

    def within(self, start: float, end: float) -> "Run":
        """The same run, for a step that covers only part of the whole."""
        return Run(
            self.device, lambda share, stage: self.progress(start + share * (end - start), stage)
        )


@dataclass(frozen=True)
class Fit:
    """`refits` repeat the fit at the chosen settings, each without one of REFIT_FOLDS folds."""

    rule: Rule
    chosen: dict[str, Any]
    refits: tuple[Rule, ...] = ()
    warnings: list[Notice] = field(default_factory=list)
