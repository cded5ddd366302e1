"""The audit log: who did what, and every recommendation given."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import NamedTuple

import orjson
from sqlalchemy import JSON, Text, bindparam, cast, column, delete, func, select, true
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from models_store.database import dump_json
from models_store.ids import first_id_at, new_id
from models_store.lookup import Listing, Window, page
from models_store.tables import AuditEvent

PREFIX = "evt"
LONGEST_NAME = 256
PRUNE_BATCH = 10_000


@dataclass(frozen=True)
class Actor:
    workspace: str
    key_id: str


class Event(NamedTuple):
    """A row of `AuditEvent`, cheap enough to make for each recommendation."""

    workspace: str
    id: str
    key_id: str
    action: str
    object_id: str | None
    patient_id: str | None
    detail: str


@dataclass(frozen=True)
class Search:
    id: str | None = None
    action: str | None = None
    key_id: str | None = None
    object_id: str | None = None
    patient_id: str | None = None
    since: datetime | None = None
    until: datetime | None = None


def new_event(
    actor: Actor, action: str, object_id: str | None, patient_id: str | None, detail: object
) -> Event:
    names = (_storable(object_id), _storable(patient_id))
    return Event(actor.workspace, new_id(PREFIX), actor.key_id, action, *names, dump_json(detail))


def _storable(text: str | None) -> str | None:
    """One NUL, or a text too long for an index, would make PostgreSQL refuse a whole batch."""
    return text and text[:LONGEST_NAME].replace("\0", "\ufffd")


def record(session: Session, actor: Actor, action: str, object_id: str, **detail: object) -> None:
    """Audit a change in its own transaction, so that neither is stored without the other."""
    session.add(AuditEvent(**new_event(actor, action, object_id, None, detail)._asdict()))


def encode_events(events: Sequence[Event]) -> bytes:
    return orjson.dumps(events, default=tuple)


def insert_events(session: Session, events: Sequence[Event]) -> None:
    """One statement for all the events; those already stored are skipped.

    The database unpacks them from JSON. `executemany` would retake the GIL for each row, and
    so crawl exactly when the event loop is busiest.
    """
    connection = session.connection()
    document = encode_events(events).decode()
    connection.execute(_insert_from_json(connection.dialect.name), {"events": document})


@cache
def _insert_from_json(dialect: str) -> sqlite.Insert | postgresql.Insert:
    """Built once: a statement is a cycle, and would hold its events until the collector ran."""
    document = bindparam("events", type_=Text)
    statement: sqlite.Insert | postgresql.Insert
    if dialect == "sqlite":
        statement, elements = sqlite.insert(AuditEvent), func.json_each(document)
    else:
        statement = postgresql.insert(AuditEvent)
        elements = func.json_array_elements(cast(document, JSON))
    value = elements.table_valued(column("value", JSON)).c.value
    fields = [value[index].as_string() for index in range(len(Event._fields))]
    rows = select(*fields).where(true())  # SQLite cannot parse an upsert without a WHERE
    return statement.from_select(Event._fields, rows).on_conflict_do_nothing()


def list_events(
    session: Session, workspace: str, search: Search, window: Window
) -> Listing[AuditEvent]:
    query = select(AuditEvent).where(AuditEvent.workspace == workspace)
    for name in ("id", "action", "key_id", "object_id", "patient_id"):
        if (wanted := getattr(search, name)) is not None:
            query = query.where(getattr(AuditEvent, name) == wanted)
    if search.since is not None:
        query = query.where(AuditEvent.id >= first_id_at(PREFIX, search.since))
    if search.until is not None:
        query = query.where(AuditEvent.id < first_id_at(PREFIX, search.until))
    return page(session, query, AuditEvent.id, window)


def prune(session: Session, workspace: str, before: datetime) -> bool:
    """Delete few enough old events that other writers do not notice. True if more may remain."""
    own = AuditEvent.workspace == workspace
    old = select(AuditEvent.id).where(own, AuditEvent.id < first_id_at(PREFIX, before))
    doomed = AuditEvent.id.in_(old.order_by(AuditEvent.id).limit(PRUNE_BATCH))
    deleted = session.connection().execute(delete(AuditEvent).where(own, doomed))
    return deleted.rowcount == PRUNE_BATCH
