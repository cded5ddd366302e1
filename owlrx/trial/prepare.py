"""From a table and a request to a checked Trial."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from owlrx.arrays import Bools, Floats, Ints
from owlrx.errors import InputError, Notice
from owlrx.request import Analysis, FromColumn, Known
from owlrx.tables.levels import Levels
from owlrx.tables.table import Table
from owlrx.trial.columns import spell_columns
from owlrx.trial.outcomes import check_informative, only_rows, read_outcome, unequal_loss_warnings
from owlrx.trial.patients import read_clusters, read_ids, read_subgroups, read_weights
from owlrx.trial.reading import about, of_usable_size, refuse_rows
from owlrx.trial.repeats import repeat_warnings
from owlrx.trial.selection import NO_ARM, OTHER_ARM, Arms, matching_rows, read_arms
from owlrx.trial.treatment import misfit_warnings, read_costs, read_propensity
from owlrx.trial.trial import Flow, Trial

CovariateReader = Callable[[Table, Analysis], dict[str, Floats | Levels]]


def prepare_trial(table: Table, analysis: Analysis) -> Trial:
    """Refuse, with an InputError, whatever is wrong with the data for this request."""
    return assemble_trial(table, analysis, _read_covariates, need_all_levels=True)


def assemble_trial(
    table: Table, analysis: Analysis, read_covariates: CovariateReader, *, need_all_levels: bool
) -> Trial:
    request = spell_columns(table, analysis)
    matching = matching_rows(table, request.where, need_all=need_all_levels)
    arms = read_arms(table.take(matching), request.treatment)
    in_arms = arms.of_row != OTHER_ARM
    kept = matching.copy()
    kept[matching] = in_arms
    candidates, arm = table.take(kept), arms.of_row[in_arms]

    observed = read_outcome(table, kept, request.outcome, need_all=need_all_levels)
    complete = _complete_rows(candidates, request, arm, observed.values)
    ids = read_ids(candidates, request)
    offered = np.bincount(arm[arm != NO_ARM], minlength=len(arms.labels))
    lost = offered - np.bincount(arm[complete], minlength=len(arms.labels))
    _refuse_empty_arms(arms, offered - lost, request.outcome.column)
    flow = Flow(
        in_file=len(table),
        outside_where=int((~matching).sum()),
        in_other_arms=int((~in_arms).sum()),
        without_arm=int((arm == NO_ARM).sum()),
        without_outcome=dict(zip(arms.labels, lost.tolist(), strict=True)),
        analysed=int(complete.sum()),
    )

    rows, arm, observed = candidates.take(complete), arm[complete], only_rows(observed, complete)
    check_informative(observed, arm, request.outcome.column)
    left_out = flow.in_other_arms > 0 or _where_drops_an_arm(table, request, arms)
    design = request.treatment.propensity
    propensity = read_propensity(rows, design, arms, arm, arms_left_out=left_out)
    cluster = read_clusters(rows, request.cluster_column)
    warnings = unequal_loss_warnings(lost, offered, arms.labels) + _selection_warnings(request)
    warnings += _suspect_code_warnings(rows, request)
    if propensity is not None and isinstance(design, Known | FromColumn):
        warnings += misfit_warnings(propensity, arm, cluster, arms.labels)
    trial = Trial(
        request=_with_arms(request, arms),
        arms=arms.labels,
        arm=arm,
        outcome=observed,
        propensity=propensity,
        costs=read_costs(request.treatment.costs, arms, request.outcome),
        weight=read_weights(rows, request.weight_column),
        cluster=cluster,
        ids=ids and [ids[row] for row in np.flatnonzero(complete)],
        covariates=read_covariates(rows, request),
        subgroups=read_subgroups(rows, request.subgroups),
        flow=flow,
        warnings=warnings,
        arm_aliases=arms.aliases,
    )
    return replace(trial, warnings=warnings + repeat_warnings(trial))


def _read_covariates(table: Table, request: Analysis) -> dict[str, Floats | Levels]:
    categorical = set(request.categorical)
    with about("covariates"):
        read = {name: table.covariate(name, name in categorical) for name in request.covariates}
        return {
            name: data if isinstance(data, Levels) else of_usable_size(table, name, data)
            for name, data in read.items()
        }


def _complete_rows(table: Table, request: Analysis, arm: Ints, outcome: Floats) -> Bools:
    if request.outcome.missing == "refuse":
        remedy = 'To leave such rows out, set `outcome.missing` to "drop".'
        status = request.outcome.status_column
        fault = f"or its status, '{status}', is missing" if status else "has no usable outcome"
        with about("outcome.missing"):
            column = request.treatment.column
            refuse_rows(table, arm == NO_ARM, "missing_arm", column, "lacks the arm", remedy)
            column = request.outcome.column
            refuse_rows(table, np.isnan(outcome), "missing_outcome", column, fault, remedy)
    return (arm != NO_ARM) & ~np.isnan(outcome)


def _refuse_empty_arms(arms: Arms, analysed: Ints, column: str) -> None:
    if not analysed.all():
        raise InputError(
            "arm_too_small",
            f"No patient in arm '{arms.labels[analysed.argmin()]}' has an outcome in '{column}'. "
            "Leave the arm out with `treatment.arms`.",
            "treatment.arms",
        )


def _where_drops_an_arm(table: Table, request: Analysis, arms: Arms) -> bool:
    column = request.treatment.column
    return column in request.where and len(table.levels(column).labels) > len(arms.labels)


def _selection_warnings(request: Analysis) -> list[Notice]:
    message = (
        "`where` picks patients by their outcome, '{}'. That breaks randomization, and biases "
        "the rule and its report."
    )
    return [
        Notice("selected_on_outcome", message.format(column))
        for column in (request.outcome.column, request.outcome.status_column)
        if column in request.where
    ]


def _suspect_code_warnings(table: Table, request: Analysis) -> list[Notice]:
    message = (
        "Column '{}' holds {}, which looks like a code for a missing value but was used as a "
        "number. If it is a code, upload again with `missing_values`."
    )
    numeric = [name for name in request.covariates if name not in request.categorical]
    if request.outcome.kind != "binary":
        numeric.append(request.outcome.column)
    return [
        Notice("likely_missing_code", message.format(name, f"{code:g}"))
        for name in numeric
        for code in table.column(name).likely_missing_codes
        if code in table.lenient_numbers(name)[0]
    ]


def _with_arms(request: Analysis, arms: Arms) -> Analysis:
    treatment = request.treatment.model_copy(update={"arms": list(arms.labels)})
    return request.model_copy(update={"treatment": treatment})
