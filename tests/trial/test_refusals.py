"""Whatever can be refused without fitting is, by a code and with the cause named."""

import re

import polars as pl
import pytest

from owlrx.errors import InputError
from owlrx.tables.read import from_frame
from owlrx.training import check_training
from tests.small_trial import BINARY, SURVIVAL, request, small_frame, with_cell

FRAME = small_frame().with_columns(p=0.5, w=1.0)
THREE_ARMS = small_frame(arms=("a", "b", "c")).with_columns(p=1 / 3)
FROM_COLUMN = {"propensity": {"kind": "column", "column": "p"}}


def known(**probabilities):
    return {"propensity": {"kind": "known", "probabilities": probabilities}}


def refusal(frame, **fields):
    with pytest.raises(InputError) as caught:
        check_training(from_frame(frame), request(**fields))
    return caught.value


@pytest.mark.parametrize(
    ("fields", "code", "field", "named"),
    [
        ({"covariates": ["wieght"]}, "unknown_column", "covariates", "weight"),
        ({"covariates": ["age", "SCORE"]}, "column_has_two_roles", "covariates", "outcome"),
        ({"covariates": ["age", "arm"]}, "column_has_two_roles", "covariates", "arm"),
        ({"covariates": ["age", "Age"]}, "repeated_column", "covariates", "age"),
        ({"covariates": ["p"]}, "no_usable_covariate", "covariates", "constant"),
        ({"categorical": ["site"]}, "not_a_covariate", "categorical", "site"),
        ({"subgroups": ["score"]}, "column_has_two_roles", "subgroups", "score"),
        ({"where": {"arm": ["drug"]}}, "single_arm", "treatment.column", "drug"),
        ({"where": {"sex": ["X"]}}, "unknown_level", "where", "'F', 'M'"),
        ({"treatment": {"arms": ["drug"]}}, "single_arm", "treatment.arms", "drug"),
        ({"treatment": {"arms": ["drug", "pill"]}}, "unknown_level", "treatment.arms", "pill"),
        ({"treatment": {"column": "site"}}, "too_many_arms", "treatment.column", "site"),
        ({"treatment": {"costs": {"pill": 1}}}, "unknown_arm", "treatment.costs", "pill"),
        ({"outcome": {"column": "w"}}, "constant_outcome", "outcome.column", "w"),
        ({"outcome": BINARY | {"event": "dead"}}, "unknown_level", "outcome.event", "dead"),
        ({"outcome": SURVIVAL | {"event": 2}}, "unknown_level", "outcome.event", "died"),
        ({"outcome": SURVIVAL | {"horizon": 0.5}}, "no_events", "outcome.event", "horizon"),
        ({"outcome": BINARY, "where": {"cured": ["no"]}}, "no_events", "outcome.event", "cured"),
        ({"cluster_column": "stage"}, "too_few_clusters", "cluster_column", "stage"),
        ({"id_column": "site"}, "repeated_id", "id_column", "site "),
        ({"weight_column": "score"}, "column_has_two_roles", "weight_column", "outcome"),
        (
            {"outcome": BINARY, "treatment": {"costs": {"drug": 2}}},
            "cost_too_large",
            "treatment.costs",
            "0.02",
        ),
        (
            {"outcome": SURVIVAL, "treatment": {"costs": {"drug": 200}}},
            "cost_too_large",
            "treatment.costs",
            "units of time",
        ),
        ({"holdout": 0.001}, "arm_too_small", "holdout", "drug"),
    ],
)
def test_a_bad_request_is_refused_by_name(fields, code, field, named):
    error = refusal(FRAME, **fields)
    assert (error.code, error.field) == (code, field)
    assert named in error.detail


@pytest.mark.parametrize(
    ("column", "value", "fields", "code"),
    [
        ("score", None, {}, "missing_outcome"),
        ("score", 1e300, {}, "number_too_large"),
        ("arm", None, {}, "missing_arm"),
        ("p", 1.0, {"treatment": FROM_COLUMN}, "propensity_out_of_range"),
        ("p", None, {"treatment": FROM_COLUMN}, "propensity_out_of_range"),
        ("w", -1.0, {"weight_column": "w"}, "bad_weight"),
        ("days", -3.0, {"outcome": SURVIVAL}, "negative_time"),
        ("died", None, {"outcome": SURVIVAL}, "missing_outcome"),
        ("site", None, {"cluster_column": "site"}, "missing_identifier"),
    ],
)
def test_a_bad_cell_is_refused_by_its_row_in_the_file(column, value, fields, code):
    row = FRAME["sex"].to_list().index("M", 20)
    error = refusal(with_cell(FRAME, column, row, value), where={"sex": ["M"]}, **fields)
    assert error.code == code
    assert f"'{column}'" in error.detail
    assert f"row {row + 1}." in error.detail


@pytest.mark.parametrize(
    ("treatment", "code"),
    [
        (known(a=0.5, b=0.5), "probability_missing"),
        (known(a=0.5, b=0.3, c=0.3), "probabilities_do_not_sum"),
        (known(a=1.0, b=0.0, c=0.0), "propensity_out_of_range"),
        (known(a=0.3, b=0.3, d=0.4), "unknown_arm"),
        (known(a=0.25, b=0.25) | {"arms": ["a", "b"]}, "probabilities_do_not_sum"),
        (FROM_COLUMN | {"arms": ["a", "b"]}, "propensity_not_conditional"),
    ],
)
def test_propensities_must_suit_the_arms(treatment, code):
    assert refusal(THREE_ARMS, treatment=treatment).code == code


def test_where_cannot_drop_an_arm_behind_a_propensity_column():
    error = refusal(THREE_ARMS, treatment=FROM_COLUMN, where={"arm": ["a", "b"]})
    assert error.code == "propensity_not_conditional"


def test_a_text_outcome_is_refused():
    error = refusal(FRAME, outcome={"column": "site"})
    assert error.field == "outcome.column"
    assert "site" in error.detail


def test_a_third_level_of_a_binary_outcome_must_be_placed():
    error = refusal(with_cell(FRAME, "cured", 3, "unknown"), outcome=BINARY)
    assert error.code == "non_event_needed"
    assert "'no', 'unknown'" in error.detail


def test_the_longest_horizon_named_is_the_longest_that_works():
    error = refusal(FRAME, outcome=SURVIVAL | {"horizon": 5000})
    longest = float(re.search(r"works is ([\d.]+)\.$", error.detail)[1])
    check_training(from_frame(FRAME), request(outcome=SURVIVAL | {"horizon": longest}))
    assert refusal(FRAME, outcome=SURVIVAL | {"horizon": longest + 1}).code == "horizon_too_long"


def test_an_arm_too_small_for_the_folds_is_named():
    frame = FRAME.filter((pl.col("arm") == "drug") | (pl.int_range(pl.len()).over("arm") < 25))
    error = refusal(frame, evaluation={"kind": "cross_fit", "folds": 20})
    assert (error.code, error.field) == ("arm_too_small", "evaluation.folds")
    assert "'placebo'" in error.detail


def test_an_id_may_repeat_only_within_a_cluster():
    twice = pl.concat([FRAME, FRAME])
    check_training(from_frame(twice), request(id_column="id", cluster_column="site"))
    moved = with_cell(twice, "site", 0, "elsewhere")
    error = refusal(moved, id_column="id", cluster_column="site")
    assert error.code == "repeated_id"
    assert "'p0000'" in error.detail
    assert "rows 1, 401" in error.detail
