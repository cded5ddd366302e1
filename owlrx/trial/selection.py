"""Which rows a request keeps: those that match `where`, in the chosen arms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from owlrx.arrays import Bools, Ints
from owlrx.errors import InputError
from owlrx.request import Level, Treatment, Where
from owlrx.tables.levels import Levels
from owlrx.tables.table import Table
from owlrx.trial.reading import about, quoted

MOST_ARMS = 20
NO_ARM, OTHER_ARM = -1, -2


@dataclass(frozen=True)
class Arms:
    labels: tuple[str, ...]
    aliases: dict[str, str]
    of_row: Ints  # an index into `labels`, NO_ARM or OTHER_ARM


def find_level(levels: Levels, value: Level, column: str) -> int:
    index = levels.find(value)
    if index is None:
        raise InputError(
            "unknown_level",
            f"Column '{column}' has no level '{value}'. "
            + (f"Its levels are {quoted(levels.labels)}." if levels.labels else "It is empty."),
        )
    return index


def rows_with(levels: Levels, values: Sequence[Level], column: str, *, need_all: bool) -> Bools:
    """In new data a listed level may be absent by chance, so there one match is enough."""
    present = [value for value in values if need_all or levels.find(value) is not None]
    return np.isin(levels.codes, [find_level(levels, v, column) for v in present or values])


def matching_rows(table: Table, where: Where, *, need_all: bool) -> Bools:
    kept = np.ones(len(table), dtype=bool)
    with about("where"):
        for column, values in where.items():
            kept &= rows_with(table.levels(column), values, column, need_all=need_all)
        if not kept.any():
            raise InputError("no_rows", f"No row matches `where` on {quoted(where)} at once.")
    return kept


def read_arms(table: Table, treatment: Treatment) -> Arms:
    with about("treatment.column"):
        levels = table.levels(treatment.column, words_allowed=bool(treatment.arms))
    with about("treatment.arms" if treatment.arms else "treatment.column"):
        chosen = [find_level(levels, arm, treatment.column) for arm in treatment.arms or ()]
        chosen = chosen or list(range(len(levels.labels)))
        labels = tuple(levels.labels[index] for index in chosen)
        _check_arms(labels, treatment.column)
    # The spare last entry is where a gap's code, -1, lands.
    position = np.append(np.full(len(levels.labels), OTHER_ARM), NO_ARM)
    position[chosen] = np.arange(len(chosen))
    aliases = {other: label for other, label in levels.aliases.items() if label in labels}
    return Arms(labels, aliases, position[levels.codes])


def _check_arms(labels: tuple[str, ...], column: str) -> None:
    if len(set(labels)) < len(labels):
        raise InputError("repeated_arm", f"`arms` lists an arm twice: {quoted(labels)}.")
    if len(labels) < 2:
        found = f"a single arm, {quoted(labels)}" if labels else "no arm"
        raise InputError(
            "single_arm",
            f"The rows kept hold {found} in column '{column}'. A rule needs at least two arms.",
        )
    if len(labels) > MOST_ARMS:
        raise InputError(
            "too_many_arms",
            f"Column '{column}' has {len(labels):,} levels, and a trial may have at most "
            f"{MOST_ARMS} arms. Check that it is the arm's column, or pick some with `arms`.",
        )
