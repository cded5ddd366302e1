"""Models, their reports and their aliases."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Path
from pydantic import Field, StrictBool

from app.schemas.common import Answer
from owlrx.errors import Notice
from owlrx.evaluation import report
from owlrx.schema import Strict
from worker.requests import Name

ModelReference = Annotated[str, Path(description="A model's ID, or an alias.", examples=["demo"])]


class Description(Answer):
    """What a model's artifact says of itself."""

    request: dict[str, Any] = Field(description="The training request, with defaults filled in.")
    arms: list[str]
    covariates: list[dict[str, Any]] = Field(description="Each with its type, and range or levels.")
    required_covariates: list[str] = Field(description="Those that the rule uses.")
    chosen: dict[str, Any] = Field(description="The tuned settings.")
    close_margin: float = Field(description="A margin no larger than this is a close call.")
    holds_patient_data: bool = Field(description="Whether it keeps training patients' covariates.")
    warnings: list[Notice]
    versions: dict[str, str]


class Identity(Answer):
    id: str
    name: str


class Model(Description, Identity):
    aliases: list[str]
    evidence: report.Verdict
    best_arm: str | None
    report_id: str | None
    job_id: str | None = Field(description="Null for an imported model.")
    dataset_id: str | None
    dataset_sha256: str | None
    sha256: str
    format_version: int
    created_at: datetime


class ImportOptions(Strict):
    sha256: str = Field(pattern="^[0-9a-f]{64}$", description="The exported model's `sha256`.")
    name: Name = "imported model"


class ReportSummary(Answer):
    id: str
    model_id: str
    origin: Literal["train", "evaluate", "import"]
    verdict: report.Verdict
    best_arm: str
    created_at: datetime


class Report(report.Report):
    id: str
    model_id: str
    origin: Literal["train", "evaluate", "import"]
    created_at: datetime
    provenance: dict[str, Any] = Field(description="What is needed to repeat the run.")


class AttachRequest(Strict):
    report_id: str


class Alias(Answer):
    name: str
    model_id: str
    updated_at: datetime


class AliasRequest(Strict):
    model_id: str
    force: StrictBool = Field(False, description="Even to a model that apps may not be ready for.")


class AliasChange(Answer):
    id: str
    alias: str
    model_id: str | None = Field(description="Null where the alias was deleted.")
    previous_model_id: str | None
    forced: bool
    key_id: str
    created_at: datetime
