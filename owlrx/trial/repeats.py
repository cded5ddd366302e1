"""Rows that look like one patient's, and that no ID or cluster accounts for."""

import numpy as np
import polars as pl

from owlrx.arrays import Floats, Ints
from owlrx.errors import Notice
from owlrx.trial.features import as_numbers
from owlrx.trial.trial import Trial

_MOST_VISITS = 12
_LEAST_COPIES = 5


def repeat_warnings(trial: Trial) -> list[Notice]:
    covariates = [as_numbers(data) for data in trial.covariates.values()]
    record = [*covariates, trial.arm.astype(np.float64), trial.outcome.values]
    sizes = _group_sizes(covariates, trial.cluster)
    if not (_are_too_regular(sizes) or _are_copies(record, trial.cluster)):
        return []
    message = (
        f"{sizes[sizes > 1].sum():,} rows have the same covariates as another, which chance does "
        "not explain. If a patient has several rows, they are both trained on and held out, and "
        "the report overstates the rule. Keep one row each with `where`, or name the patient's ID "
        "as `cluster_column`."
    )
    return [Notice("repeated_patients", message)]


def _group_sizes(columns: list[Floats], cluster: Ints) -> Ints:
    """For each distinct row, the number of clusters that hold it."""
    row = pl.DataFrame(columns, orient="col").hash_rows()
    distinct = pl.DataFrame({"row": row, "cluster": cluster}).unique()
    return distinct["row"].unique_counts().to_numpy().astype(np.int64)


def _are_too_regular(sizes: Ints) -> bool:
    """Whether groups of some size k abound, as where every patient has k visits.

    Among independent patients of any population, the numbers f of groups of each size have
    f(k)^2 <= f(k - 1) f(k + 1) (k + 1) / k in expectation, by Cauchy-Schwarz.
    """
    root = np.sqrt(np.bincount(sizes, minlength=_MOST_VISITS + 2))
    low, high = (root - 2).clip(min=0) ** 2, (root + 2) ** 2  # four Poisson SDs either way
    k = np.arange(2, _MOST_VISITS + 1)
    return bool((low[k] ** 2 > high[k - 1] * high[k + 1] * (k + 1) / k).any())


def _are_copies(record: list[Floats], cluster: Ints) -> bool:
    """Whether whole records recur, though shuffling each column leaves no two alike."""
    if (_group_sizes(record, cluster) > 1).sum() < _LEAST_COPIES:
        return False
    rng = np.random.default_rng(0)
    return bool(_group_sizes([rng.permutation(column) for column in record], cluster).max() == 1)
