"""Workbooks: choose the sheet, and read each cell as the text that it stands for."""

import io
import re
import zipfile

import fastexcel
import polars as pl

from owlrx.errors import InputError
from owlrx.tables.cells import PADDING
from owlrx.tables.formats.body import drop_empty_rows
from owlrx.tables.formats.layout import HEAD_ROWS, TAIL_ROWS, Row, filled, find_footer, find_header
from owlrx.tables.formats.totals import drop_totals
from owlrx.tables.formats.unpack import ARCHIVE_ERRORS, PLAIN_METHODS, ZIP, blocks, check_expansion
from owlrx.tables.names import NameIndex, count_of, quote, quote_all
from owlrx.tables.numeric import UNCLEAR_POINT
from owlrx.tables.options import Limits, ReadOptions
from owlrx.tables.raw import RawColumn, RawTable, damaged, not_a_table

_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c(?: [^<>]{0,200})? t=)"e"')


def read_workbook(data: bytes, options: ReadOptions, limits: Limits) -> RawTable:
    try:
        book = fastexcel.read_excel(_checked(data, limits) if data.startswith(ZIP) else data)
        name, grid = _choose_sheet(book, options.sheet)
        limits.check_shape(max(len(grid) - HEAD_ROWS, 0), grid.width)
        grid = _restore_numbers(grid, book, name)
    except (fastexcel.FastExcelError, *ARCHIVE_ERRORS):
        raise damaged("Excel") from None
    raw = _cut_out_table(grid, options)
    if options.sheet is None and len(book.sheet_names) > 1:
        raw.notes.insert(0, f"Read sheet {quote(name)}, the only one with a table (see `sheet`).")
    return raw


def _checked(data: bytes, limits: Limits) -> bytes:
    """The workbook within the byte limit. Errors become text, or `#DIV/0!` would be a gap."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = archive.infolist()
    check_expansion(sum(part.file_size for part in parts), len(data), limits)
    if any(part.compress_type not in PLAIN_METHODS for part in parts):
        raise damaged("Excel")
    contents = {
        part.filename: b"".join(blocks(archive.open(part), len(data), limits)) for part in parts
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as rewritten:
        for name, content in contents.items():
            has_errors = name.startswith("xl/worksheets/") and b' t="e"' in content
            rewritten.writestr(
                name, _ERROR_CELL.sub(rb'\1"str"', content) if has_errors else content
            )
    return buffer.getvalue()


def _choose_sheet(book: fastexcel.ExcelReader, wanted: str | None) -> tuple[str, pl.DataFrame]:
    names = book.sheet_names
    if wanted is not None:
        name = _named_sheet(names, wanted)
        return name, _load(book, name, "string").to_polars()
    tables = {}
    for name in names:
        sheet = _load(book, name, "string")
        if sheet.visible == "visible" and sheet.height > 1 and sheet.width:
            tables[name] = sheet.to_polars()
    tables = {name: grid for name, grid in tables.items() if _holds_table(grid)} or tables
    if not tables:
        raise not_a_table("The workbook has no visible sheet with rows of data.")
    if len(tables) > 1:
        detail = f"Several sheets hold data: {quote_all(list(tables), 50)}. Set `sheet` to one."
        raise InputError("several_sheets", detail, "sheet")
    return tables.popitem()


def _named_sheet(names: list[str], wanted: str) -> str:
    if wanted in names:
        return wanted
    trimmed = {name.strip(): name for name in names}
    if found := NameIndex(trimmed).find(wanted):
        return trimmed[found]
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    detail = f"There is no sheet {quote(wanted)}. The sheets are {quote_all(names, 50)}."
    raise InputError("unknown_sheet", detail, "sheet")


def _holds_table(grid: pl.DataFrame) -> bool:
    return sum(filled(row) > 1 for row in _rows(grid.head(HEAD_ROWS))) > 1


def _load(book: fastexcel.ExcelReader, name: str, kind: fastexcel.DType) -> fastexcel.ExcelSheet:
    return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)


def _restore_numbers(grid: pl.DataFrame, book: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    """As text, numeric cells are rounded to nine decimals, and `1.234` could pass for 1234."""
    if grid.is_empty():
        return grid
    exact = _load(book, name, "float").to_polars()
    unclear = any(cells.str.contains(UNCLEAR_POINT).any() for cells in grid)
    # Numeric cells can be read as booleans, and cells of text cannot.
    stored = _load(book, name, "boolean").to_polars() if unclear else exact
    return pl.DataFrame([_restore(*views) for views in zip(grid, exact, stored, strict=True)])


def _restore(text: pl.Series, exact: pl.Series, stored: pl.Series) -> pl.Series:
    rounded = (text.cast(pl.Float64, strict=False) != exact).fill_null(False)
    text = exact.cast(pl.String).zip_with(rounded, text).alias(text.name)
    unclear = stored.is_not_null() & text.str.contains(UNCLEAR_POINT)
    return (text + "0").zip_with(unclear, text)


def _cut_out_table(grid: pl.DataFrame, options: ReadOptions) -> RawTable:
    used = [cells.is_not_null().arg_true() for cells in grid]
    grid = grid.head(max((rows[-1] + 1 for rows in used if len(rows)), default=0))
    head = _rows(grid.head(HEAD_ROWS + (options.header_row or 0)))
    header = find_header(head, options)
    body = grid.slice(header.first_data_row)
    footer, notes = find_footer(head[header.first_data_row :], _rows(body.tail(TAIL_ROWS)), options)
    body = body.head(len(body) - footer)
    kept = drop_empty_rows(body)
    if blank := len(body) - len(kept):
        notes.append(f"Skipped {count_of(blank, 'empty row')}.")
    kept, totals_notes = drop_totals(kept, options)
    names = header.names or [""] * grid.width
    columns = [RawColumn(name, cells) for name, cells in zip(names, kept, strict=True)]
    return RawTable(columns, header.notes + notes + totals_notes)


def _rows(grid: pl.DataFrame) -> list[Row]:
    return [[(cell or "").strip(PADDING) for cell in row] for row in grid.iter_rows()]
