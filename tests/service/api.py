"""An HTTP client with a shortcut for each step that tests repeat."""

from pathlib import Path
from typing import Any

import httpx

Json = dict[str, Any]
PATIENCE_SECONDS = 240


def expect(response: httpx.Response, status: int = 200) -> Any:
    assert response.status_code == status, f"{response.status_code}: {response.text[:2000]}"
    return response.json() if response.content else None


def problem(response: httpx.Response, status: int, code: str | None = None) -> Json:
    body: Json = expect(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert body["status"] == status and body["detail"]
    assert code is None or body["code"] == code, body
    return body


class Api(httpx.Client):
    def __init__(self, url: str, key: str | None) -> None:
        super().__init__(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=PATIENCE_SECONDS + 10,
            trust_env=False,
            verify=False,  # plain HTTP on loopback; loading certificates is slow
            limits=httpx.Limits(max_keepalive_connections=0),  # so servers may be killed
        )
        self.url, self.key = url, key

    def as_role(self, role: str, workspace: str | None = None) -> "Api":
        made = expect(self.post("/v1/keys", json={"role": role, "workspace": workspace}), 201)
        return Api(self.url, made["key"])

    def upload(self, file: Path | str | bytes, **options: Any) -> Json:
        """`file` is a path, or the content itself."""
        name, content = (
            (file.name, file.read_bytes()) if isinstance(file, Path) else ("t.csv", file)
        )
        sent = self.post("/v1/datasets", files={"file": (name, content)}, data=options)
        return dict(expect(sent, 201))

    def submit(self, kind: str, **request: Any) -> Json:
        return dict(expect(self.post(f"/v1/jobs/{kind}", json=request), 202))

    def job(self, job: Json, wait: float = 0) -> Json:
        return dict(expect(self.get(f"/v1/jobs/{job['id']}", params={"wait": wait})))

    def finish(self, job: Json) -> Json:
        job = self.job(job, PATIENCE_SECONDS)
        assert job["status"] == "succeeded", job
        return job

    def run(self, kind: str, **request: Any) -> Json:
        return self.finish(self.submit(kind, **request))

    def train(self, **request: Any) -> Json:
        """The model."""
        return dict(expect(self.get(f"/v1/models/{self.run('train', **request)['model_id']}")))

    def recommend(self, model: str, covariates: Json, **more: Any) -> httpx.Response:
        body = {"covariates": covariates, **more}
        return self.post(f"/v1/models/{model}/recommendations", json=body)

    def everything(self, path: str, **query: Any) -> list[Json]:
        """A list's items, from all of its pages."""
        items: list[Json] = []
        while True:
            page = expect(self.get(path, params=query))
            items += page["items"]
            if page["next_cursor"] is None:
                return items
            query["cursor"] = page["next_cursor"]
