"""Today's code opens what each release stored, and keeps what its API promised."""

import copy
import gzip
import json

import pytest

from owlrx.rules.artifact import load_model
from owlrx.rules.recommend import recommend
from tests.service.api import Api, expect
from tests.service.breaking import breaking_changes
from tests.service.processes import Server, run_owlrx
from tests.service.release import RELEASES
from tests.service.trials import PATIENT


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def release(request):
    return request.param


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_an_exported_model_gives_the_same_scores(release):
    first_answer = next(iter(read(release, "expected")["answers"].values()))
    model = load_model((release / "model.safetensors").read_bytes())
    assert recommend(model, PATIENT)["scores"] == pytest.approx(first_answer["scores"], abs=1e-5)


def test_a_backup_is_restored_migrated_and_served(release, tmp_path):
    expected, server, backup = read(release, "expected"), Server(tmp_path), tmp_path / "backup.db"
    backup.write_bytes(gzip.decompress((release / "store.db.gz").read_bytes()))
    run_owlrx("restore", backup, **server.settings).check_returncode()
    with server:
        api = Api(server.url, expected["analyst_key"])
        for model, answer in expected["answers"].items():
            assert server.admin.everything("/v1/audit", id=answer["id"])
            now = expect(api.recommend(model, PATIENT))
            assert now["scores"] == pytest.approx(answer["scores"], abs=1e-5)
            assert expect(api.get(f"/v1/models/{model}/report"))["verdict"] == answer["evidence"]
        assert len(api.everything("/v1/models")) >= len(expected["answers"])
        assert api.get("/v1/models/first-line/report.html").status_code == 200
        assert api.get(f"/v1/jobs/{expected['score_job']}/result").text.count("\n") == 201
        assert expect(api.get(f"/v1/jobs/{expected['compare_job']}/result"))["repeats"] == 2
        (dataset,) = api.everything("/v1/datasets")
        api.finish({"id": expected["queued_job"]})
        for kind in ("score", "evaluate"):
            api.run(kind, model_id="first-line", dataset_id=dataset["id"])


def test_the_api_has_no_breaking_change(release, server):
    assert (
        breaking_changes(read(release, "openapi"), expect(server.admin.get("/openapi.json"))) == []
    )


def schema(document, name):
    return document["components"]["schemas"][name]


BREAKS = {
    "route gone": lambda d: d["paths"].pop("/v1/me"),
    "answer field gone": lambda d: schema(d, "Recommendation")["properties"].pop("margin"),
    "nested type": lambda d: schema(d, "Estimate")["properties"]["lower"].update(type="string"),
    "new status": lambda d: schema(d, "Job")["properties"]["status"]["enum"].append("paused"),
    "now required": lambda d: schema(d, "TrainRequest")["required"].append("seed"),
    "role refused": lambda d: schema(d, "KeyRequest")["properties"]["role"]["enum"].pop(),
    "tighter": lambda d: schema(d, "CrossFit")["properties"]["folds"].update(maximum=3),
}


@pytest.mark.parametrize("kind", BREAKS)
def test_the_comparison_sees_each_kind_of_break(release, kind):
    old = read(release, "openapi")
    new = copy.deepcopy(old)
    for name in ("TrainRequest", "Recommendation"):
        schema(new, name)["properties"]["added"] = {"type": "string"}
    assert breaking_changes(old, new) == []
    BREAKS[kind](new)
    assert breaking_changes(old, new)
