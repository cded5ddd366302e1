"""A column at a glance, and the values in it that look like codes for a gap."""

import re

import numpy as np
import polars as pl

from owlrx.arrays import Floats
from owlrx.tables.cells import parse_number
from owlrx.tables.column import Column, LevelCount, Profile
from owlrx.tables.spellings import Spellings

_PERCENTS = (5, 25, 50, 75, 95)
_SAMPLE = 100_000
_SHOWN_LEVELS = 10
_CODES = frozenset(
    {-1.0, -7.0, -8.0, -9.0, 9.0, 97.0, 98.0, 997.0, 998.0, 9998.0, 99.9, 999.9, -99.9, -999.9}
    | {sign * float(digit * n) for sign in (1, -1) for digit in "789" for n in range(2, 8)}
)
_GAP_LABEL = re.compile(r"(?i)missing|unknown|refus|don.?t know|not (?:known|done|applic|asked)")


def profile_numbers(numbers: Floats) -> Profile:
    sample = np.sort(numbers[:: -(-len(numbers) // _SAMPLE)])
    positions = np.array(_PERCENTS) / 100 * (len(sample) - 1)
    weight, below = np.modf(positions)
    low, high = sample[below.astype(int)], sample[np.ceil(positions).astype(int)]
    quantiles = np.where(low == high, low, low * (1 - weight) + high * weight)
    return Profile(
        min=float(numbers.min()),
        max=float(numbers.max()),
        quantiles=dict(zip(map(str, _PERCENTS), quantiles.tolist(), strict=True)),
    )


def profile_levels(spellings: Spellings, profile: Profile) -> Profile:
    commonest = sorted(spellings.counts.items(), key=lambda pair: (-pair[1], pair[0]))
    levels = [LevelCount(level=level[:200], count=n) for level, n in commonest[:_SHOWN_LEVELS]]
    return profile.model_copy(update={"distinct": len(commonest), "levels": levels})


def has_few_values(cells: pl.Series) -> bool:
    return all(part.n_unique() <= _SHOWN_LEVELS for part in (cells.head(200), cells))


def likely_missing_codes(numbers: Floats, column: Column) -> list[float]:
    """Usual codes that lie far outside the other values, and codes labelled as gaps."""
    labelled = (
        parse_number(code)
        for code, label in column.value_labels.items()
        if _GAP_LABEL.search(label)
    )
    found = {code for code in labelled if code is not None and (numbers == code).any()}
    if column.profile.min in _CODES or column.profile.max in _CODES:
        found.update(_outlying_codes(np.unique(numbers)))
    return sorted(found)


def _outlying_codes(distinct: Floats) -> list[float]:
    coded = np.isin(distinct, list(_CODES))
    rest = distinct[~coded]
    if len(rest) < 2:
        return []
    low, high = rest[0], rest[-1]
    reach = max(high / 2 - low / 2, 2)
    outlying = (distinct > high + reach) | (distinct < low - reach)
    negative = ((distinct < -1) & (low >= 0)) | ((distinct < 0) & (low > 1))
    return distinct[coded & (outlying | negative)].tolist()
