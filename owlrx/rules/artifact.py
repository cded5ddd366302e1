"""A model as bytes: one safetensors file, whose `manifest` tensor holds UTF-8 JSON.

The same model always gives the same bytes. Loading runs no code from the file.
"""

import hashlib
import json
from dataclasses import asdict
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray
from safetensors import SafetensorError

from owlrx.errors import ArtifactError, Notice
from owlrx.rules.base import Rule, Tensors
from owlrx.rules.covariates import CategoricalCovariate, Covariate, NumericCovariate
from owlrx.rules.encoder import Encoder, Feature
from owlrx.rules.kinds import RULE_KINDS
from owlrx.rules.model import Model
from owlrx.rules.soundness import check_sound

FORMAT_VERSION = 1
_MOST_RULES = 64  # shared tensors would let a small file name endless refits

_MALFORMED = (
    SafetensorError,
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)


def save_model(model: Model) -> bytes:
    tensors: dict[str, NDArray[Any]] = {}
    rules = [_store(rule, tensors) for rule in (model.rule, *model.refits)]
    manifest = json.dumps(_manifest(model, rules), allow_nan=False)
    tensors["manifest"] = np.frombuffer(manifest.encode(), dtype=np.uint8)
    return safetensors.numpy.save(tensors)


def load_model(data: bytes, sha256: str | None = None) -> Model:
    """Open a saved model, treating it as untrusted. `sha256` is the hash it must have."""
    if sha256 is not None and hashlib.sha256(data).hexdigest() != sha256:
        raise ArtifactError(
            "artifact_corrupted",
            "The model's bytes do not match its SHA-256. Restore it from a backup, or train again.",
        )
    try:
        tensors = safetensors.numpy.load(data)
        manifest = json.loads(tensors["manifest"].tobytes())
        _check_version(manifest["format_version"])
        model = _model(manifest, tensors)
        check_sound(model)
    except _MALFORMED as error:
        raise ArtifactError(
            "artifact_invalid", f"This is not a sound owlrx model: {str(error)[:200]}"
        ) from error
    return model


def _check_version(version: object) -> None:
    if version != FORMAT_VERSION:
        raise ArtifactError(
            "artifact_version",
            f"The model has format version {str(version)[:20]}, and this owlrx reads version "
            f"{FORMAT_VERSION}. Upgrade owlrx.",
        )


def _store(rule: Rule, tensors: dict[str, NDArray[Any]]) -> dict[str, Any]:
    """Tensors are keyed by content, so what a rule shares with its refits is kept once."""
    keys = {}
    for name, tensor in rule.to_tensors().items():
        array = np.asarray(tensor, order="C")
        content = f"{array.dtype}{array.shape}".encode() + array.tobytes()
        keys[name] = hashlib.sha256(content).hexdigest()[:32]
        tensors[keys[name]] = array
    return {"kind": rule.kind, "tensors": keys}


def _manifest(model: Model, rules: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "arms": model.arms,
        "arm_aliases": model.arm_aliases,
        "covariates": [asdict(covariate) for covariate in model.encoder.covariates],
        "features": [asdict(feature) for feature in model.encoder.features],
        "rules": rules,
        "close_margin": model.close_margin,
        "request": model.request,
        "chosen": model.chosen,
        "warnings": [asdict(notice) for notice in model.warnings],
        "versions": model.versions,
    }


def _model(manifest: dict[str, Any], tensors: Tensors) -> Model:
    rule, *refits = (_rule(entry, tensors) for entry in manifest["rules"][:_MOST_RULES])
    return Model(
        arms=tuple(manifest["arms"]),
        encoder=Encoder(
            [_covariate(fields) for fields in manifest["covariates"]],
            [Feature(**fields) for fields in manifest["features"]],
        ),
        rule=rule,
        request=dict(manifest["request"]),
        chosen=dict(manifest["chosen"]),
        refits=tuple(refits),
        close_margin=float(manifest["close_margin"]),
        arm_aliases=dict(manifest["arm_aliases"]),
        warnings=[Notice(**fields) for fields in manifest["warnings"]],
        versions=dict(manifest["versions"]),
    )


def _covariate(fields: dict[str, Any]) -> Covariate:
    if "levels" in fields:
        sequences = {name: tuple(fields[name]) for name in ("levels", "shares")}
        return CategoricalCovariate(**{**fields, **sequences})
    return NumericCovariate(**fields)


def _rule(entry: dict[str, Any], tensors: Tensors) -> Rule:
    own = {name: tensors[key] for name, key in entry["tensors"].items()}
    if not all(np.isfinite(tensor).all() for tensor in own.values()):
        raise ValueError("a rule's weights are not finite")
    return RULE_KINDS[entry["kind"]].from_tensors(own)
