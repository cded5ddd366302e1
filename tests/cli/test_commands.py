"""The command line against a real service."""

import json
import shlex
import subprocess
import sys

import polars as pl
import pytest

from app.cli.main import main
from tests.service.processes import free_port
from tests.small_trial import small_frame

DESIGN = "trial.csv --arm arm --covariates age,weight sex --higher-is-better"
QUICK = f"{DESIGN} --method q-learning"


@pytest.fixture
def owlrx(api, tmp_path, monkeypatch, capsys):
    small_frame().write_csv(tmp_path / "trial.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWLRX_URL", api.url)
    monkeypatch.setenv("OWLRX_KEY", api.key)

    def run(line, code=0):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        assert status == code, printed.err
        return json.loads(printed.out) if "--json" in line else printed.out + printed.err

    return run


def test_from_a_file_to_a_report_a_recommendation_and_scores(owlrx, tmp_path):
    shown = owlrx(f"train {QUICK} --outcome score --holdout 0.4 --id id")
    assert "Verdict: personalize" in shown
    model = owlrx("jobs --json")[0]["model_id"]
    assert model in shown
    assert "Everyone: placebo" in owlrx(f"report {model} --html report.html")
    assert "<svg" in (tmp_path / "report.html").read_text()
    answer = owlrx(f"recommend {model} age=88 weight= sex=F --explain")
    assert "Recommended: drug" in answer
    assert "'weight' is missing" in answer
    owlrx(f"score {model} trial.csv -o scores.parquet")
    assert pl.read_parquet(tmp_path / "scores.parquet")["patient_id"].equals(small_frame()["id"])


def test_flags_become_the_request(owlrx):
    flags = "--outcome days --status died --event 1 --horizon 200 --where stage=I,II"
    flags += " --cost drug=5 --probability drug=.5 --probability placebo=.5 --cross-fit 3"
    request = owlrx(f"train {QUICK} {flags} --set squares=true --no-wait --json")["request"]
    assert request["covariates"] == ["age", "weight", "sex"]
    assert (request["outcome"]["kind"], request["where"]) == ("survival", {"stage": ["I", "II"]})
    assert request["treatment"]["costs"] == {"drug": 5}
    assert request["treatment"]["propensity"]["kind"] == "known"
    assert (request["evaluation"]["folds"], request["learner"]["squares"]) == (3, True)


def test_compare_takes_an_uploaded_dataset(owlrx):
    dataset = owlrx("upload trial.csv --missing-values age=30 --json")
    assert next(c for c in dataset["columns"] if c["name"] == "age")["missing"] > 0
    design = DESIGN.replace("trial.csv", dataset["id"])
    shown = owlrx(f"compare {design} --outcome score --methods q-learning --repeats 2")
    assert "q-learning" in shown
    assert "everyone: drug" in shown


def test_keys_are_made_listed_and_revoked(owlrx):
    key = owlrx("keys create --role client --name ward --json")
    assert "ward" in owlrx("keys")
    assert "admin" in owlrx(f"keys --key {key['key']}", code=4)
    assert owlrx(f"keys revoke {key['id']} --json")["revoked_at"]


def test_failures_have_their_own_exit_codes(owlrx):
    error = owlrx(f"train {QUICK} --outcome scroe --json", code=1)["error"]
    assert (error["code"], error["field"]) == ("unknown_column", "outcome.column")
    assert "no file" in owlrx("upload absent.csv", code=1)
    assert "--higher-is-better" in owlrx("train t --arm a --outcome b --covariates c", code=2)
    assert "Is it running?" in owlrx(f"jobs --url 127.0.0.1:{free_port()}", code=3)


def test_simulate_writes_the_same_csv_for_the_same_seed(owlrx, tmp_path):
    for name in "ab":
        owlrx(f"simulate --example 5 -n 50 -d 7 --seed 3 -o {name}.csv")
    first, second = (pl.read_csv(tmp_path / f"{name}.csv") for name in "ab")
    assert first.shape == (50, 10)
    assert first.equals(second)


def test_starting_loads_no_heavy_library():
    program = (
        "import sys, app.cli.main, owlrx.client; app.cli.main.build_parser(); "
        "print(*{'numpy', 'polars', 'pydantic', 'fastapi', 'sqlalchemy'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
