"""Checks that a model's parts fit together, so that a file that opens also serves."""

import json
from collections.abc import Iterable
from math import isfinite
from typing import get_args

import numpy as np

from owlrx.rules.covariates import CategoricalCovariate, Covariate
from owlrx.rules.encoder import Feature, FeatureKind
from owlrx.rules.model import Model


def check_sound(model: Model) -> None:
    """Raise ValueError, naming the part, unless the model can answer for any patient."""
    encoder = model.encoder
    _require(len(model.arms) >= 2 and _distinct_text(model.arms), "arms")
    _require(_all_text(model.arm_aliases.values()), "arms")
    _require(model.arm_index.find(model.arms[0]) == 0, "arms")
    _require(_distinct_text(model.covariate_names), "covariate names")
    _require(all(map(_covariate_is_sound, encoder.covariates)), "covariates")
    _require(all(_feature_is_sound(f, len(encoder.fill)) for f in encoder.features), "features")
    _require(model.close_margin >= 0, "margins")
    _require(_all_text(model.versions.values()), "versions")
    _require(all(_all_text((n.code, n.message)) for n in model.warnings), "warnings")
    _check_rules(model)
    json.dumps(model.describe(), allow_nan=False, ensure_ascii=False).encode()


def _check_rules(model: Model) -> None:
    typical = model.encoder.typical_patient()
    probes = np.stack([typical, typical + 1, typical - 1])
    for rule in (model.rule, *model.refits):
        _require(rule.used_features().shape == typical.shape, "weights")
        scores = rule.scores(probes)
        _require(scores.shape == (3, len(model.arms)) and np.isfinite(scores).all(), "weights")


def _covariate_is_sound(covariate: Covariate) -> bool:
    if not 0 <= covariate.missing_share <= 1:
        return False
    if isinstance(covariate, CategoricalCovariate):
        return (
            _distinct_text(covariate.levels)
            and _all_text(covariate.aliases.values())
            and len(covariate.shares) == len(covariate.levels)
            and all(0 <= share <= 1 for share in covariate.shares)
            and covariate.fill in range(len(covariate.levels))
            and covariate.index.find(covariate.levels[0]) == 0
        )
    low, high = covariate.usual_range
    summaries = (covariate.fill, covariate.mean, covariate.sd)
    return all(map(isfinite, summaries)) and low <= covariate.fill <= high


def _feature_is_sound(feature: Feature, covariates: int) -> bool:
    return (
        feature.kind in get_args(FeatureKind)
        and feature.covariate in range(covariates)
        and all(map(isfinite, (feature.at, feature.center, feature.scale)))
        and feature.scale > 0
    )


def _all_text(values: Iterable[object]) -> bool:
    return all(isinstance(value, str) for value in values)


def _distinct_text(values: tuple[str, ...]) -> bool:
    return _all_text(values) and len(set(values)) == len(values) > 0


def _require(holds: object, part: str) -> None:
    if not holds:
        raise ValueError(f"its {part} are malformed")
