"""A rule with all that it needs to answer for a patient."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from owlrx.arrays import Bools, Floats, Ints
from owlrx.errors import Notice
from owlrx.rules.base import Rule
from owlrx.rules.covariates import NumericCovariate
from owlrx.rules.encoder import Encoder
from owlrx.rules.explain import shapley
from owlrx.rules.margins import margins
from owlrx.tables.cells import LevelIndex

_NO_NUMBERS = (1.0, 0.0)


@dataclass(frozen=True, eq=False)
class Model:
    """Nothing here depends on a held-out outcome, a clock or an identifier."""

    arms: tuple[str, ...]
    encoder: Encoder
    rule: Rule
    request: dict[str, Any]
    chosen: dict[str, Any]
    refits: tuple[Rule, ...] = ()
    close_margin: float = 0.0
    arm_aliases: dict[str, str] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)

    @cached_property
    def _used(self) -> Ints:
        return np.unique(self.encoder.covariate_of[self.rule.used_features()])

    @cached_property
    def required_covariates(self) -> list[str]:
        """Those that can change a score."""
        return [self.encoder.covariates[index].name for index in self._used]

    @cached_property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(covariate.name for covariate in self.encoder.covariates)

    @cached_property
    def plain_ranges(self) -> tuple[tuple[float, float], ...]:
        """For each covariate, the numbers that stand for themselves and call for no warning."""
        return tuple(
            c.usual_range
            if isinstance(c, NumericCovariate) and c.low is not None and not c.yes_no
            else _NO_NUMBERS
            for c in self.encoder.covariates
        )

    @cached_property
    def arm_index(self) -> LevelIndex:
        return LevelIndex(self.arms, self.arm_aliases)

    def is_close_call(self, x: Floats) -> Bools:
        return margins(self.rule.scores(x)) <= self.close_margin

    def baseline_scores(self) -> Floats:
        """(K,): the scores of the typical training patient."""
        return self.rule.scores(self.encoder.typical_patient()[None, :])[0]

    def contributions(self, x: Floats) -> Floats:
        """(n, covariates, K). Summed over covariates, they are the scores less the baseline's."""
        player = np.full(len(self.covariate_names), -1)
        player[self._used] = np.arange(len(self._used))
        shares = np.zeros((len(x), len(player), len(self.arms)))
        shares[:, self._used] = shapley(
            self.rule,
            x,
            self.encoder.typical_patient(),
            player[self.encoder.covariate_of],
            len(self._used),
        )
        return shares

    def describe(self) -> dict[str, Any]:
        """The model's public fields, as JSON."""
        return {
            "request": self.request,
            "arms": list(self.arms),
            "covariates": [covariate.describe() for covariate in self.encoder.covariates],
            "required_covariates": self.required_covariates,
            "chosen": self.chosen,
            "close_margin": self.close_margin,
            "holds_patient_data": self.rule.holds_patient_data,
            "warnings": [asdict(notice) for notice in self.warnings],
            "versions": self.versions,
        }
