"""From any format's raw columns to a typed, profiled table."""

from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from owlrx.errors import InputError
from owlrx.tables import notes
from owlrx.tables.cells import fold, tidy
from owlrx.tables.clean import blank_codes, clean_cells
from owlrx.tables.column import Column, Reading, TableInfo
from owlrx.tables.kinds import classify
from owlrx.tables.names import NameIndex, count_of, quote, quote_all
from owlrx.tables.numeric import Marks, choose_mark, find_marks, proven_marks
from owlrx.tables.options import Limits, ReadOptions
from owlrx.tables.profile import (
    has_few_values,
    likely_missing_codes,
    profile_levels,
    profile_numbers,
)
from owlrx.tables.raw import RawColumn, RawTable, not_a_table
from owlrx.tables.spellings import merge_spellings
from owlrx.tables.table import Table

_COLUMN_OPTIONS = {
    "text_columns": ("declared", "text"),
    "number_columns": ("declared", "number"),
    "case_sensitive": ("case", "sensitive"),
    "case_insensitive": ("case", "insensitive"),
}


@dataclass
class _Draft:
    column: Column
    cells: pl.Series
    gap_words: list[str]
    marks: Marks


def build_table(raw: RawTable, options: ReadOptions, limits: Limits) -> Table:
    rows = len(raw.columns[0].cells) if raw.columns else 0
    limits.check_shape(rows, len(raw.columns))
    named, remarks = _name_columns(raw.columns)
    if not rows or not named:
        raise not_a_table("The file has no rows of data.")
    names = [column.name for column in named]
    readings = _readings(names, options)
    codes = _missing_codes(names, options.missing_values)
    # polars and NumPy release the GIL, which pays only on long columns.
    with ThreadPoolExecutor(pl.thread_pool_size() if rows > 20_000 else 1) as pool:
        drafts = list(pool.map(lambda c: _draft(c, readings[c.name], limits), named))
        _settle_marks(drafts, raw, options)
        found = list(pool.map(lambda d: _finish(d, codes[d.column.name]), drafts))
    info = TableInfo(
        rows=rows,
        columns=[draft.column for draft in drafts],
        notes=[*raw.notes, *remarks, *notes.gather(zip(names, found, strict=True))],
        max_levels=limits.max_levels,
    )
    cells = {draft.column.name: draft.cells for draft in drafts}
    return Table(info, cells, np.arange(1, rows + 1, dtype=np.int64))


def _name_columns(columns: list[RawColumn]) -> tuple[list[RawColumn], list[str]]:
    """Tidy the names, refuse repeated ones, and name or drop the columns that lack one."""
    counts = Counter(tidy(column.name) for column in columns)
    if repeated := [name for name, count in counts.items() if name and count > 1]:
        raise InputError(
            "duplicate_columns",
            f"More than one column is named {quote_all(repeated)}. Give each a name of its own; "
            "if that row is not the header, set `header_row`.",
        )
    kept, invented = [], []
    for position, column in enumerate(columns, 1):
        column.name = tidy(column.name)
        if not column.name and clean_cells(column.cells, as_text=True)[0].count():
            column.name = f"column_{position}"
            while column.name in counts:
                column.name += "_"
            invented.append(column.name)
        if column.name:
            kept.append(column)
    remarks = notes.gather((name, ["the file gives no name."]) for name in invented)
    if dropped := len(columns) - len(kept):
        remarks.append(f"Left out {count_of(dropped, 'empty column')} without a name.")
    return kept, remarks


def _readings(names: list[str], options: ReadOptions) -> dict[str, Reading]:
    index = NameIndex(names)
    readings = {name: Reading(percent=options.percent) for name in names}
    for option, (field, value) in _COLUMN_OPTIONS.items():
        for given in getattr(options, option):
            reading = readings[index.require(given, option)]
            if getattr(reading, field) not in (None, "auto", value):
                detail = f"Column {quote(given)} is in `{option}` and in its opposite. Keep one."
                raise InputError("conflicting_options", detail, option)
            setattr(reading, field, value)
    return readings


def _missing_codes(names: list[str], entries: list[str]) -> dict[str, list[str]]:
    index, codes = NameIndex(names), defaultdict(list)
    for entry in entries:
        scope, _, code = entry.rpartition("=")
        scoped = any(map(str.isalnum, scope))  # `<=5` is a code
        for name in [index.require(scope, "missing_values")] if scoped else names:
            codes[name].append(tidy(code if scoped else entry))
    return codes


def _draft(raw: RawColumn, reading: Reading, limits: Limits) -> _Draft:
    if len(raw.name) > limits.max_cell_length:
        raise limits.cell_too_long(f"The column name {quote(raw.name)}")
    cells, gap_words = clean_cells(raw.cells, as_text=reading.declared == "text")
    if cells.dtype == pl.String and (cells.str.len_bytes() > limits.max_cell_length).any():
        for row in (cells.str.len_chars() > limits.max_cell_length).arg_true().head(1):
            raise limits.cell_too_long(f"The cell in row {row + 1} of column {quote(raw.name)}")
    column = Column(
        name=raw.name,
        type="empty",
        missing=0,
        label=raw.label,
        value_labels=raw.value_labels,
        missing_codes=raw.missing_codes,
        reading=reading,
    )
    marks = Marks() if reading.declared == "text" else find_marks(cells)
    return _Draft(column, cells, gap_words, marks)


def _settle_marks(drafts: list[_Draft], raw: RawTable, options: ReadOptions) -> None:
    in_file = proven_marks(draft.marks for draft in drafts)
    if raw.separator is None:
        in_file -= {"."}  # stored numbers say nothing of how those typed as text are meant
    elif any(draft.cells.dtype == pl.Float64 for draft in drafts):
        in_file |= {"."}
    for draft in drafts:
        if draft.marks != Marks():
            guess = choose_mark(draft.marks, in_file, raw.separator)
            draft.column.reading.decimal = options.decimal or guess


def _finish(draft: _Draft, codes: list[str]) -> list[str]:
    """Complete the draft's column, and return the remarks on it."""
    remarks = _blank(draft, codes) if codes else []
    column, cells = draft.column, draft.cells
    column.missing = cells.null_count()
    column.type, numbers = classify(cells, column)
    if column.type == "number":
        column.profile = profile_numbers(numbers)
    if len(numbers) and column.type in ("number", "category"):
        column.likely_missing_codes = likely_missing_codes(numbers, column)
    if column.type in ("category", "boolean") or has_few_values(cells):
        spellings = merge_spellings(cells, column)
        column.profile = profile_levels(spellings, column.profile)
        remarks += notes.on_spellings(spellings) if column.type != "number" else []
    return [
        *notes.on_marks(draft.marks, column),
        *notes.on_gaps(draft.gap_words, column),
        *notes.on_type(cells, column),
        *remarks,
    ]


def _blank(draft: _Draft, codes: list[str]) -> list[str]:
    named = set(map(fold, codes))
    labelled = [code for code, label in draft.column.value_labels.items() if fold(label) in named]
    gaps = draft.cells.null_count()
    draft.cells = blank_codes(draft.cells, codes + labelled, draft.column.reading)
    blanked = draft.cells.null_count() - gaps
    return [f"`missing_values` made {count_of(blanked, 'cell')} missing."] if blanked else []
