"""Recommendations for every row of a table."""

import re

import numpy as np
import polars as pl

from owlrx.arrays import Bools, Floats
from owlrx.rules.covariates import Covariate, NumericCovariate
from owlrx.rules.margins import margins
from owlrx.rules.model import Model
from owlrx.rules.patients import IMPUTED, OUT_OF_RANGE, UNSEEN_LEVEL
from owlrx.tables.numeric import UNCLEAR_MARK
from owlrx.tables.table import Table
from owlrx.trial.new_rows import Reading, check_covariates_present, read_covariate

_ROWS_PER_BLOCK = 2048  # keeps a hidden layer's activations in the cache


def check_scorable(model: Model, table: Table) -> None:
    check_covariates_present(model, table)


def scoring_columns(model: Model) -> list[str]:
    id_column = model.request.get("id_column")
    return [*model.covariate_names, *([id_column] if isinstance(id_column, str) else [])]


def score_table(model: Model, table: Table) -> pl.DataFrame:
    """One row out for each row in. A row with an unreadable value gets only an `error`."""
    check_scorable(model, table)
    raw = np.empty((len(table), len(model.covariate_names)), order="F")
    flags: dict[str, Bools] = {}
    errors: dict[int, str] = {}
    for index, covariate in enumerate(model.encoder.covariates):
        if not table.has_column(covariate.name):
            raw[:, index] = covariate.fill
            continue
        reading = read_covariate(table, covariate)
        raw[:, index] = reading.raw
        flags |= _flags(covariate, reading)
        for position, text in reading.unreadable.items():
            errors.setdefault(position, _unreadable(covariate.name, text))
    answers = _answers(model, _scores(model, raw)).with_columns(_warnings(flags, len(table)))
    error = pl.repeat(None, len(table), dtype=pl.String, eager=True).alias("error")
    if errors:
        error = error.scatter(sorted(errors), [errors[row] for row in sorted(errors)])
        answers = answers.select(pl.when(error.is_null()).then(pl.all()).name.keep())
    return pl.DataFrame([_ids(model, table), pl.Series("row", table.row_numbers), *answers, error])


def _unreadable(column: str, text: str) -> str:
    if re.fullmatch(UNCLEAR_MARK, text):
        return (
            f"Column '{column}' has '{text}', whose mark may be a decimal one or separate "
            "thousands. Upload again with `decimal` set to `point` or `comma`."
        )
    return f"Column '{column}' is not a number: '{text}'."


def _scores(model: Model, raw: Floats) -> Floats:
    scores = np.empty((len(raw), len(model.arms)))
    for first in range(0, len(raw), _ROWS_PER_BLOCK):
        block = slice(first, first + _ROWS_PER_BLOCK)
        scores[block] = model.rule.scores(model.encoder.transform(raw[block]))
    return scores


def _answers(model: Model, scores: Floats) -> pl.DataFrame:
    margin = margins(scores)
    return pl.DataFrame(
        {
            "recommended": pl.Series(model.arms).gather(scores.argmax(axis=1)),
            "margin": margin,
            **{f"score_{arm}": scores[:, index] for index, arm in enumerate(model.arms)},
            "close_call": margin <= model.close_margin,
        }
    )


def _flags(covariate: Covariate, reading: Reading) -> dict[str, Bools]:
    flags = {IMPUTED: np.isnan(reading.raw) & ~reading.unseen, UNSEEN_LEVEL: reading.unseen}
    if isinstance(covariate, NumericCovariate):
        flags[OUT_OF_RANGE] = covariate.is_unusual(reading.raw)
    return {f"{code}: {covariate.name}": rows for code, rows in flags.items() if rows.any()}


def _warnings(flags: dict[str, Bools], rows: int) -> pl.Expr:
    if not flags:
        return pl.repeat(None, rows, dtype=pl.String).alias("warnings")
    parts = [pl.when(pl.Series(flagged)).then(pl.lit(text)) for text, flagged in flags.items()]
    return (
        pl.concat_str(parts, separator="; ", ignore_nulls=True).replace("", None).alias("warnings")
    )


def _ids(model: Model, table: Table) -> pl.Series:
    column = model.request.get("id_column")
    if isinstance(column, str) and table.has_column(column):
        return pl.Series("patient_id", table.identifiers(column), dtype=pl.String)
    return pl.repeat(None, len(table), dtype=pl.String, eager=True).alias("patient_id")
