import numpy as np
import polars as pl
import pyreadstat
import pytest

from owlrx.request import Analysis
from owlrx.rules.recommend import recommend
from owlrx.scoring import score_table
from owlrx.tables.options import ReadOptions
from owlrx.tables.read import read_table
from owlrx.training import train
from tests.real_data import ACTG_COVARIATES, real_file
from tests.tables.support import saved


def trained(table, arm, outcome, covariates, **fields):
    request = {"treatment": arm, "outcome": outcome, "covariates": covariates, **fields}
    learner = {"method": "nnrwl-kernel", "width": 50}
    return train(table, Analysis.model_validate({**request, "learner": learner}))


@pytest.mark.parametrize(
    ("name", "sheet", "shape"),
    [
        ("actg175.csv", None, (2139, 27)),
        ("colon.csv", None, (1858, 16)),
        ("indo_rct.csv", None, (602, 33)),
        ("ist.csv.gz", None, (19_435, 112)),
        ("nhefs.csv", None, (1629, 67)),
        ("tb_trial.xlsx", "A participants", (107, 11)),
    ],
)
def test_real_trials_load(name, sheet, shape):
    table = read_table(real_file(name), ReadOptions(sheet=sheet))
    assert (len(table), len(table.columns)) == shape


def test_the_original_actg_file_gives_the_same_model():
    tables = [read_table(real_file(name)) for name in ("actg175.csv", "actg175_spaces.txt")]
    arm, outcome = {"column": "arms", "arms": [1, 2]}, {"column": "cd420", "higher_is_better": True}
    clean, original = (trained(t, arm, outcome, ACTG_COVARIATES, holdout=0).model for t in tables)
    assert score_table(clean, tables[0]).equals(score_table(original, tables[1]))


def test_a_sas_file_trains_as_a_survival_trial():
    outcome = {"column": "AVAL", "kind": "survival", "status_column": "CNSR", "event": 0}
    outcome |= {"horizon": 150, "higher_is_better": True}
    table = read_table(real_file("adtte.xpt"))
    report = trained(table, {"column": "trtp"}, outcome, ["AGE", "SEX", "RACE"]).report
    assert report.best_arm == "Placebo"  # the events are side effects


def test_a_stata_file_trains_as_a_binary_trial():
    table = read_table(real_file("indo_rct.dta"))
    events = table.numbers("outcome")
    assert np.bincount(table.levels("group").codes, events).tolist() == [27, 52]
    outcome = {"column": "outcome", "kind": "binary", "event": "yes", "higher_is_better": False}
    report = trained(table, {"column": "group"}, outcome, ["age", "risk", "gender", "site"]).report
    assert report.best_arm == "indomethacin"


@pytest.fixture
def stata(read):
    rng, n = np.random.default_rng(0), 200
    columns = {"id": np.arange(n), "arm": np.arange(n) % 2, "weight": rng.normal(75, 9, n).round(1)}
    columns |= {"sex": rng.integers(1, 3, n), "smoker": rng.integers(0, 2, n)}
    effect = (columns["weight"] - 75) / 9 + columns["sex"] - columns["smoker"] - 1
    columns["y"] = columns["arm"] * effect + rng.normal(0, 0.3, n)
    labels = {"sex": {1: "Homme", 2: "Femme"}, "smoker": {0: "no", 1: "yes"}}
    table = read(saved(pyreadstat.write_dta, columns, variable_value_labels=labels))
    outcome = {"column": "y", "higher_is_better": True}
    covariates = ["weight", "sex", "smoker"]
    model = trained(table, {"column": "arm"}, outcome, covariates, id_column="id", holdout=0).model
    return model, table, pl.DataFrame(columns)


def test_a_model_from_stata_scores_a_french_csv(read, stata):
    model, table, frame = stata
    french = frame.select(
        Sex=pl.col("sex").replace_strict({1: "homme", 2: "FEMME"}),
        ID="id",
        Smoker=pl.col("smoker").replace_strict({0: "FAUX", 1: "VRAI"}),
        Weight="weight",
    )
    text = french.write_csv(separator=";", decimal_comma=True)
    expected = score_table(model, table)
    assert score_table(model, read(text.encode("cp1252"))).equals(expected)
    assert score_table(model, read(frame.write_csv())).equals(expected)


def test_a_label_a_code_and_true_name_one_level(stata):
    spellings = [(70.5, "Femme", "yes"), ("70,5", 2, True), ("70.5", "2", 1.0), (70.5, 2.0, "1")]
    patients = [dict(zip(("weight", "sex", "smoker"), row, strict=True)) for row in spellings]
    first, *others = (recommend(stata[0], patient) for patient in patients)
    assert first["warnings"] == []
    assert others == [first] * 3


def test_a_bad_row_gets_an_error_and_the_rest_are_scored(read, stata):
    scored = score_table(stata[0], read("id,weight,sex,smoker\n01,70,1,0\n02,<50,1,0\n03,70,1,0\n"))
    assert scored["patient_id"].to_list() == ["01", "02", "03"]
    assert scored["error"].is_null().to_list() == [True, False, True]
    assert scored["margin"][0] == pytest.approx(scored["margin"][2])
