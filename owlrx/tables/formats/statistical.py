"""SAS, Stata and SPSS files, with their labels and declared missing codes."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import polars as pl
import pyreadstat

from owlrx.errors import InputError
from owlrx.tables.cells import spell, tidy
from owlrx.tables.options import Limits, ReadOptions
from owlrx.tables.raw import RawColumn, RawTable, damaged

Reader = Callable[..., tuple[Any, Any]]
_FORMATS: list[tuple[bytes, str, Reader]] = [
    (rb"HEADER RECORD\*{7}LIB", "SAS transport", pyreadstat.read_xport),
    (rb"\0{12}\xc2\xea\x81\x60", "SAS", pyreadstat.read_sas7bdat),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0\x01]", "Stata", pyreadstat.read_dta),
    (rb"\$FL[23]", "SPSS", pyreadstat.read_sav),
    (rb"(?s).{0,60}SPSS PORT FILE", "SPSS portable", pyreadstat.read_por),
]
_FAILURES = (
    *(pyreadstat.ReadstatError, pyreadstat.PyreadstatError),
    *(ValueError, OverflowError, IndexError),
)


def read_statistical(data: bytes, options: ReadOptions, limits: Limits) -> RawTable | None:
    """None if the file is in none of these formats."""
    for magic, kind, reader in _FORMATS:
        if re.match(magic, data):
            if reader is pyreadstat.read_xport:
                _check_transport(data)
            try:
                return _read_in_any_encoding(data, reader, options.encoding, limits)
            except _FAILURES:
                raise damaged(kind) from None
    return None


def _check_transport(data: bytes) -> None:
    """The format counts no rows: ReadStat stops at a cut, and runs on into a second dataset."""
    if len(data) % 80:
        raise damaged("SAS transport")
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        detail = "The SAS transport file holds several datasets. Export only the patients' one."
        raise InputError("several_files", detail)


def _read_in_any_encoding(
    data: bytes, reader: Reader, encoding: str | None, limits: Limits
) -> RawTable:
    if reader is pyreadstat.read_por:
        return _read(data, reader, limits)
    try:
        return _read(data, reader, limits, encoding=encoding)
    except _FAILURES:
        if encoding:
            raise
    raw = _read(data, reader, limits, encoding="cp1252")
    raw.notes.append("Read the text as cp1252 (see `encoding`).")
    return raw


def _read(data: bytes, reader: Reader, limits: Limits, **settings: Any) -> RawTable:
    if reader is pyreadstat.read_sav:
        settings["user_missing"] = True
    with warnings.catch_warnings(action="ignore"):
        _, meta = reader(io.BytesIO(data), metadataonly=True, output_format="dict", **settings)
        limits.check_shape(meta.number_rows or 0, len(meta.column_names))
        values, meta = reader(io.BytesIO(data), output_format="dict", **settings)
    return RawTable([_column(name, cells, meta) for name, cells in values.items()])


def _column(name: str, values: list[Any], meta: Any) -> RawColumn:
    cells = pl.Series(values, strict=False)
    if meta.readstat_variable_types.get(name) == "float" and cells.dtype == pl.Float64:
        cells = cells.cast(pl.Float32)
    codes = []
    for span in meta.missing_ranges.get(name, []):
        low, high = span["lo"], span["hi"]
        codes.append(spell(low) if low == high else f"{spell(low)} to {spell(high)}")
        if cells.dtype == (pl.String if isinstance(low, str) else pl.Float64):
            cells = cells.set(((cells >= low) & (cells <= high)).fill_null(False), None)
    labels = meta.variable_value_labels.get(name, {})
    value_labels = {tidy(spell(code)): tidy(text) for code, text in labels.items() if tidy(text)}
    label = meta.column_names_to_labels.get(name) or None
    return RawColumn(name or "", cells, label, value_labels, codes)
