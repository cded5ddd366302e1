"""A small trial, ways to save it, and ways to look at what was read."""

import io
import tempfile
import zipfile
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from owlrx.errors import InputError
from owlrx.tables.levels import Levels
from owlrx.tables.options import ReadOptions
from owlrx.tables.read import from_frame

TRIAL = {
    "id": ["007", "012", "130", "131", "140", "152"],
    "arm": ["None", "Drug", "Drug", "None", "Drug", "None"],
    "site": ["Zürich", "Cork", "Cork", "Zürich", "Cork", "Zürich"],
    "age": [41, 67, 55, 38, 72, 60],
    "change": [-1.5, 1234.25, None, 0.125, 12.0, None],
}
CSV = pl.DataFrame(TRIAL).write_csv()
HEADER, *LINES = CSV.splitlines()
ROWS = [list(TRIAL), *map(list, zip(*TRIAL.values(), strict=True))]


def cells_of(values):
    if isinstance(values, Levels):
        return [values.labels[code] if code >= 0 else None for code in values.codes]
    return [None if np.isnan(value) else value for value in values.tolist()]


def contents(table):
    """Each column as a model would get it."""
    return {
        name: table.identifiers(name) if name == "id" else cells_of(table.covariate(name, False))
        for name in (column.name for column in table.columns)
    }


def column_of(cells, name="x", **options):
    return from_frame(pl.DataFrame({name: cells}), ReadOptions(**options))


def text_of(*lines):
    return "\n".join(lines) + "\n"


@contextmanager
def refused(code, *mentions):
    with pytest.raises(InputError) as caught:
        yield
    assert caught.value.code == code, caught.value.detail
    for mention in mentions:
        assert mention in caught.value.detail


def noted(table, *mentions):
    return any(all(mention in note for mention in mentions) for note in table.notes)


def workbook(hidden=(), **sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        day = book.add_format({"num_format": "dd/mm/yyyy"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, str) and cell.startswith("#"):
                        sheet.write_formula(at, column, "=A1/0", None, cell)
                    else:
                        sheet.write(at, column, cell, day if isinstance(cell, date) else None)
    return buffer.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(write, columns, **settings):
    """The bytes that a writer such as `pyreadstat.write_dta` makes of some columns."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        write(pl.DataFrame(columns), str(path), **settings)
        return path.read_bytes()
