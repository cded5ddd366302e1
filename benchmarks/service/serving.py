"""Recommendations a second, singly beside a bare FastAPI route, and in batches.

Run `python -m benchmarks.service.serving`; it needs wrk. Keys, audit and logs are on.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import orjson
import psutil

from benchmarks.service.common import auto_model, cpu_seconds, patients, service, wrk
from tests.service.api import Api
from tests.service.processes import Program, free_port, wait_for

ROUNDS, SECONDS = 3, 5
BATCH, BATCHES = 10_000, 10


@contextmanager
def bare_route(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    port, here = free_port(), str(Path(__file__).parent)
    command = [sys.executable, "-m", "uvicorn", "bare:app", "--app-dir", here, "--port", str(port)]
    with Program([*command, "--no-access-log"], folder / "bare.log") as program:
        wait_for(lambda: "Uvicorn running" in program.log)
        yield f"http://127.0.0.1:{port}/recommendations", program.family()[0]


def measure(url: str, key: str | None, process: psutil.Process) -> tuple[float, float]:
    """Requests a second, and the server's microseconds of CPU for each."""
    before = cpu_seconds(process)
    answered = wrk(url, key, SECONDS)
    return answered / SECONDS, 1e6 * (cpu_seconds(process) - before) / answered


def batch_rate(api: Api, path: str, process: psutil.Process) -> None:
    """Over several batches, and up to the last audit event's commit."""
    body = orjson.dumps({"patients": patients(BATCH)})
    started, before = time.perf_counter(), cpu_seconds(process)
    for _ in range(BATCHES):
        answer = api.post(f"{path}/batch", content=body).raise_for_status()
    api.get("/v1/audit", params={"limit": 1}).raise_for_status()
    seconds, cpu = time.perf_counter() - started, cpu_seconds(process) - before
    assert all("recommended" in result for result in answer.json()["results"])
    scored = BATCH * BATCHES
    print(
        f"batch: {scored / seconds:,.0f} patients a second, {1e6 * cpu / scored:.0f} µs of CPU each"
    )


def main() -> None:
    with service() as server, bare_route(server.data_dir) as (bare_url, bare_process):
        api, (process,) = server.admin, server.children("app.process")
        path = f"/v1/models/{auto_model(api)}/recommendations"
        targets = {"bare": (bare_url, bare_process), "owlrx": (server.url + path, process)}
        runs = [
            {name: measure(url, api.key, serving) for name, (url, serving) in targets.items()}
            for _ in range(ROUNDS)
        ]
        rate, cost = ({n: median(run[n][at] for run in runs) for n in targets} for at in (0, 1))
        for name in targets:
            print(f"{name}: {rate[name]:,.0f} requests a second, {cost[name]:.0f} µs of CPU each")
        by_rate, by_cost = rate["owlrx"] / rate["bare"], cost["bare"] / cost["owlrx"]
        print(f"owlrx reaches {by_rate:.0%} of the bare rate ({by_cost:.0%} by CPU time)")
        batch_rate(api, path, process)


if __name__ == "__main__":
    main()
