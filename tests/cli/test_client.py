"""The Python client, also through a proxy that loses answers."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from owlrx.client import Client, JobError, ServiceError
from owlrx.rules.artifact import load_model
from owlrx.rules.recommend import recommend
from tests.service.trials import PATIENT, comparing, training, trial_csv


@pytest.fixture
def trial(tmp_path):
    (tmp_path / "trial.csv").write_text(trial_csv())
    return tmp_path / "trial.csv"


@pytest.fixture
def lossy_url(api):
    """Every POST reaches the service, but every other answer is lost on the way back."""
    posts = []

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            answer = httpx.post(api.url + self.path, content=body, headers=dict(self.headers))
            posts.append(self.path)
            if len(posts) % 2 == 0:
                self.send_response(answer.status_code)
                self.end_headers()
                self.wfile.write(answer.content)

    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        yield f"http://127.0.0.1:{proxy.server_port}"
        proxy.shutdown()


def test_an_exported_model_answers_as_the_service_does(api, trial, tmp_path):
    with Client(api.url, api.key) as client:
        dataset = client.upload(trial)
        model = client.train(**training(dataset))
        (answer,) = client.recommend_batch(model["id"], [{"covariates": PATIENT}])
        client.export(model["id"], tmp_path / "model")
        assert client.evaluate(model["id"], dataset["id"])["verdict"] == "not_evaluated"
    local = recommend(load_model((tmp_path / "model").read_bytes()), PATIENT)
    assert local["scores"] == pytest.approx(answer["scores"])


def test_a_lost_answer_makes_nothing_twice(api, trial, lossy_url):
    with Client(lossy_url, api.key) as client:
        dataset = client.upload(trial)
        job = client.submit("train", **training(dataset))
        with pytest.raises(ServiceError, match="Cannot reach"):
            client.send("POST", "/v1/keys", json={"role": "client"})
    assert [item["id"] for item in api.everything("/v1/datasets")] == [dataset["id"]]
    assert [item["id"] for item in api.everything("/v1/jobs")] == [job["id"]]
    assert [key["role"] for key in api.everything("/v1/keys")] == ["client", "admin"]


def test_refusals_and_ended_jobs_raise_with_their_codes(api, trial):
    with Client(api.url, api.key) as client:
        with pytest.raises(ServiceError) as refused:
            client.model("absent")
        job = client.submit("compare", **comparing(client.upload(trial), 200))
        client.cancel(job["id"])
        with pytest.raises(JobError) as ended:
            client.wait(job["id"])
    assert (refused.value.status, refused.value.code) == (404, "model_not_found")
    assert ended.value.code == "cancelled"
