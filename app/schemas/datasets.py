"""Uploaded tables."""

from datetime import datetime
from typing import Any

from pydantic import Field

from app.schemas.common import Answer, Paging
from owlrx.tables.column import Column
from owlrx.tables.options import ReadOptions
from worker.requests import Name


class UploadOptions(ReadOptions):
    name: Name | None = Field(None, description="By default, the file's name.")

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions.model_construct(
            **{f: getattr(self, f) for f in ReadOptions.model_fields}
        )


class Dataset(Answer):
    id: str
    name: str
    rows: int
    sha256: str = Field(description="Of the bytes that were uploaded.")
    columns: list[Column]
    notes: list[str] = Field(description="Every guess made in reading the file.")
    options: dict[str, Any] = Field(description="The upload's options, where not the defaults.")
    created_at: datetime


class PreviewQuery(Paging):
    cursor: str | None = Field(None, pattern="^[0-9]{1,12}$", description="Rows to skip.")
    limit: int = Field(50, ge=1, le=1000)


class DatasetDeletion(Answer):
    id: str
    cancelled_jobs: list[str]
    deleted_score_results: list[str] = Field(description="The jobs whose rows were erased.")
    models_holding_covariates: list[str] = Field(
        description="Exact-kernel models that still hold these patients. Delete them to finish."
    )
