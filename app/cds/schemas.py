"""The messages of CDS Hooks 2.0. It allows extensions, so unknown fields are ignored here."""

from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from app.schemas.recommendations import PatientId

Text = Annotated[str, Field(max_length=10_000)]


class Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True)


class Offer(Message):
    id: str
    hook: Literal["patient-view"] = "patient-view"
    title: str
    description: str
    prefetch: dict[str, str]
    usage_requirements: str = "Send every prefetch key: this service fetches no data itself."


class Discovery(Message):
    services: list[Offer]


class PatientView(Message):
    patient_id: PatientId


class HookCall(Message):
    """`fhirServer` and `fhirAuthorization` are accepted, and never used."""

    hook: Literal["patient-view"]
    hook_instance: Text
    context: PatientView
    prefetch: dict[str, Any] | None = None


class CardSource(Message):
    label: str


class CardLink(Message):
    label: str
    url: str
    type: Literal["absolute"] = "absolute"


class Suggestion(Message):
    uuid: str
    label: str


class Card(Message):
    uuid: str
    summary: str
    detail: str
    indicator: Literal["info", "warning"]
    source: CardSource
    suggestions: list[Suggestion] | None = None
    selection_behavior: Literal["at-most-one"] | None = None
    links: list[CardLink] | None = None
    extension: dict[str, Any] | None = Field(
        None, description="`owlrx.recommendation`: the answer as the REST route gives it."
    )


class Cards(Message):
    cards: list[Card]


class AcceptedSuggestion(Message):
    id: Text


class Reason(Message):
    code: Text
    system: Text | None = None
    display: Text | None = None


class OverrideReason(Message):
    reason: Reason | None = None
    user_comment: Text | None = None


class Feedback(Message):
    card: Text
    outcome: Literal["accepted", "overridden"]
    accepted_suggestions: Annotated[list[AcceptedSuggestion], Field(max_length=100)] | None = None
    override_reason: OverrideReason | None = None
    outcome_timestamp: AwareDatetime


class FeedbackList(Message):
    feedback: list[Feedback] = Field(max_length=1000)
