"""A worker process: `python -m worker.process DEVICE QUEUE...`, started by the supervisor.

It runs one piece at a time and never forks, so CUDA and OpenMP are safe.
"""

import importlib
import os
import signal
import sys

from models_store.database import Store
from models_store.settings import Settings
from worker.broker import Broker, task_name
from worker.child import run_child
from worker.logs import log
from worker.runner import Runner
from worker.sweeper import Sweeper
from worker.tasks import TASKS
from worker.watchdog import Watchdog

NICENESS = 5  # where they share cores, recommendations come before training

# What the library imports on first use, which would otherwise delay the first job.
_WARM_UP = {"train": ["owlrx.learning.fit", "owlrx.evaluation.build"], "score": []}


def main(settings: Settings) -> None:
    os.nice(NICENESS)
    device_name, *queues = sys.argv[1:]
    device = _resolve_device(device_name, queues)
    store, broker = Store(settings), Broker(settings)
    sweeper = Sweeper(settings, store, broker)
    sweeper.start()
    for module in (module for queue in queues for module in _WARM_UP[queue]):
        importlib.import_module(module)
    _consume(broker, Runner(settings, store, sweeper, device), queues, device)


def _resolve_device(name: str, queues: list[str]) -> str:
    if name != "cuda" and "train" not in queues:
        return "cpu"  # scoring needs no PyTorch
    from owlrx.learning.device import resolve_device

    return resolve_device(name)


def _consume(broker: Broker, runner: Runner, queues: list[str], device: str) -> None:
    def run_job(job_id: str) -> None:
        runner.run(job_id)

    def announce(_consumer: object) -> None:
        log("info", "worker_ready", queues=queues, device=device, pid=os.getpid())

    for kind in TASKS:
        broker.celery.task(name=task_name(kind))(run_job)
    signal.signal(signal.SIGTERM, lambda *_: runner.leave())
    Watchdog(broker, queues, runner.idle_seconds).start()
    broker.celery.set_current()
    # Unlike `celery worker`, this leaves signals and logging to us.
    broker.celery.WorkController(
        pool="solo",
        concurrency=1,
        queues=[broker.queue_name(queue) for queue in queues],
        ready_callback=announce,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


if __name__ == "__main__":
    run_child(main)
