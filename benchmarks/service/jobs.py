"""An 800 x 25 trial from submission to report, and a compare job on one worker and on two.

Run `python -m benchmarks.service.jobs`. Workers are warm, with one thread each.
"""

import os
import time

from benchmarks.service.common import COVARIATES, cpu_seconds, request_for, service, trial_file
from tests.service.api import Api, Json, expect
from tests.service.processes import Program, Server
from tests.service.trials import comparing

REPEATS = 20


def time_methods(server: Server, dataset: Json, worker: Program) -> None:
    api, (process,) = server.admin, worker.children("worker.process")
    api.run("train", **request_for(dataset))
    for method in (entry["method"] for entry in api.everything("/v1/methods")):
        started, before = time.perf_counter(), cpu_seconds(process)
        job = api.run("train", **request_for(dataset, method))
        expect(api.get(f"/v1/reports/{job['report_id']}"))
        seconds, cpu = time.perf_counter() - started, cpu_seconds(process) - before
        print(f"{method:20} {seconds:5.2f} s ({cpu:.2f} s of the worker's CPU)", flush=True)


def time_comparison(api: Api, dataset: Json, repeats: int) -> float:
    learners = [{"method": "nnrwl-ridge"}, {"method": "nnrwl-vs"}]
    started = time.perf_counter()
    api.run("compare", **comparing(dataset, repeats, *learners) | {"covariates": COVARIATES})
    return time.perf_counter() - started


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    with service("--no-worker") as server, server.worker("first") as first:
        api = server.admin
        dataset = api.upload(trial_file(800))
        time_methods(server, dataset, first)
        alone = time_comparison(api, dataset, REPEATS)
        with server.worker("second"):
            time_comparison(api, dataset, 2)
            together = time_comparison(api, dataset, REPEATS)
    print(f"compare: {alone:.1f} s on one worker, {together:.1f} s on two: {alone / together:.2f}x")


if __name__ == "__main__":
    main()
