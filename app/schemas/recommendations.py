"""A patient, and the answer for one."""

from typing import Annotated, Any

from pydantic import Field, SkipValidation, StrictBool, StrictInt, StrictStr

from app.schemas.common import Answer, Failure
from owlrx.evaluation.report import Verdict
from owlrx.request import Level
from owlrx.schema import Strict
from worker.requests import PRINTABLE

PatientId = Annotated[StrictStr, Field(max_length=256, pattern=PRINTABLE)]


class PatientRequest(Strict):
    patient_id: PatientId | StrictInt | None = Field(None, description="For the audit log.")
    covariates: dict[str, Any] = Field(description="By name; null where unknown.")
    allowed_arms: Annotated[list[Level], Field(max_length=1000)] | None = Field(
        None, description="The arms that this patient may have. By default, all."
    )
    explain: StrictBool = Field(False, description="Add each covariate's share of the margin.")


class BatchRequest(Strict):
    # Each is validated alone, so that one bad patient does not fail the rest.
    patients: list[SkipValidation[PatientRequest]]


class PatientWarning(Answer):
    code: str
    covariate: str | None
    message: str


class Explanation(Answer):
    """The contributions sum to the margin less the baseline."""

    versus: str = Field(description="The runner-up arm.")
    baseline: float = Field(description="The margin for the typical training patient.")
    contributions: dict[str, float]


class Recommendation(Answer):
    id: str = Field(description="Also the ID of its event in the audit log.")
    model_id: str
    patient_id: str | None
    recommended: str
    margin: float = Field(description="The best score less the next. Not a probability or effect.")
    scores: dict[str, float]
    close_call: bool = Field(description="Whether the margin is too small to trust.")
    warnings: list[PatientWarning]
    explanation: Explanation | None
    evidence: Verdict = Field(description="The verdict of the model's report.")
    best_arm: str | None = Field(description="The report's best single arm, to fall back on.")


class Unanswered(Answer):
    patient_id: str | None
    error: Failure


class BatchAnswer(Answer):
    results: list[Recommendation | Unanswered]
