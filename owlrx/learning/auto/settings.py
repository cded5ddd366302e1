"""The request for `auto`."""

from typing import Literal

from owlrx.schema import Strict


class AutoSettings(Strict):
    """Learns which covariates matter and in what shape, tuning itself by cross-validation."""

    method: Literal["auto"] = "auto"
    squares: bool = False

    @property
    def tuning_share(self) -> float:
        """No patient is set aside for tuning: every one takes a turn in cross-validation."""
        return 0.0
