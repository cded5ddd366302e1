"""One hook call: from a patient's record to a card, audited."""

import uuid
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from app.cds.card import Evidence, recommendation_card, withheld_card
from app.cds.findings import Finding, find
from app.cds.links import signed_path
from app.cds.mapping import MAPPING, Source, check_feeds, prefetch_templates
from app.cds.prefetch import Record
from app.cds.schemas import Card, HookCall
from app.recommending import recommend_one
from app.schemas.recommendations import PatientRequest
from app.service import Served, Service
from models_store import audit
from models_store.cds import CdsService
from models_store.database import Store, utc_now
from models_store.tables import StoredReport
from owlrx.errors import InputError
from owlrx.trial.reading import quoted

_ID_DIGITS = 26


async def consult(
    service: Service, actor: audit.Actor, bound: CdsService, call: HookCall, base_url: str
) -> Card:
    mapping, patient_id = MAPPING.validate_python(bound.covariates), call.context.patient_id
    record, findings = await run_in_threadpool(_read_record, call, mapping)
    served = await service.models.get((actor.workspace, bound.model_id))
    evidence = await run_in_threadpool(_evidence, service.store, served, base_url)
    if reason := _reason_to_withhold(served, mapping, record, findings):
        event = audit.new_event(actor, "cds.withheld", served.id, patient_id, {"reason": reason})
        await service.audit.add([event])
        return withheld_card(_card_id(event.id), bound.title, reason, findings, evidence)
    usable = {
        name: found.value
        for name, found in findings.items()
        if found.value is not None or name in served.model.required_covariates
    }
    patient = PatientRequest(patient_id=patient_id, covariates=usable)
    # By ID, so that an alias moved meanwhile cannot pair one model's answer with another's report.
    answer = await recommend_one(service, actor, served.id, patient)
    card = recommendation_card(_card_id(answer["id"]), bound.title, answer, findings, evidence)
    card.extension = {"owlrx.recommendation": {k: v for k, v in answer.items() if v is not None}}
    return card


def event_of(card_id: str) -> str | None:
    """The audit event that a card was made from."""
    with suppress(ValueError):
        return f"{audit.PREFIX}_{uuid.UUID(card_id).hex[:_ID_DIGITS]}"
    return None


def _card_id(event_id: str) -> str:
    return str(uuid.UUID(event_id[-_ID_DIGITS:].ljust(32, "0")))


def _read_record(call: HookCall, mapping: dict[str, Source]) -> tuple[Record, dict[str, Finding]]:
    record = Record(call.context.patient_id, call.prefetch or {}, list(prefetch_templates(mapping)))
    now = utc_now()
    return record, {name: find(source, record, now) for name, source in mapping.items()}


def _evidence(store: Store, served: Served, base_url: str) -> Evidence | None:
    with store.reading() as session:
        report = session.get(StoredReport, served.report_id) if served.report_id else None
        if report is None:
            return None
        return Evidence(report.body["summary"], base_url + signed_path(session, report))


def _reason_to_withhold(
    served: Served, mapping: dict[str, Source], record: Record, findings: dict[str, Finding]
) -> str | None:
    if record.patient.deceased_boolean or record.patient.deceased_date_time:
        return "the record says that the patient has died"
    try:
        check_feeds(mapping, served.model)
    except InputError:
        return "the model has changed, and an admin must map its covariates anew"
    lacking = [
        name
        for name in served.model.required_covariates
        if findings[name].value is None and mapping[name].if_unusable == "withhold"
    ]
    return f"the record has no usable {quoted(lacking)}" if lacking else None
