"""The flags that describe a trial, and the request that they make."""

import csv
import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from typing import Any

from app.cli.datasets import add_file, assignment

Json = dict[str, Any]


def add_design(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("required").add_argument
    add("--arm", required=True, metavar="COLUMN", help="the treatment that each patient received")
    add("--outcome", required=True, metavar="COLUMN", help="for survival, the time")
    add("--covariates", required=True, **LIST, help="columns measured before treatment")
    direction = parser.add_argument_group("direction (required)")
    add = direction.add_mutually_exclusive_group(required=True).add_argument
    add("--higher-is-better", dest="higher", action="store_true", help="as for survival time")
    add("--lower-is-better", dest="higher", action="store_false", help="as for a harmful event")
    add_file(parser)

    add = parser.add_argument_group("outcome").add_argument
    add("--event", **LIST, help="the levels counted as an event; makes the outcome binary")
    add("--non-event", **LIST, help="the levels counted as none, where others are unknown")
    add("--status", metavar="COLUMN", help="says who had the event; makes the outcome survival")
    add("--horizon", type=number, help="the time up to which survival is averaged")
    add("--drop-missing", action="store_true", help="leave out rows with no outcome or arm")

    add = parser.add_argument_group("design").add_argument
    add("--arms", **LIST, help="the arms to keep, in order")
    add("--where", **_PAIRS, metavar="COLUMN=A,B", help="keep only the matching rows")
    add("--categorical", **LIST, help="covariates whose numbers are codes")
    add("--id", metavar="COLUMN", help="the patients' IDs")
    add("--cluster", metavar="COLUMN", help="a site or family, kept on one side of each split")
    add("--weight", metavar="COLUMN", help="sampling weights")
    add("--cost", **_NUMBERS, metavar="ARM=COST", help="an arm's burden, in outcome units")
    add("--holdout", type=number, metavar="SHARE", help="default: 0.15")
    add("--seed", type=int, help="default: 0")
    add("--name", help="a name to find it by")

    propensity = parser.add_argument_group("propensity (by default, the arms' shares)")
    add = propensity.add_mutually_exclusive_group().add_argument
    add("--probability", **_NUMBERS, metavar="ARM=P", help="the design's, for each arm")
    add("--propensity-column", metavar="COLUMN", help="the probability of the arm received")
    add("--observational", action="store_true", help="estimate them from the covariates")


def design_request(options: Namespace) -> Json:
    treatment = {
        "column": options.arm,
        "arms": _flat(options.arms),
        "propensity": _propensity(options),
        "costs": dict(options.cost) or None,
    }
    where: dict[str, list[str]] = {}
    for column, levels in options.where:
        where.setdefault(column, []).extend(_split(levels))
    return _given(
        name=options.name,
        treatment=_given(**treatment),
        covariates=_flat(options.covariates),
        categorical=_flat(options.categorical),
        where=where or None,
        id_column=options.id,
        cluster_column=options.cluster,
        weight_column=options.weight,
        holdout=options.holdout,
        seed=options.seed,
    )


def outcome_request(options: Namespace) -> Json:
    timed = options.status is not None or options.horizon is not None
    return _given(
        column=options.outcome,
        higher_is_better=options.higher,
        kind="survival" if timed else "binary" if options.event else "numeric",
        missing="drop" if options.drop_missing else None,
        event=_flat(options.event),
        non_event=_flat(options.non_event),
        status_column=options.status,
        horizon=options.horizon,
    )


def listed(groups: list[list[str]] | None) -> list[str]:
    return [item for group in groups or () for item in group]


def _setting(argument: str) -> tuple[str, object]:
    """NAME=VALUE, where the value is JSON if it can be."""
    name, value = assignment(argument)
    with suppress(ValueError):
        return name, json.loads(value, parse_constant=number, parse_float=number)
    return name, value


def number(argument: str) -> float:
    with suppress(ValueError):
        if abs(value := float(argument)) < float("inf"):
            return value
    raise ArgumentTypeError(f"'{argument}' is not a finite number")


def _flat(groups: list[list[str]] | None) -> list[str] | None:
    return listed(groups) or None


def _split(argument: str) -> list[str]:
    """By commas, as in a CSV row, so that an item with a comma can be quoted."""
    return [item.strip() for item in next(csv.reader([" ".join(argument.splitlines())]), [])]


def _named_number(argument: str) -> tuple[str, float]:
    name, value = assignment(argument)
    return name, number(value)


def _propensity(options: Namespace) -> Json | None:
    if options.probability:
        return {"kind": "known", "probabilities": dict(options.probability)}
    if options.propensity_column:
        return {"kind": "column", "column": options.propensity_column}
    return {"kind": "estimated"} if options.observational else None


def _given(**fields: object) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


LIST: Json = {"type": _split, "nargs": "+", "action": "extend", "metavar": "A,B"}
_PAIRS: Json = {"type": assignment, "action": "append", "default": []}
_NUMBERS: Json = _PAIRS | {"type": _named_number}
SETTINGS: Json = _PAIRS | {"type": _setting}
