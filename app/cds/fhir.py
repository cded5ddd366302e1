"""The few parts of FHIR R4 resources that are read. Other fields are ignored."""

from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, StrictFloat, StrictInt
from pydantic.alias_generators import to_camel

UCUM = "http://unitsofmeasure.org"


def _earliest_moment(text: object) -> datetime:
    """A FHIR date may stop at the year or month. Its start makes a result look no fresher."""
    if not isinstance(text, str):
        raise ValueError("must be a FHIR date or dateTime")
    moment = datetime.fromisoformat(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


Moment = Annotated[datetime, BeforeValidator(_earliest_moment)]


class Element(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, frozen=True)


class Coding(Element):
    system: str | None = None
    code: str | None = None


class Concept(Element):
    coding: list[Coding] = []

    @property
    def codes(self) -> set[str]:
        return {coding.code for coding in self.coding if coding.code}

    def has(self, system: str, *codes: str) -> bool:
        return any(coding.system == system and coding.code in codes for coding in self.coding)


class Quantity(Element):
    value: StrictFloat | None = None
    comparator: str | None = None
    unit: str | None = None
    system: str | None = None
    code: str | None = None

    @property
    def stated_unit(self) -> str | None:
        """The UCUM code where there is one, since `unit` is only for display."""
        return self.code if self.code and self.system in (UCUM, None) else self.unit


class Reference(Element):
    reference: str | None = None


class Period(Element):
    start: Moment | None = None
    end: Moment | None = None


class Resource(Element):
    resource_type: ClassVar[str]
    modifier_extension: list[Any] = []


class Patient(Resource):
    resource_type = "Patient"
    id: str | None = None
    gender: str | None = None
    birth_date: str | None = None
    deceased_boolean: bool = False
    deceased_date_time: str | None = None


class Result(Element):
    """An Observation, or one of its components."""

    code: Concept = Concept()
    value_quantity: Quantity | None = None
    value_integer: StrictInt | None = None
    value_codeable_concept: Concept | None = None


class Observation(Resource, Result):
    resource_type = "Observation"
    status: str | None = None
    subject: Reference = Reference()
    focus: list[Reference] = []
    effective_date_time: Moment | None = None
    effective_instant: Moment | None = None
    effective_period: Period = Period()
    component: list[Result] = []

    @property
    def taken(self) -> datetime | None:
        period = self.effective_period
        return self.effective_date_time or self.effective_instant or period.end or period.start


class Condition(Resource):
    resource_type = "Condition"
    code: Concept = Concept()
    subject: Reference = Reference()
    clinical_status: Concept = Concept()
    verification_status: Concept = Concept()
    onset_date_time: Moment | None = None
    recorded_date: Moment | None = None
    abatement_date_time: Moment | None = None


class Entry(Element):
    full_url: str | None = None
    resource: dict[str, Any] = {}


class Link(Element):
    relation: str | None = None


class Bundle(Element):
    entry: list[Entry] = []
    link: list[Link] = []
