"""An outcome of any kind, read from its columns and checked."""

from dataclasses import replace

import numpy as np

from owlrx.arrays import Bools, Floats, Ints
from owlrx.errors import InputError, Notice
from owlrx.request import Level, Outcome
from owlrx.tables.levels import Levels
from owlrx.tables.table import Table
from owlrx.trial.reading import about, of_usable_size, quoted, refuse_rows
from owlrx.trial.selection import rows_with
from owlrx.trial.trial import Observed

# A horizon is supported while every arm keeps this chance of being still followed.
LEAST_FOLLOWED = 0.05
_LEAST_LOSS_GAP, _LOSS_LEVEL = 0.02, 0.01


def read_outcome(table: Table, kept: Bools, outcome: Outcome, *, need_all: bool) -> Observed:
    """The outcome of the kept rows, NaN where it is missing."""
    if outcome.kind == "binary":
        values = _binary(table, kept, outcome, need_all)
        return Observed("binary", values, outcome.higher_is_better)
    rows = table.take(kept)
    with about("outcome.column"):
        values = of_usable_size(rows, outcome.column, rows.numbers(outcome.column))
        if outcome.status_column is None:
            return Observed("numeric", values, outcome.higher_is_better)
        remedy = "A time to event counts from randomization."
        refuse_rows(rows, values < 0, "negative_time", outcome.column, "is negative", remedy)
    with about("outcome.status_column"):
        status = table.levels(outcome.status_column)
    with about("outcome.event"):
        event = rows_with(status, _listed(outcome.event), outcome.status_column, need_all=need_all)
    times = np.where(status.codes[kept] < 0, np.nan, values)
    return Observed("survival", times, outcome.higher_is_better, event[kept], outcome.horizon)


def only_rows(observed: Observed, rows: Bools) -> Observed:
    event = None if observed.event is None else observed.event[rows]
    return replace(observed, values=observed.values[rows], event=event)


def _listed(levels: Level | list[Level] | None) -> list[Level]:
    if levels is None:
        return []
    return levels if isinstance(levels, list) else [levels]


def _binary(table: Table, kept: Bools, outcome: Outcome, need_all: bool) -> Floats:
    with about("outcome.column"):
        levels = table.levels(outcome.column, words_allowed=outcome.non_event is not None)
    with about("outcome.event"):
        event = rows_with(levels, _listed(outcome.event), outcome.column, need_all=need_all)
    with about("outcome.non_event"):
        if outcome.non_event is None:
            other = ~event & (levels.codes >= 0)
            _refuse_several_levels(levels, other & kept, outcome.column)
        else:
            other = rows_with(levels, _listed(outcome.non_event), outcome.column, need_all=need_all)
        if (event & other).any():
            raise InputError("level_on_both_sides", "`event` and `non_event` share a level.")
    return np.where(event | other, event, np.nan)[kept]


def _refuse_several_levels(levels: Levels, rows: Bools, column: str) -> None:
    left = [levels.labels[code] for code in np.unique(levels.codes[rows])]
    if len(left) > 1:
        raise InputError(
            "non_event_needed",
            f"Besides the event, column '{column}' holds {quoted(left)}. List those that count "
            "as no event in `non_event`; the rest will be treated as missing.",
        )


def check_informative(observed: Observed, arm: Ints, column: str) -> None:
    if observed.event is not None and observed.horizon is not None:
        _check_follow_up(observed.values, observed.event, arm, observed.horizon)
    elif observed.kind == "binary" and not observed.values.any():
        raise InputError(
            "no_events", f"No analysed patient has the event in '{column}'.", "outcome.event"
        )
    if observed.kind != "survival" and np.ptp(observed.values) == 0:
        raise InputError(
            "constant_outcome",
            f"The outcome '{column}' is constant among the analysed patients, so there is "
            "nothing to learn from it.",
            "outcome.column",
        )


def _check_follow_up(time: Floats, event: Bools, arm: Ints, horizon: float) -> None:
    followed = (_followed_until(time[arm == a], event[arm == a]) for a in np.unique(arm))
    longest = float(min(time.max(), *followed))
    if horizon > longest:
        raise InputError(
            "horizon_too_long",
            f"A horizon of {horizon:g} is past what follow-up supports in every arm. The longest "
            f"that works is {np.format_float_positional(longest, trim='-')}.",
            "outcome.horizon",
        )
    if not (event & (time < horizon)).any():
        raise InputError(
            "no_events",
            f"No analysed patient has an event before the horizon, {horizon:g}. Check `event` "
            "and the horizon's unit.",
            "outcome.event",
        )


def _followed_until(time: Floats, event: Bools) -> float:
    """When the Kaplan-Meier chance of being uncensored first falls below LEAST_FOLLOWED."""
    order = np.lexsort((~event, time))
    uncensored = np.cumprod(1 - ~event[order] / np.arange(len(time), 0, -1))
    too_few = time[order][uncensored < LEAST_FOLLOWED]
    return float(too_few[0]) if too_few.size else np.inf


def unequal_loss_warnings(lost: Ints, total: Ints, arms: tuple[str, ...]) -> list[Notice]:
    """Pearson's test that every arm loses the same share to missing outcomes."""
    shares, pooled = lost / total, lost.sum() / total.sum()
    if np.ptp(shares) < _LEAST_LOSS_GAP:
        return []
    from scipy.special import chdtrc  # slow to import, and seldom needed

    statistic = (total * (shares - pooled) ** 2).sum() / (pooled * (1 - pooled))
    if chdtrc(len(arms) - 1, statistic) >= _LOSS_LEVEL:
        return []
    by_arm = ", ".join(f"{share:.0%} of '{arm}'" for arm, share in zip(arms, shares, strict=True))
    message = (
        f"The arms lost clearly different shares of patients to missing outcomes: {by_arm}. "
        "Those left may not be comparable, which would bias the rule and its report."
    )
    return [Notice("unequal_missing_outcomes", message)]
