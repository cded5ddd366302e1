"""What cannot work is refused on arrival, by name, and never echoed or logged."""

import json

import pytest

from tests.service.api import expect, problem
from tests.service.fixtures import new_workspace
from tests.service.processes import wait_for
from tests.service.trials import PATIENT, training, trial_csv

OUTCOME = {"column": "outcome", "higher_is_better": True}


@pytest.fixture(scope="module")
def api(either_server):
    return new_workspace(either_server)


@pytest.fixture(scope="module")
def dataset(api):
    return api.upload(trial_csv())


@pytest.fixture(scope="module")
def model(api, dataset):
    return api.train(**training(dataset))


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"covariates": ["x1", "xx2"]}, "covariates", "x2"),
        ({"covariates": ["x1", "outcome"]}, "covariates", "outcome"),
        ({"where": {"arm": [1]}}, None, "arm"),
        ({"outcome": {"column": "outcome"}}, "outcome.higher_is_better", "required"),
        ({"outcome": OUTCOME | {"kind": "binary"}}, "outcome", "event"),
        ({"holdot": 0.2}, "holdot", "no such field"),
        ({"holdout": "0.2"}, "holdout", "number"),
        ({"learner": {"method": "nnrwl-ridge", "width": 0}}, "learner.width", "1"),
        ({"learner": {"method": "forest"}}, "learner", "nnrwl-ridge"),
        ({"name": "a\x00b"}, "name", "pattern"),
        (
            {"treatment": {"column": "arm", "propensity": {"kind": "column", "column": "x1"}}},
            None,
            "x1",
        ),
    ],
)
def test_a_bad_training_request_names_its_fault(api, dataset, change, field, words):
    refusal = problem(api.post("/v1/jobs/train", json=training(dataset, **change)), 422)
    assert words in refusal["detail"] and field in (None, refusal["field"])


def test_score_and_evaluate_jobs_are_checked_on_submission(api, model):
    use = {"model_id": model["id"], "dataset_id": api.upload("a,b\n1,2\n3,4\n")["id"]}
    for kind in ("score", "evaluate"):
        problem(api.post(f"/v1/jobs/{kind}", json=use), 422)


@pytest.mark.parametrize(
    "value",
    ["NaN", "Infinity", "1e999", '"secret text"', '"\\ud800"', "[1]", "[" * 5000 + "]" * 5000],
    ids=lambda value: value[:12],
)
def test_what_is_no_number_gets_a_422(api, dataset, model, value):
    name = model["required_covariates"][0]
    bodies = {
        f"/v1/models/{model['id']}/recommendations": {"covariates": PATIENT | {name: "?"}},
        "/v1/jobs/train": training(dataset, holdout="?"),
    }
    for path, body in bodies.items():
        problem(api.post(path, content=json.dumps(body).replace('"?"', value)), 422)


@pytest.mark.parametrize("body", [b"", b"null", b"[]", b"{", b"\xff", b'{"covariates": 1}'])
def test_a_body_of_the_wrong_shape_gets_a_422(api, model, body):
    recommendations = f"/v1/models/{model['id']}/recommendations"
    for path in (recommendations, f"{recommendations}/batch", "/v1/jobs/train", "/v1/keys"):
        problem(api.post(path, content=body), 422)


def test_a_nul_reaches_no_database(api, model):
    for path in ("/v1/models/a%00", "/v1/jobs/%00", "/v1/aliases/a%00/history", "/v1/keys/%00"):
        problem(api.get(path), 404)
    problem(api.get("/v1/audit?patient_id=%00"), 422)
    problem(api.recommend(model["id"], PATIENT, patient_id="a\x00"), 422)


def test_a_bad_patient_fails_alone_in_a_batch(api, model):
    patients = [
        {"patient_id": "good", "covariates": PATIENT},
        {"patient_id": "short", "covariates": {}},
        {"patient_id": 3, "covariate": PATIENT},
        "no object",
        {"patient_id": 5, "covariates": PATIENT, "explain": True},
    ]
    sent = api.post(f"/v1/models/{model['id']}/recommendations/batch", json={"patients": patients})
    results = expect(sent)["results"]
    assert [result["patient_id"] for result in results] == ["good", "short", "3", None, "5"]
    codes = [result.get("error", {}).get("code") for result in results]
    assert codes == [None, "missing_covariate", "unknown_field", "invalid_request", None]


def test_unknown_routes_and_methods_are_problem_documents_too(api):
    problem(api.get("/v1/nothing"), 404)
    problem(api.patch("/v1/datasets"), 405)
    problem(api.get("/v1/jobs?limit=0"), 422)
    problem(api.get("/v1/jobs?stauts=queued"), 422, "unknown_field")


def test_no_key_or_patient_value_is_logged(either_server, api, model):
    name = model["required_covariates"][0]
    expect(api.recommend(model["id"], PATIENT | {name: 0.918273645}, patient_id="MRN-55512"))
    problem(api.recommend(model["id"], PATIENT | {name: "MRN-55512"}), 422)
    sent = api.get("/v1/audit?patient_id=MRN-55512", headers={"X-Request-ID": "trace-me"})
    assert sent.headers["x-request-id"] == "trace-me"
    wait_for(lambda: '"request_id":"trace-me"' in either_server.log)
    for secret in ("MRN-55512", "918273645", api.key, either_server.admin.key):
        assert secret not in either_server.log
