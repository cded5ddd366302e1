"""Whole columns of text as numbers, and which decimal mark they use."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from owlrx.tables.cells import COMMA_NUMBER, GROUP_MARKS, MINUS_SIGNS, POINT_NUMBER, spell
from owlrx.tables.column import DecimalMark, Reading

# A decimal with three places, or a whole number with a thousands separator.
UNCLEAR_POINT = r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}$"
UNCLEAR_COMMA = r"^[+-]?[1-9][0-9]{0,2},[0-9]{3}$"
ZERO_PADDED = "^0[0-9]"
_HEAD = 500


def to_numbers(cells: pl.Series, reading: Reading) -> pl.Series:
    """Floats, with null for a gap and for a cell that is not clearly a finite number."""
    numbers = cells.cast(pl.Float64, strict=False)
    if cells.dtype != pl.String:
        return numbers
    if reading.decimal == "." and numbers.null_count() == cells.null_count() and is_finite(numbers):
        return numbers
    return cells.to_frame("cell").select(_parse(reading)).to_series()


def is_finite(numbers: pl.Series) -> bool:
    return bool(numbers.is_finite().all())


def is_unclear(cells: pl.Series) -> pl.Series:
    return _signed(cells).str.contains(f"{UNCLEAR_POINT}|{UNCLEAR_COMMA}")


def spell_exactly(value: object) -> str:
    """A stored number as text that no decimal mark can turn into another number."""
    text = spell(value)
    return text + "0" if isinstance(value, float) and re.match(UNCLEAR_POINT, text) else text


def _signed(cells: pl.Series) -> pl.Series:
    return cells.str.replace_all(MINUS_SIGNS, "-")


def _parse(reading: Reading) -> pl.Expr:
    text = pl.col("cell").str.replace_all(MINUS_SIGNS, "-")
    divisor = pl.lit(1.0)
    if reading.percent == "fraction":
        divisor = pl.when(text.str.ends_with("%")).then(100.0).otherwise(1.0)
    if reading.percent:
        text = text.str.replace(r"\s*%$", "")
    point = _matching(text, POINT_NUMBER, ",").cast(pl.Float64, strict=False)
    comma = _matching(text, COMMA_NUMBER, ".").str.replace(",", ".", literal=True)
    comma = comma.cast(pl.Float64, strict=False)
    number = pl.coalesce(comma, point) if reading.decimal == "," else pl.coalesce(point, comma)
    if reading.decimal is None:
        number = pl.when((point == comma).fill_null(True)).then(number)
    return pl.when(number.is_finite()).then(number / divisor)


def _matching(text: pl.Expr, pattern: str, thousands: str) -> pl.Expr:
    matching = pl.when(text.str.contains(pattern)).then(text)
    return matching.str.replace_all(f"[{GROUP_MARKS}{thousands}]", "")


@dataclass(frozen=True)
class Marks:
    """What a column's numbers show of their decimal mark."""

    proven: frozenset[DecimalMark] = frozenset()
    unclear: frozenset[DecimalMark] = frozenset()
    has_hundreds: bool = False  # `987` beside `1.234` suggests thousands


def find_marks(cells: pl.Series) -> Marks:
    if cells.dtype != pl.String:
        return Marks()
    if not cells.str.contains(",", literal=True).any():
        if not cells.str.contains(".", literal=True).any():
            return Marks()
        early = _survey(cells.head(_HEAD))
        if early.proven == {"."}:
            return early
    return _survey(cells)


def _survey(cells: pl.Series) -> Marks:
    text = _signed(cells.drop_nulls()).str.strip_chars_end("% \xa0\u202f")
    point, comma = text.str.contains(POINT_NUMBER), text.str.contains(COMMA_NUMBER)
    both = text.filter(point & comma)
    # A stray `1,2` in a column of words says nothing of the file's numbers.
    numeric = 2 * (point | comma).sum() >= len(text)
    proven: dict[DecimalMark, bool] = {".": (point & ~comma).any(), ",": (comma & ~point).any()}
    return Marks(
        proven=frozenset(mark for mark, found in proven.items() if found and numeric),
        unclear=frozenset(mark for mark in proven if both.str.contains(mark, literal=True).any()),
        has_hundreds=both.str.contains("^[+-]?[1-9][0-9]{2}$").any(),
    )


def proven_marks(columns: Iterable[Marks]) -> frozenset[DecimalMark]:
    return frozenset(mark for marks in columns for mark in marks.proven)


def choose_mark(
    column: Marks, in_file: frozenset[DecimalMark], separator: str | None
) -> DecimalMark | None:
    """The column's own numbers decide, then the file's; None leaves `1,234` unread."""
    proven = column.proven or in_file
    if len(proven) == 1:
        return next(iter(proven)) if column.proven or column.unclear else "."
    if not column.unclear:
        return "."
    if proven:
        return None
    if column.unclear == {"."} and separator != ";" and not column.has_hundreds:
        return "."
    if column.unclear == {","} and separator == "," and column.has_hundreds:
        return "."
    return None
