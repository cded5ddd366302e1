"""A model's covariates, and how one patient's value for each is read."""

from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite, nan
from typing import Any

from owlrx.errors import InputError
from owlrx.tables.cells import LOGICAL_NUMBERS, LevelIndex, is_missing, parse_number

# "Well outside" the training range is beyond it by this share of its width.
RANGE_TOLERANCE = 0.2

_NO_OR_YES = LevelIndex(("0", "1"))


@dataclass(frozen=True)
class NumericCovariate:
    """`low` and `high` are None where training saw no value. `fill` is the median."""

    name: str
    low: float | None
    high: float | None
    fill: float
    yes_no: bool = False
    mean: float = 0.0
    sd: float = 0.0
    missing_share: float = 1.0

    @cached_property
    def usual_range(self) -> tuple[float, float]:
        if self.low is None or self.high is None:
            return -float("inf"), float("inf")
        tolerance = RANGE_TOLERANCE * (self.high - self.low)
        return self.low - tolerance, self.high + tolerance

    def is_unusual(self, number: Any) -> Any:
        """Whether a number, or each in an array, calls for a warning. NaN does not."""
        low, high = self.usual_range
        outside = (number < low) | (number > high)
        return outside | (number % 1 > 0) if self.yes_no else outside

    def read(self, value: object) -> float:
        """The value as a number, NaN where it is missing."""
        if type(value) is float and isfinite(value):
            return value
        if type(value) is int and abs(value) < 2**53:
            return float(value)
        if is_missing(value):
            return nan
        is_truth = isinstance(value, bool | str) and str(value).strip().lower() in LOGICAL_NUMBERS
        number = None if is_truth else parse_number(value)
        if number is None:
            number = self.read_word(value)
        if number is None:
            raise InputError(
                "not_a_number",
                f"Covariate '{self.name}' must be a finite number, or null where it is unknown.",
                f"covariates.{self.name}",
            )
        return number

    def read_word(self, value: object) -> float | None:
        """1 for yes or true and 0 for no or false, if training saw only 0 and 1."""
        index = _NO_OR_YES.find(value) if self.yes_no and _is_scalar(value) else None
        return None if index is None else float(index)

    def imputed_as(self) -> str:
        return f"the training median, {self.fill:g}"

    def describe(self) -> dict[str, Any]:
        span = None if self.low is None else [self.low, self.high]
        return {"name": self.name, "type": "numeric", "range": span, "imputed": self.fill}


@dataclass(frozen=True)
class CategoricalCovariate:
    """`fill` is the index of the commonest level. `aliases` map codes to their labels."""

    name: str
    levels: tuple[str, ...]
    fill: float
    shares: tuple[float, ...]  # of the training patients who have a level
    missing_share: float
    aliases: dict[str, str] = field(default_factory=dict)

    @cached_property
    def index(self) -> LevelIndex:
        return LevelIndex(self.levels, self.aliases)

    @cached_property
    def _as_spelled(self) -> dict[str, float]:
        """Looked up first: it is quick, and a trial may have declared `NA` to be a level."""
        return {level: float(position) for position, level in enumerate(self.levels)}

    def read(self, value: object) -> float:
        """The level's index, NaN where it is missing or was never seen in training."""
        if isinstance(value, str | int) and (found := self._as_spelled.get(str(value))) is not None:
            return found
        if is_missing(value):
            return nan
        if not _is_scalar(value):
            raise InputError(
                "not_a_level",
                f"Covariate '{self.name}' must be one level, or null where it is unknown.",
                f"covariates.{self.name}",
            )
        position = self.index.find(value)
        return nan if position is None else float(position)

    def imputed_as(self) -> str:
        return f"the commonest training level, '{self.levels[int(self.fill)]}'"

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "type": "categorical",
            "levels": list(self.levels),
            "imputed": self.levels[int(self.fill)],
        }


Covariate = NumericCovariate | CategoricalCovariate


def _is_scalar(value: object) -> bool:
    return isfinite(value) if isinstance(value, float) else isinstance(value, str | int)
