"""A checked trial: one entry per analysed patient, in the file's order."""

from dataclasses import dataclass, field
from typing import Literal

from owlrx.arrays import Bools, Floats, Ints
from owlrx.errors import Notice
from owlrx.request import Analysis
from owlrx.tables.levels import Levels


@dataclass(frozen=True)
class Observed:
    """The outcome on its own scale: a number, 0 or 1, or a follow-up time."""

    kind: Literal["numeric", "binary", "survival"]
    values: Floats
    higher_is_better: bool
    event: Bools | None = None  # survival: False where the time is censored
    horizon: float | None = None


@dataclass(frozen=True)
class Flow:
    """How the file's rows became the analysed patients."""

    in_file: int
    outside_where: int
    in_other_arms: int
    without_arm: int
    without_outcome: dict[str, int]  # by arm
    analysed: int


@dataclass(frozen=True)
class Trial:
    request: Analysis  # with columns and arms spelled as in the file
    arms: tuple[str, ...]
    arm: Ints
    outcome: Observed
    propensity: Floats | None  # of the arm received; None where it is to be estimated
    costs: Floats  # by arm, in outcome units; a cost always counts against its arm
    weight: Floats  # sampling weights, with mean 1
    cluster: Ints  # 0..C-1; each patient is a cluster where the request names none
    ids: list[str] | None
    covariates: dict[str, Floats | Levels]  # NaN or code -1 marks a gap
    subgroups: dict[str, Levels]
    flow: Flow
    warnings: list[Notice]
    arm_aliases: dict[str, str] = field(default_factory=dict)  # a labelled arm's code

    def __len__(self) -> int:
        return len(self.arm)
