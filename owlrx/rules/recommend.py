"""Which arm suits a patient."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from owlrx.arrays import Floats
from owlrx.errors import InputError
from owlrx.rules.model import Model
from owlrx.rules.patients import PatientWarning, read_patient

Recommendation = dict[str, Any]


class Patient(NamedTuple):
    covariates: Mapping[str, object]
    allowed_arms: Sequence[object] | None = None
    explain: bool = False


class _Read(NamedTuple):
    raw: list[float]
    warnings: list[PatientWarning]
    allowed: Sequence[int]
    explain: bool


def recommend(
    model: Model,
    covariates: Mapping[str, object],
    allowed_arms: Sequence[object] | None = None,
    explain: bool = False,
) -> Recommendation:
    """The best of the allowed arms, with its margin over the next best of them."""
    return _answer_all(model, [_read(model, Patient(covariates, allowed_arms, explain))])[0]


def recommend_many(model: Model, patients: Sequence[Patient]) -> list[Recommendation | InputError]:
    """Answers in order. A patient who cannot be read gets the error in place of an answer."""
    reads = [_read_or_error(model, patient) for patient in patients]
    readable = [read for read in reads if isinstance(read, _Read)]
    answers = iter(_answer_all(model, readable) if readable else ())
    return [next(answers) if isinstance(read, _Read) else read for read in reads]


def _read_or_error(model: Model, patient: Patient) -> _Read | InputError:
    try:
        return _read(model, patient)
    except InputError as error:
        return error


def _read(model: Model, patient: Patient) -> _Read:
    raw, warnings = read_patient(model, patient.covariates)
    return _Read(raw, warnings, _allowed(model, patient.allowed_arms), patient.explain)


def _allowed(model: Model, labels: Sequence[object] | None) -> Sequence[int]:
    if labels is None:
        return range(len(model.arms))
    found = {model.arm_index.find(label) for label in labels}
    if not found or None in found:
        arms = ", ".join(f"'{arm}'" for arm in model.arms)
        raise InputError(
            "unknown_arm",
            f"`allowed_arms` must list one or more of the model's arms, and no others: {arms}.",
            "allowed_arms",
        )
    return sorted(index for index in found if index is not None)


def _answer_all(model: Model, reads: list[_Read]) -> list[Recommendation]:
    x = model.encoder.transform(np.array([read.raw for read in reads], dtype=np.float64))
    scores = model.rule.scores(x).tolist()
    return [_answer(model, read, scores[row], x, row) for row, read in enumerate(reads)]


def _answer(model: Model, read: _Read, scores: list[float], x: Floats, row: int) -> Recommendation:
    ranked = sorted(read.allowed, key=scores.__getitem__, reverse=True)
    best, rival = ranked[0], ranked[min(1, len(ranked) - 1)]
    margin = scores[best] - scores[rival]
    if scores[best] < max(scores):
        read.warnings.append(_ruled_out(model.arms[scores.index(max(scores))]))
    return {
        "recommended": model.arms[best],
        "margin": margin,
        "scores": dict(zip(model.arms, scores, strict=True)),
        "close_call": best != rival and margin <= model.close_margin,
        "warnings": read.warnings,
        "explanation": _explanation(model, x[row], best, rival) if read.explain else None,
    }


def _ruled_out(arm: str) -> PatientWarning:
    message = f"The rule's first choice, '{arm}', is not among the allowed arms."
    return {"code": "first_choice_not_allowed", "covariate": None, "message": message}


def _explanation(model: Model, x: Floats, best: int, rival: int) -> dict[str, Any]:
    shares = model.contributions(x[None, :])[0]
    baseline = model.baseline_scores()
    by_name = dict(zip(model.covariate_names, shares[:, best] - shares[:, rival], strict=True))
    largest_first = sorted(model.required_covariates, key=lambda name: -abs(by_name[name]))
    return {
        "versus": model.arms[rival],
        "baseline": float(baseline[best] - baseline[rival]),
        "contributions": {name: float(by_name[name]) for name in largest_first},
    }
