"""Match a request's column names to the file's, and keep each column to one role."""

from collections import Counter

from owlrx.errors import InputError
from owlrx.request import Analysis, Comparison, FromColumn
from owlrx.tables.table import Table
from owlrx.trial.reading import about, quoted


def needed_columns(request: Analysis | Comparison) -> list[str]:
    """Every column that the request names, so that no other need be loaded."""
    outcomes = request.outcomes if isinstance(request, Comparison) else [request.outcome]
    propensity = request.treatment.propensity
    names = [
        request.treatment.column,
        propensity.column if isinstance(propensity, FromColumn) else None,
        *(name for outcome in outcomes for name in (outcome.column, outcome.status_column)),
        *request.covariates,
        *request.categorical,
        *request.where,
        *(request.subgroups if isinstance(request, Analysis) else ()),
        request.id_column,
        request.cluster_column,
        request.weight_column,
    ]
    return list(dict.fromkeys(name for name in names if name is not None))


def spell_columns(table: Table, request: Analysis) -> Analysis:
    """The request with each column spelled as in the file, and with no field but an Analysis's."""

    def spell(name: str | None, field: str) -> str | None:
        with about(field):
            return None if name is None else table.column(name).name

    fields = request.model_dump(include=set(Analysis.model_fields))
    treatment, outcome = fields["treatment"], fields["outcome"]
    treatment["column"] = spell(treatment["column"], "treatment.column")
    if name := treatment["propensity"].get("column"):
        treatment["propensity"]["column"] = spell(name, "treatment.propensity.column")
    for key in ("column", "status_column"):
        outcome[key] = spell(outcome[key], f"outcome.{key}")
    for key in ("id_column", "cluster_column", "weight_column"):
        fields[key] = spell(fields[key], key)
    for key in ("covariates", "categorical", "subgroups"):
        fields[key] = [spell(name, key) for name in fields[key]]
    filtered = [spell(name, "where") for name in request.where]
    _refuse_repeats(filtered, "where")
    fields["where"] = dict(zip(filtered, request.where.values(), strict=True))
    fields["learner"] = request.learner
    spelled = Analysis.model_validate(fields)
    _check_roles(spelled)
    return spelled


def _check_roles(request: Analysis) -> None:
    _refuse_repeats(request.covariates, "covariates")
    roles = _reserved_columns(request)
    for field, names in (("covariates", request.covariates), ("subgroups", request.subgroups)):
        for name in names:
            if name in roles:
                raise InputError(
                    "column_has_two_roles",
                    f"Column '{name}' is the {roles[name]}, so it cannot be among the {field}, "
                    f"which describe a patient before treatment. Remove it from `{field}`.",
                    field,
                )
    if request.weight_column in roles:
        raise InputError(
            "column_has_two_roles",
            f"Column '{request.weight_column}' is the {roles[request.weight_column]}, so it "
            "cannot give the sampling weights.",
            "weight_column",
        )
    if strays := [name for name in request.categorical if name not in request.covariates]:
        raise InputError(
            "not_a_covariate",
            f"`categorical` lists {quoted(strays)}, which `covariates` does not. Add it there, "
            "or remove it here.",
            "categorical",
        )


def _reserved_columns(request: Analysis) -> dict[str, str]:
    propensity = request.treatment.propensity
    roles: dict[str, str] = {}
    for name, role, field in (
        (request.treatment.column, "treatment arm", "treatment.column"),
        (request.outcome.column, "outcome", "outcome.column"),
        (request.outcome.status_column, "outcome's status", "outcome.status_column"),
        (getattr(propensity, "column", None), "propensity", "treatment.propensity.column"),
        (request.id_column, "patient ID", "id_column"),
    ):
        if name in roles:
            raise InputError(
                "column_has_two_roles",
                f"Column '{name}' cannot be both the {roles[name]} and the {role}.",
                field,
            )
        if name is not None:
            roles[name] = role
    return roles


def _refuse_repeats(names: list[str] | list[str | None], field: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            "repeated_column", f"`{field}` names {quoted(repeated)} more than once.", field
        )
