"""How a report's numbers and arms are written for a reader."""

import math
from dataclasses import dataclass

from owlrx.evaluation.report import Estimate, OutcomeReport


@dataclass(frozen=True)
class Units:
    """Writes numbers to the precision that their uncertainty supports. Risks become percentages."""

    scale: float
    decimals: int

    @classmethod
    def of(cls, outcome: OutcomeReport, uncertainty: float) -> "Units":
        scale = 100.0 if outcome.kind == "binary" else 1.0
        size = math.floor(math.log10(uncertainty * scale)) if uncertainty > 0 else -1
        return cls(scale, max(1 - size, 1 if outcome.kind == "binary" else 0))

    def number(self, value: float) -> str:
        scaled = value * self.scale
        if self.decimals > 8 or abs(scaled) >= 1e15:
            return f"{scaled:.3g}"
        return f"{scaled:z,.{self.decimals}f}"

    def full(self, found: Estimate) -> str:
        return "{} ({} to {})".format(*map(self.number, (found.estimate, found.lower, found.upper)))


def arm_name(label: str) -> str:
    return f"arm {label}" if label.isalnum() and len(label) <= 2 else f"arm “{label}”"
