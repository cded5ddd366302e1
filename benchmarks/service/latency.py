"""Latency at a steady 200 requests a second, while a job trains and a large file is uploaded.

Run `python -m benchmarks.service.latency`. Each request is timed from when it was due, so a
stall counts against every request that it delays.
"""

import asyncio
import multiprocessing
import time
from multiprocessing.synchronize import Event
from pathlib import Path

import httpx
import numpy as np
import orjson

from benchmarks.service.common import MEBIBYTE, auto_model, patients, service, trial_file
from tests.service.api import Api, expect
from tests.service.processes import wait_for
from tests.service.trials import ENDLESS, training

RATE, SECONDS, ROWS = 200, 20, 1_000_000

Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


def keep_uploading(url: str, key: str, file: Path, ready: Event, stop: Event) -> None:
    """In a process of its own, so that it takes no time from the timing."""
    ready.set()
    while not stop.is_set():
        with file.open("rb") as content:
            expect(Api(url, key).post("/v1/datasets", files={"file": content}), 201)


async def latencies(url: httpx.URL, key: str | None) -> list[float]:
    body = orjson.dumps(patients(1)[0])
    head = f"POST {url.path} HTTP/1.1\r\nHost: {url.host}\r\nAuthorization: Bearer {key}\r\n"
    request = f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body
    idle: list[Connection] = []

    async def ask(due: float) -> float:
        reader, writer = idle.pop() if idle else await asyncio.open_connection(url.host, url.port)
        writer.write(request)
        headers = await reader.readuntil(b"\r\n\r\n")
        assert headers.startswith(b"HTTP/1.1 200"), headers
        await reader.readexactly(int(headers.split(b"content-length: ")[1].split()[0]))
        idle.append((reader, writer))
        return 1000 * (time.perf_counter() - due)

    started, asked = time.perf_counter(), []
    for number in range(RATE * SECONDS):
        due = started + number / RATE
        await asyncio.sleep(due - time.perf_counter())
        asked.append(asyncio.create_task(ask(due)))
    return await asyncio.gather(*asked)


def report(label: str, url: httpx.URL, key: str | None) -> None:
    middle, high, worst = np.percentile(asyncio.run(latencies(url, key)), [50, 99, 100])
    print(f"{label}: median {middle:.1f} ms, 99th percentile {high:.1f} ms, worst {worst:.0f} ms")


def main() -> None:
    with service() as server:
        api, file = server.admin, server.data_dir / "large.csv"
        url = httpx.URL(f"{server.url}/v1/models/{auto_model(api)}/recommendations")
        file.write_bytes(trial_file(ROWS, d=27))
        report("idle", url, api.key)

        job = api.submit("train", **training(api.upload(trial_file(2000)), learner=ENDLESS))
        spawn = multiprocessing.get_context("spawn")
        ready, stop = spawn.Event(), spawn.Event()
        uploader = spawn.Process(
            target=keep_uploading, args=(server.url, api.key, file, ready, stop), daemon=True
        )
        uploader.start()
        wait_for(lambda: ready.is_set() and api.job(job)["status"] == "running")
        report(f"training, and uploading {file.stat().st_size / MEBIBYTE:.0f} MiB", url, api.key)
        stop.set()
        uploader.join()
        assert uploader.exitcode == 0 and api.job(job)["status"] == "running"


if __name__ == "__main__":
    main()
