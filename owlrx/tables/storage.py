"""A table as its description plus chunks of Parquet, and back."""

import io
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from owlrx.tables.column import TableInfo
from owlrx.tables.names import NameIndex
from owlrx.tables.table import Table

__all__ = ["Chunk", "TableInfo", "from_chunks", "to_chunks"]

_CHUNK_ROWS = 50_000
_CHUNK_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Chunk:
    rows: int
    data: bytes


def to_chunks(table: Table) -> Iterator[Chunk]:
    """Columns are stored under their positions, since polars reads some names as patterns."""
    stored = {str(at): table.cells[column.name] for at, column in enumerate(table.info.columns)}
    frame = pl.DataFrame(stored)
    fitting = int(_CHUNK_BYTES * len(frame) / max(frame.estimated_size(), 1))
    for part in frame.iter_slices(max(1, min(_CHUNK_ROWS, fitting))):
        buffer = io.BytesIO()
        part.write_parquet(buffer, compression="lz4", statistics=False)
        yield Chunk(len(part), buffer.getvalue())


def from_chunks(
    info: TableInfo,
    chunks: Iterable[bytes],
    columns: Collection[str] | None = None,
    first_row: int = 1,
) -> Table:
    """Join consecutive chunks, loading only `columns`; unknown names are skipped."""
    stored = {column.name: str(at) for at, column in enumerate(info.columns)}
    if columns is not None:
        wanted = set(map(NameIndex(stored).find, columns))
        stored = {name: key for name, key in stored.items() if name in wanted}
    keys = list(stored.values()) or ["0"]
    frames = [pl.read_parquet(io.BytesIO(chunk), columns=keys) for chunk in chunks]
    frame = pl.concat(frames) if frames else pl.DataFrame(schema=dict.fromkeys(keys, pl.String))
    cells = {name: frame[key] for name, key in stored.items()}
    return Table(info, cells, np.arange(first_row, first_row + len(frame), dtype=np.int64))
