"""Prometheus metrics. They hold counts and times, and no name or ID."""

import os
from collections.abc import Iterator
from functools import cache

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from models_store import jobs
from models_store.database import Store, utc_now
from models_store.errors import UnavailableError

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)

_REQUESTS = Histogram(
    "owlrx_request_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=_SECONDS,
)
RECOMMENDATIONS = Counter("owlrx_recommendations", "Patients answered, singly or in batches.")
AUDIT_FAILURES = Counter("owlrx_audit_failures", "Audit batches that the database did not take.")


def observe_request(method: str, route: str, status: int, seconds: float) -> None:
    _series(method, route, status).observe(seconds)


@cache
def _series(method: str, route: str, status: int) -> Histogram:
    return _REQUESTS.labels(method, route, str(status))


def render(store: Store) -> bytes:
    """With several API processes, each writes to a shared folder and any answers for all."""
    registry = CollectorRegistry()
    shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
    registry.register(MultiProcessCollector(None) if shared else REGISTRY)
    registry.register(_Jobs(store))
    return generate_latest(registry)


class _Jobs:
    """Read from the store, so they cover every worker without a port on each."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            with self._store.reading() as session:
                states = jobs.count_by_state(session)
        except UnavailableError:
            states = None
        yield GaugeMetricFamily("owlrx_database_up", "1 or 0.", value=states is not None)
        counts = GaugeMetricFamily("owlrx_jobs", "Jobs in the store.", labels=["kind", "status"])
        wait = 0.0
        for kind, status, count, oldest in states or ():
            counts.add_metric([kind, status], count)
            if status == "queued":
                wait = max(wait, (utc_now() - oldest).total_seconds())
        yield counts
        yield GaugeMetricFamily("owlrx_oldest_queued_job_seconds", "Its age.", value=wait)
