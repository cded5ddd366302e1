"""Another dataset as a Trial, for judging a model that is already trained."""

from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import ValidationError

from owlrx.arrays import Floats
from owlrx.errors import InputError, Notice
from owlrx.request import Analysis, Known, Level, Overrides, Treatment
from owlrx.rules.covariates import CategoricalCovariate, Covariate
from owlrx.rules.model import Model
from owlrx.tables.levels import Levels
from owlrx.tables.table import Table
from owlrx.trial.new_rows import check_covariates_present, read_covariate
from owlrx.trial.prepare import assemble_trial
from owlrx.trial.reading import about, of_usable_size, quoted, refuse_rows
from owlrx.trial.splits import check_size
from owlrx.trial.trial import Trial


def prepare_evaluation(table: Table, model: Model, overrides: Overrides) -> Trial:
    """The trial's arms carry the model's labels, whatever the new data call them."""
    check_covariates_present(model, table)
    warnings: list[Notice] = []
    trial = assemble_trial(
        table,
        _request_for(table, model, overrides),
        partial(_read_covariates, model, warnings),
        need_all_levels=False,
    )
    check_size(trial)
    lost = dict(zip(model.arms, trial.flow.without_outcome.values(), strict=True))
    return replace(
        trial,
        arms=model.arms,
        flow=replace(trial.flow, without_outcome=lost),
        warnings=trial.warnings + warnings + _lost_id_warnings(model, trial),
    )


def _request_for(table: Table, model: Model, overrides: Overrides) -> Analysis:
    try:
        request = Analysis.model_validate(model.request)
    except ValidationError:
        detail = "The model's own request is malformed, so it cannot be evaluated."
        raise InputError("model_request_invalid", detail, "model_id") from None
    subgroups = [name for name in request.subgroups if table.has_column(name)]
    has_ids = request.id_column is not None and table.has_column(request.id_column)
    covariates = [name for name in request.covariates if table.has_column(name)]
    if not covariates:
        detail = f"The dataset has none of the model's covariates: {quoted(request.covariates)}."
        raise InputError("missing_covariate", detail, "dataset_id")
    changes = {
        "treatment": _treatment_for(model, request.treatment, overrides),
        "covariates": covariates,
        "categorical": [],
        "where": request.where if overrides.where is None else overrides.where,
        "subgroups": subgroups if overrides.subgroups is None else overrides.subgroups,
        "id_column": request.id_column if has_ids else None,
    }
    return request.model_copy(update=changes)


def _treatment_for(model: Model, trained: Treatment, overrides: Overrides) -> Treatment:
    arms = _arms_for(model, overrides.arms)

    def renamed(by_arm: dict[str, float]) -> dict[str, float]:
        found = ((model.arm_index.find(label), value) for label, value in by_arm.items())
        return {str(arms[index]): value for index, value in found if index is not None}

    propensity = overrides.propensity or trained.propensity
    if overrides.propensity is None and isinstance(propensity, Known):
        kept = renamed(propensity.probabilities)
        shares = {label: value / sum(kept.values()) for label, value in kept.items()}
        propensity = Known(kind="known", probabilities=shares)
    return Treatment(
        column=trained.column, arms=arms, propensity=propensity, costs=renamed(trained.costs)
    )


def _arms_for(model: Model, given: list[Level] | None) -> list[Level]:
    """The new data's name for each of the model's arms: matched by name, else by position."""
    if given is None:
        return list(model.arms)
    found = [model.arm_index.find(label) for label in given]
    if len(given) == len(model.arms) and set(found) == set(range(len(given))):
        return [given[found.index(index)] for index in range(len(given))]
    if len(given) != len(model.arms) or any(f not in (None, i) for i, f in enumerate(found)):
        raise InputError(
            "arms_do_not_match",
            f"`arms` must give this dataset's name for each of the model's arms, in order: "
            f"{quoted(model.arms)}. An arm that keeps its name must keep its place.",
            "arms",
        )
    return given


def _read_covariates(
    model: Model, warnings: list[Notice], table: Table, _: Analysis
) -> dict[str, Floats | Levels]:
    with about("dataset_id"):
        return {c.name: _read_one(table, c, warnings) for c in model.encoder.covariates}


def _read_one(table: Table, covariate: Covariate, warnings: list[Notice]) -> Floats | Levels:
    name, raw = covariate.name, np.full(len(table), np.nan)
    if table.has_column(name):
        reading = read_covariate(table, covariate)
        unreadable = np.isin(np.arange(len(table)), list(reading.unreadable))
        remedy = "Correct the cells, or upload with `missing_values`."
        refuse_rows(table, unreadable, "not_a_number", name, "is not a number", remedy)
        raw = of_usable_size(table, name, reading.raw)
        if unseen := int(reading.unseen.sum()):
            message = f"{unseen:,} patients have a level of '{name}' never seen in training."
            warnings.append(Notice("unseen_level", f"{message} It was imputed."))
    if isinstance(covariate, CategoricalCovariate):
        return Levels(np.nan_to_num(raw, nan=-1).astype(np.int64), covariate.levels, {})
    return raw


def _lost_id_warnings(model: Model, trial: Trial) -> list[Notice]:
    column = model.request.get("id_column")
    if column is None or trial.ids is not None:
        return []
    message = f"The dataset lacks the ID column '{column}', so training patients may go unnoticed."
    return [Notice("id_column_absent", message)]
