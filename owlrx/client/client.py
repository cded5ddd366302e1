"""The service's routes as methods."""

import hashlib
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

from owlrx.client.connection import Connection, ServiceError
from owlrx.client.types import Dataset, Job, JobKind, Json, Model, Recommendation
from owlrx.errors import OwlrxError


class JobError(OwlrxError):
    """A job failed, or was cancelled."""


class Client(Connection):
    """A `model_id` may be an alias. `send`, `get` and `items` reach any other route."""

    def upload(self, path: str | Path, **options: Any) -> Dataset:
        """`options` are the upload's, such as `sheet` or `missing_values`."""
        with Path(path).open("rb") as file:
            files = {"file": (Path(path).name, file)}
            sent = self.send("POST", "/v1/datasets", files=files, data=options, headers=_once())
        return cast(Dataset, sent.json())

    def submit(self, kind: JobKind, **request: Any) -> Job:
        return cast(
            Job, self.send("POST", f"/v1/jobs/{kind}", json=request, headers=_once()).json()
        )

    def job(self, job_id: str, wait: float = 0) -> Job:
        return cast(Job, self.send("GET", route("jobs", job_id), params={"wait": wait}).json())

    def wait(self, job_id: str, on_progress: Callable[[Job], object] | None = None) -> Job:
        """The job once it has succeeded; a JobError if it did not."""
        while True:
            job = self.job(job_id, wait=0.3 if on_progress else 30)
            if on_progress:
                on_progress(job)
            if job["status"] == "succeeded":
                return job
            if job["status"] in ("failed", "cancelled"):
                error = job["error"] or {"code": "cancelled", "detail": "The job was cancelled."}
                raise JobError(error["code"], error["detail"], error.get("field"))

    def cancel(self, job_id: str) -> Job:
        return cast(Job, self.send("POST", route("jobs", job_id, "cancel"), safe=True).json())

    def train(self, **request: Any) -> Model:
        """Submit a training request, and wait for its model."""
        return self.model(str(self.wait(self.submit("train", **request)["id"])["model_id"]))

    def evaluate(self, model_id: str, dataset_id: str, **overrides: Any) -> Json:
        job = self.submit("evaluate", model_id=model_id, dataset_id=dataset_id, **overrides)
        return self.get(route("reports", str(self.wait(job["id"])["report_id"])))

    def compare(self, **request: Any) -> Json:
        return self.get(
            route("jobs", self.wait(self.submit("compare", **request)["id"])["id"], "result")
        )

    def score(self, model_id: str, dataset_id: str, output: str | Path) -> None:
        job = self.submit("score", model_id=model_id, dataset_id=dataset_id)
        self.save_scores(self.wait(job["id"])["id"], output)

    def save_scores(self, job_id: str, output: str | Path) -> None:
        """As Parquet or JSON Lines where `output` ends so, and otherwise as CSV."""
        form = {".parquet": "parquet", ".jsonl": "jsonl"}.get(Path(output).suffix.lower(), "csv")
        self.download(route("jobs", job_id, "result") + f"?format={form}", output)

    def model(self, model_id: str) -> Model:
        return cast(Model, self.get(route("models", model_id)))

    def report(self, model_id: str) -> Json:
        return self.get(route("models", model_id, "report"))

    def export(self, model_id: str, output: str | Path) -> None:
        """Save the model's file, checked against its hash."""
        model = self.model(model_id)
        data = self.send("GET", route("models", model["id"], "export")).content
        if hashlib.sha256(data).hexdigest() != model["sha256"]:
            raise ServiceError("artifact_corrupted", "The download does not match its SHA-256.")
        Path(output).write_bytes(data)

    def recommend(
        self, model_id: str, covariates: Mapping[str, object], **fields: Any
    ) -> Recommendation:
        """`fields` may be `patient_id`, `allowed_arms` and `explain`."""
        body = {"covariates": dict(covariates), **fields}
        path = route("models", model_id, "recommendations")
        return cast(Recommendation, self.send("POST", path, safe=True, json=body).json())

    def recommend_batch(self, model_id: str, patients: Sequence[Json]) -> list[Json]:
        """In order. A patient who could not be read has an `error` in place of an answer."""
        path = route("models", model_id, "recommendations", "batch")
        return list(
            self.send("POST", path, safe=True, json={"patients": patients}).json()["results"]
        )


def route(*parts: str) -> str:
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


def _once() -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex}
