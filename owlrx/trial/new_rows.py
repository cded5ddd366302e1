"""A table's rows read as a trained model's covariates, however the file spells them."""

from dataclasses import dataclass

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.errors import InputError
from owlrx.rules.covariates import CategoricalCovariate, NumericCovariate
from owlrx.rules.model import Model
from owlrx.tables.table import Table
from owlrx.trial.features import level_indexes


@dataclass(frozen=True)
class Reading:
    """One covariate. `raw` is NaN where it is missing, an unseen level or unreadable."""

    raw: Floats
    unseen: Bools
    unreadable: dict[int, str]  # position -> the cell's text


def check_covariates_present(model: Model, table: Table) -> None:
    for name in model.required_covariates:
        try:
            table.column(name)
        except InputError as error:
            detail = f"The rule needs the covariate '{name}'. {error.detail}"
            raise InputError("missing_covariate", detail, "dataset_id") from None


def read_covariate(table: Table, covariate: NumericCovariate | CategoricalCovariate) -> Reading:
    if isinstance(covariate, CategoricalCovariate):
        levels = table.lenient_levels(covariate.name)
        raw = level_indexes(covariate, levels)
        return Reading(raw, np.isnan(raw) & (levels.codes >= 0), {})
    if covariate.yes_no and (answers := _labelled_answers(table, covariate)) is not None:
        return answers
    numbers, words = table.lenient_numbers(covariate.name)
    raw, unreadable = numbers.copy(), {}
    meaning = {word: covariate.read_word(word) for word in set(words.values())}
    for position, word in words.items():
        if meaning[word] is None:
            unreadable[position] = word
        else:
            raw[position] = meaning[word]
    return Reading(raw, np.zeros(len(raw), dtype=bool), unreadable)


def _labelled_answers(table: Table, covariate: NumericCovariate) -> Reading | None:
    """Stata and SPSS often store no and yes as 1 and 2, so labels outrank codes."""
    labels = table.column(covariate.name).value_labels.values()
    if all(covariate.read_word(label) is None for label in labels):
        return None
    levels = table.lenient_levels(covariate.name)
    answers = [covariate.read_word(label) for label in levels.labels]
    raw = np.array([*answers, None], dtype=np.float64)[levels.codes]
    others = np.flatnonzero(np.isnan(raw) & (levels.codes >= 0)).tolist()
    unreadable = {position: levels.labels[levels.codes[position]] for position in others}
    return Reading(raw, np.zeros(len(raw), dtype=bool), unreadable)
