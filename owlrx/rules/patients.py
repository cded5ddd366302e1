"""One patient's named values, read into a model's raw row, with warnings."""

from collections.abc import Mapping
from difflib import get_close_matches
from itertools import islice
from math import isnan

from owlrx.errors import InputError
from owlrx.rules.covariates import Covariate, NumericCovariate
from owlrx.rules.model import Model
from owlrx.tables.cells import is_missing

PatientWarning = dict[str, str | None]

IMPUTED, UNSEEN_LEVEL, OUT_OF_RANGE = "imputed", "unseen_level", "out_of_range"

_ABSENT = object()
_NAMES_SHOWN = 10


def read_patient(
    model: Model, values: Mapping[str, object]
) -> tuple[list[float], list[PatientWarning]]:
    """Covariates that the rule ignores may be left out; those given are checked all the same."""
    given = [values.get(name, _ABSENT) for name in model.covariate_names]
    if not all(map(values.__contains__, model.covariate_names)):
        given = _match_other_cases(model, values, given)
    raw: list[float] = []
    warnings: list[PatientWarning] = []
    plain = model.plain_ranges
    for covariate, (low, high), value in zip(model.encoder.covariates, plain, given, strict=True):
        # Most values are plain numbers, and reading them is most of a batch's time.
        if (type(value) is float or type(value) is int) and low <= value <= high:
            raw.append(value)
            continue
        if value is _ABSENT:
            raw.append(covariate.fill)
            continue
        number = covariate.read(value)
        raw.append(number)
        if isnan(number):
            warnings.append(_gap_warning(covariate, value))
        elif type(covariate) is NumericCovariate and covariate.is_unusual(number):
            warnings.append(_range_warning(covariate))
    return raw, warnings


def _match_other_cases(
    model: Model, values: Mapping[str, object], given: list[object]
) -> list[object]:
    spare: dict[str, list[str]] = {}
    for key in values.keys() - model.covariate_names:
        spare.setdefault(_fold(key), []).append(key)
    absent = [name for name, v in zip(model.covariate_names, given, strict=True) if v is _ABSENT]
    found = {}
    if spare:
        folded = [_fold(name) for name in absent]
        for name, key in zip(absent, folded, strict=True):
            if len(spare.get(key, ())) == 1 and folded.count(key) == 1:
                found[name] = values[spare[key][0]]
    lacking = set(absent).intersection(model.required_covariates).difference(found)
    if lacking:
        raise _lacking_error([name for name in absent if name in lacking], spare)
    return [found.get(name, v) for name, v in zip(model.covariate_names, given, strict=True)]


def _fold(name: object) -> str:
    return str(name).strip().casefold()


def _lacking_error(lacking: list[str], spare: dict[str, list[str]]) -> InputError:
    names = ", ".join(f"'{name}'" for name in lacking[:_NAMES_SHOWN])
    more = f" and {len(lacking) - _NAMES_SHOWN} more" if len(lacking) > _NAMES_SHOWN else ""
    near = get_close_matches(_fold(lacking[0]), [k[:100] for k in islice(spare, 100)], n=1)
    hint = f" Did you mean it by '{spare[near[0]][0]}'?" if near and near[0] in spare else ""
    return InputError(
        "missing_covariate",
        f"The rule needs {names}{more}. Send each one, as null where it is unknown.{hint}",
        f"covariates.{lacking[0]}",
    )


def _gap_warning(covariate: Covariate, value: object) -> PatientWarning:
    if is_missing(value):
        code, cause = IMPUTED, "is missing"
    else:
        code, cause = UNSEEN_LEVEL, "has a level never seen in training"
    message = f"'{covariate.name}' {cause}, so it was imputed as {covariate.imputed_as()}."
    return {"code": code, "covariate": covariate.name, "message": message}


def _range_warning(covariate: NumericCovariate) -> PatientWarning:
    fault = f"is well outside its training range, {covariate.low:g} to {covariate.high:g}"
    if covariate.yes_no:
        fault = "was only ever 0 or 1 in training"
    message = f"'{covariate.name}' {fault}. Check the value and its unit."
    return {"code": OUT_OF_RANGE, "covariate": covariate.name, "message": message}
