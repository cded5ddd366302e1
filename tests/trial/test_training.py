"""What must not change a model, and what must reach its report."""

import subprocess
import sys

import polars as pl
import pytest

from owlrx.errors import InputError
from owlrx.request import Overrides
from owlrx.rules.artifact import save_model
from owlrx.scoring import score_table
from owlrx.tables.read import from_frame
from owlrx.training import (
    check_evaluation,
    check_training,
    count_pieces,
    evaluate,
    finish_training,
    run_piece,
    train,
)
from owlrx.trial.splits import learning_rows
from tests.small_trial import BINARY, SURVIVAL, request, small_frame, small_table

FRAME = small_frame()
METHODS = ["auto", "nnrwl-ridge", "nnowl-vs"]


def trained(frame=FRAME, **fields):
    return train(from_frame(frame), request(**fields))


def scored(model):
    return score_table(model, from_frame(FRAME))


@pytest.mark.parametrize("method", ["auto", "nnrwl-kernel"])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"outcome": BINARY},
        {"outcome": SURVIVAL},
        {"treatment": {"propensity": {"kind": "estimated"}}},
        {"outcome": SURVIVAL, "cluster_column": "site", "weight_column": "age"},
    ],
)
def test_held_out_outcomes_leave_the_model_as_it_was(fields, method):
    fields = fields | {"learner": {"method": method}}
    seen = pl.Series(learning_rows(check_training(from_frame(FRAME), request(**fields)))[0])
    changed = FRAME.with_columns(
        pl.when(seen).then(name).otherwise(pl.col(name).reverse())
        for name in ("score", "cured", "days", "died")
    )
    first, second = trained(**fields), trained(changed, **fields)
    assert save_model(first.model) == save_model(second.model)
    assert first.report.value != second.report.value


@pytest.mark.parametrize("method", METHODS)
def test_direction_arm_names_and_column_order_change_no_recommendation(method):
    learner = {"method": method}
    disguised = FRAME.with_columns(
        -pl.col("score"), pl.col("arm").replace({"drug": "A", "placebo": "B"})
    ).select(reversed(FRAME.columns))
    plain = scored(trained(learner=learner).model)
    other = scored(trained(disguised, learner=learner, outcome={"higher_is_better": False}).model)
    assert plain["recommended"].n_unique() == 2
    assert (plain["score_drug"] == other["score_A"]).all()


def test_the_seed_decides_the_model():
    first, again, other = (save_model(trained(seed=seed).model) for seed in (1, 1, 2))
    assert first == again != other


def test_a_cost_moves_the_rule_away_from_its_arm_in_either_direction():
    negated = FRAME.with_columns(-pl.col("score"))
    costly = {"treatment": {"costs": {"drug": 1}}}
    shares = [
        (scored(result.model)["recommended"] == "drug").mean()
        for result in (
            trained(),
            trained(**costly),
            trained(negated, outcome={"higher_is_better": False}, **costly),
        )
    ]
    assert shares == pytest.approx([0.5, 0.25, 0.25], abs=0.1)


def test_pieces_run_apart_give_what_one_call_gives():
    table, analysis = small_table(), request(evaluation={"kind": "cross_fit", "folds": 3})
    pieces = [run_piece(table, analysis, index) for index in range(count_pieces(analysis))]
    apart, whole = finish_training(table, analysis, pieces), train(table, analysis)
    assert save_model(apart.model) == save_model(whole.model)
    assert apart.report == whole.report
    assert whole.report.n == len(table)


def test_without_a_holdout_there_is_no_report_and_every_id_is_trained_on():
    result = trained(holdout=0, id_column="id")
    assert result.report is None
    assert result.training_ids == FRAME["id"].to_list()


@pytest.mark.parametrize("method", METHODS)
def test_twenty_training_patients_an_arm_are_enough(method):
    assert trained(small_frame(n=56), learner={"method": method}).report.n == 8


def test_new_data_may_name_its_arms_otherwise():
    propensity = {"kind": "known", "probabilities": {"drug": 0.5, "placebo": 0.5}}
    model = trained(treatment={"propensity": propensity, "costs": {"drug": 0.1}}).model
    plain = evaluate(small_table(seed=1), model, Overrides())
    renamed = evaluate(small_table(seed=1, arms=(1, 0)), model, Overrides(arms=[1, 0]))
    reordered = evaluate(small_table(seed=1), model, Overrides(arms=["placebo", "drug"]))
    assert plain.verdict == "personalize"
    assert plain.arms == renamed.arms == reordered.arms


@pytest.mark.parametrize(
    ("frame", "overrides", "code"),
    [
        (FRAME.drop("age"), {}, "missing_covariate"),
        (FRAME, {"arms": ["placebo", "other"]}, "arms_do_not_match"),
        (FRAME.with_columns(age=pl.lit("old")), {}, "not_a_number"),
        (FRAME.head(12), {}, "arm_too_small"),
    ],
)
def test_unusable_new_data_is_refused(frame, overrides, code):
    with pytest.raises(InputError) as caught:
        check_evaluation(from_frame(frame), trained().model, Overrides(**overrides))
    assert caught.value.code == code


def test_checking_a_request_loads_no_torch():
    program = (
        "import sys; from owlrx.training import check_training; "
        "from tests.small_trial import request, small_table; "
        "check_training(small_table(), request()); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
