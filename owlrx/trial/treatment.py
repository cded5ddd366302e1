"""The probabilities and costs of a trial's arms."""

import numpy as np

from owlrx.arrays import Floats, Ints
from owlrx.errors import InputError, Notice
from owlrx.request import Estimated, FromColumn, Known, Outcome, Propensity
from owlrx.tables.cells import LevelIndex
from owlrx.tables.table import Table
from owlrx.trial.reading import about, quoted, refuse_rows
from owlrx.trial.selection import Arms

_SUM_TOLERANCE = 0.0101  # admits 0.33 three times
_SURPRISING_Z = 4.0


def read_propensity(
    table: Table, propensity: Propensity, arms: Arms, arm: Ints, *, arms_left_out: bool
) -> Floats | None:
    """Each patient's probability of the arm received; None where it is to be estimated."""
    if isinstance(propensity, Estimated):
        return None
    if isinstance(propensity, Known):
        with about("treatment.propensity.probabilities"):
            return known_probabilities(propensity, arms, arms_left_out=arms_left_out)[arm]
    if isinstance(propensity, FromColumn):
        with about("treatment.propensity.column"):
            return _from_column(table, propensity.column, arms_left_out)
    return (np.bincount(arm) / len(arm))[arm]


def known_probabilities(known: Known, arms: Arms, *, arms_left_out: bool) -> Floats:
    """By arm, conditional on the arms kept."""
    for label, probability in known.probabilities.items():
        if not 0 < probability < 1:
            raise InputError(
                "propensity_out_of_range",
                f"The probability of arm '{label}' is {probability:g}; a propensity must lie "
                "strictly between 0 and 1.",
            )
    kept = _by_arm(known.probabilities, arms, others_allowed=arms_left_out)
    if lacking := [label for label, p in zip(arms.labels, kept, strict=True) if np.isnan(p)]:
        raise InputError("probability_missing", f"No probability is given for {quoted(lacking)}.")
    total = sum(known.probabilities.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(
            "probabilities_do_not_sum",
            f"The probabilities sum to {total:g}, not 1. List every arm of the design, or give "
            "probabilities conditional on the arms kept.",
        )
    return kept / kept.sum()


def _from_column(table: Table, column: str, arms_left_out: bool) -> Floats:
    if arms_left_out:
        raise InputError(
            "propensity_not_conditional",
            f"The request leaves an arm out, so the propensities in column '{column}' are not "
            "conditional on the arms kept. Keep every arm, or use `known` or `estimated`.",
        )
    values = table.numbers(column)
    refuse_rows(
        table,
        ~((values > 0) & (values < 1)),
        "propensity_out_of_range",
        column,
        "is missing or outside (0, 1)",
        "It must hold each patient's probability of the arm received.",
    )
    return values


def read_costs(costs: dict[str, float], arms: Arms, outcome: Outcome) -> Floats:
    with about("treatment.costs"):
        if any(abs(cost) > 1e50 for cost in costs.values()):
            raise InputError("number_too_large", "A cost is too large to compute with.")
        by_arm = np.nan_to_num(_by_arm(costs, arms, others_allowed=False))
        span = 1.0 if outcome.kind == "binary" else outcome.horizon
        if span is not None and np.ptp(by_arm) >= span:
            unit = "risks, so 2 points is 0.02" if outcome.kind == "binary" else "in units of time"
            raise InputError(
                "cost_too_large",
                f"The costs differ by {np.ptp(by_arm):g}, and the outcome spans only 0 to "
                f"{span:g}, so no benefit could repay them. Costs are {unit}.",
            )
    return by_arm


def _by_arm(given: dict[str, float], arms: Arms, *, others_allowed: bool) -> Floats:
    index = LevelIndex(arms.labels, arms.aliases)
    values = np.full(len(arms.labels), np.nan)
    for label, value in given.items():
        position = index.find(label)
        if position is None and not others_allowed:
            raise InputError(
                "unknown_arm", f"There is no arm '{label}'. The arms are {quoted(arms.labels)}."
            )
        if position is None:
            continue
        if not np.isnan(values[position]):
            raise InputError("repeated_arm", f"Arm '{arms.labels[position]}' is given twice.")
        values[position] = value
    return values


def misfit_warnings(
    propensity: Floats, arm: Ints, cluster: Ints, labels: tuple[str, ...]
) -> list[Notice]:
    """Under the right propensities, 1{arm = a} / propensity has mean 1 for every arm."""
    for index, label in enumerate(labels):
        excess = np.bincount(cluster, (arm == index) / np.maximum(propensity, 1e-12) - 1)
        if abs(excess.mean()) * np.sqrt(len(excess)) > _SURPRISING_Z * excess.std() + 1e-9:
            message = (
                f"The propensities given do not fit the number of patients in arm '{label}'. "
                "Each must be the probability of the arm received; wrong ones bias the rule and "
                "its report."
            )
            return [Notice("propensity_misfit", message)]
    return []
