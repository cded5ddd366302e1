"""Read a table from a file, whose format is told from its content, or from Python."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from owlrx.tables.build import build_table
from owlrx.tables.formats.decode import to_utf8
from owlrx.tables.formats.delimited import read_delimited
from owlrx.tables.formats.excel import read_workbook
from owlrx.tables.formats.records import read_json, read_records
from owlrx.tables.formats.statistical import read_statistical
from owlrx.tables.formats.unpack import ZIP, unpack
from owlrx.tables.options import DEFAULT_LIMITS, DEFAULT_OPTIONS, Limits, ReadOptions
from owlrx.tables.raw import RawTable, damaged, from_series, not_a_table
from owlrx.tables.table import Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"]|-?[0-9.]+\s*[,\]]))')
_OTHER_FILES = {
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"RD[XA][23]\n|X\n\0\0\0": "in R's own format; save it with write.csv",
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "packed, but not as gzip or zip",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file; export it with the XPORT engine",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)": "a web page or XML",
}


def read_table(
    path: Path | str, options: ReadOptions = DEFAULT_OPTIONS, limits: Limits = DEFAULT_LIMITS
) -> Table:
    data, notes = unpack(Path(path), limits)
    raw = _read_format(data, options, limits)
    del data
    raw.notes[:0] = notes
    return build_table(raw, options, limits)


def read_rows(
    rows: Sequence[Mapping[str, Any]],
    options: ReadOptions = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
) -> Table:
    return build_table(read_records(rows, limits), options, limits)


def from_frame(
    frame: pl.DataFrame, options: ReadOptions = DEFAULT_OPTIONS, limits: Limits = DEFAULT_LIMITS
) -> Table:
    return build_table(from_series(frame), options, limits)


def _read_format(data: bytes, options: ReadOptions, limits: Limits) -> RawTable:
    if data.startswith((ZIP, _OLD_EXCEL)):
        return read_workbook(data, options, limits)
    if re.match(rb"PAR1[^ -~\t\r\n]", data):
        return _read_parquet(data, limits)
    if raw := read_statistical(data, options, limits):
        return raw
    for magic, kind in _OTHER_FILES.items():
        if re.match(magic, data):
            raise not_a_table(f"The file is {kind}.")
    text, notes = to_utf8(data, options.encoding)
    raw = read_json(text, limits) if _JSON.match(text) else read_delimited(text, options, limits)
    raw.notes[:0] = notes
    return raw


def _read_parquet(data: bytes, limits: Limits) -> RawTable:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        limits.check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        return from_series(scan.collect())
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise damaged("Parquet") from None
