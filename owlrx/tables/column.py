"""What is known of a table and its columns, apart from the cells."""

from typing import Literal

from pydantic import BaseModel, Field

ColumnType = Literal["number", "category", "boolean", "date", "id", "text", "mixed", "empty"]
DecimalMark = Literal[".", ","]


class LevelCount(BaseModel):
    level: str
    count: int


class Profile(BaseModel):
    """Numbers have a range and quantiles; columns with few values have their commonest levels."""

    min: float | None = None
    max: float | None = None
    quantiles: dict[str, float] = Field(
        {}, description="By percent; from evenly spaced rows where there are over 100,000."
    )
    distinct: int | None = None
    levels: list[LevelCount] = []


class Reading(BaseModel):
    """How a column's text is understood."""

    decimal: DecimalMark | None = Field(".", description="Null where `1,234` stays unclear.")
    percent: Literal["points", "fraction"] | None = None
    case: Literal["auto", "sensitive", "insensitive"] = "auto"
    declared: Literal["text", "number"] | None = None


class Column(BaseModel):
    name: str
    type: ColumnType
    missing: int
    label: str | None = None
    value_labels: dict[str, str] = Field({}, description="Labels by code.")
    missing_codes: list[str] = Field([], description="Declared by the file; read as gaps.")
    likely_missing_codes: list[float] = Field([], description="Suspect, but read as numbers.")
    profile: Profile = Profile()
    reading: Reading = Reading()


class TableInfo(BaseModel):
    rows: int
    columns: list[Column]
    notes: list[str]
    max_levels: int = 1000
