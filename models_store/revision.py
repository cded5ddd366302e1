"""A counter of the changes that make cached keys and models stale."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from models_store.tables import Revision


def advance(session: Session) -> None:
    """Call it last in the change's own transaction: it locks a row that all writers share."""
    session.execute(update(Revision).values(number=Revision.number + 1))


def current(session: Session) -> int:
    return session.execute(select(Revision.number)).scalar_one()
