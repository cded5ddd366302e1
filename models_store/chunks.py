"""Large tables as rows of Parquet, read one at a time so that memory stays flat."""

from collections.abc import Iterable, Iterator

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from models_store.database import Store
from models_store.errors import GoneError
from models_store.tables import Chunk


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
