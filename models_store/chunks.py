"""Large tables as rows of Parquet, read one at a time so that memory stays flat."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from models_store.database import Store, utc_now
from models_store.errors import GoneError
from models_store.tables import Chunk, LooseChunks

ABANDONED_AFTER = timedelta(minutes=10)
DOOMED = datetime.fromtimestamp(0, UTC)  # as a mark's time: erasing is due, or has begun


def add_chunk(session: Session, owner_id: str, position: int, data: bytes) -> None:
    """Safe to repeat, as after a commit whose answer was lost."""
    session.merge(Chunk(owner_id=owner_id, position=position, data=data))


def read_chunks(store: Store, owner_id: str, positions: Iterable[int]) -> Iterator[bytes]:
    """No transaction is open while the caller works on a chunk."""
    for position in positions:
        query = select(Chunk.data).where(Chunk.owner_id == owner_id, Chunk.position == position)
        with store.reading() as session:
            data = session.scalar(query)
        if data is None:
            raise GoneError("dataset_deleted", "The dataset was deleted while it was being read.")
        yield data


def delete_chunks(session: Session, owner_id: str) -> None:
    session.execute(delete(Chunk).where(Chunk.owner_id == owner_id))


def erase_loose(store: Store, owner_id: str) -> None:
    """A chunk at a time: that holds no other writer up, and needs little room on a full disk."""
    own = Chunk.owner_id == owner_id
    while True:
        with store.writing() as session:
            mark = session.get(LooseChunks, owner_id, with_for_update=True)
            position = session.scalar(select(func.max(Chunk.position)).where(own))
            if mark is None:
                return
            if position is None:
                session.delete(mark)
                return
            mark.touched_at = DOOMED
            session.execute(delete(Chunk).where(own, Chunk.position == position))


def erase_abandoned(store: Store) -> None:
    """Finish what a crash left half uploaded or half deleted."""
    old = select(LooseChunks.owner_id).where(LooseChunks.touched_at < utc_now() - ABANDONED_AFTER)
    with store.reading() as session:
        owners = session.scalars(old).all()
    for owner_id in owners:
        erase_loose(store, owner_id)
