"""Keeps the broker in step with the jobs table, and tidies up. Every process runs one.

A job with a queued piece has one message out at a time, and each claim calls for the next. So
a job of many pieces spreads over all workers, yet takes turns with the jobs behind it.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta

from kombu import Connection

from models_store import audit, pieces
from models_store.chunks import erase_abandoned
from models_store.database import Store, shared_clock, utc_now
from models_store.jobs import QUEUE_OF
from models_store.keys import workspace_names
from models_store.settings import Settings
from worker.broker import Broker
from worker.logs import describe, log

SWEEP_SECONDS = 1.0
TIDY_SECONDS = 10.0
PRUNES_AT_ONCE = 10
MAY_BE_LOST_AFTER = timedelta(seconds=3)


class Sweeper:
    def __init__(self, settings: Settings, store: Store, broker: Broker) -> None:
        self._settings, self._store, self._broker = settings, store, broker
        self._woken = threading.Event()
        self._stopped = False
        self._failing: set[str] = set()

    def start(self) -> None:
        threading.Thread(target=self._run, name="sweeper", daemon=True).start()

    def stop(self) -> None:
        self._stopped = True

    def wake(self) -> None:
        """Publish now. The caller never waits for the broker, which may be down."""
        self._woken.set()

    def recover(self) -> None:
        with self._store.reading() as session:
            expired = pieces.jobs_with_expired_leases(session)
        for job_id in expired:
            with self._store.writing() as session:
                pieces.recover(session, job_id, self._settings.job_attempts)
            log("warning", "lease_expired", job_id=job_id)

    def dispatch(self) -> None:
        with self._store.reading() as session:
            claimable = pieces.claimable_jobs(session)
            stale = shared_clock(session) - MAY_BE_LOST_AFTER
        due = [job for job in claimable if job[2] is None or job[2] < stale]
        if not due:
            return
        with self._broker.connect() as connection:
            sent = Counter(QUEUE_OF[kind] for _, kind, at in claimable if at is not None)
            # Sending again only where messages are missing keeps a long backlog from multiplying.
            short = {q for q, count in sent.items() if self._broker.depth(connection, q) < count}
            for job_id, kind, published_at in due:
                if published_at is None or QUEUE_OF[kind] in short:
                    self._publish(connection, job_id, kind, published_at)

    def tidy(self) -> None:
        self._broker.prune()
        erase_abandoned(self._store)
        if (days := self._settings.audit_retention_days) is not None:
            self._prune_audit(utc_now() - timedelta(days=days))

    def _run(self) -> None:
        next_tidy = 0.0
        while not self._stopped:
            self._woken.clear()
            self._attempt(self.recover)
            self._attempt(self.dispatch)
            if time.monotonic() >= next_tidy:
                self._attempt(self.tidy)
                next_tidy = time.monotonic() + TIDY_SECONDS
            self._woken.wait(SWEEP_SECONDS)

    def _attempt(self, duty: Callable[[], None]) -> None:
        """Outlive any outage, and log only when one begins and ends."""
        name = duty.__name__
        try:
            duty()
        except Exception as error:
            if name not in self._failing:
                log("error", "sweeper_failing", duty=name, **describe(error))
            self._failing.add(name)
        else:
            if name in self._failing:
                log("info", "sweeper_recovered", duty=name)
            self._failing.discard(name)

    def _publish(
        self, connection: Connection, job_id: str, kind: str, seen: datetime | None
    ) -> None:
        with self._store.writing() as session:
            ours = pieces.mark_published(session, job_id, seen)
        if ours:
            self._broker.publish(connection, kind, job_id)

    def _prune_audit(self, before: datetime) -> None:
        with self._store.reading() as session:
            workspaces = workspace_names(session)
        for workspace in workspaces:
            for _ in range(PRUNES_AT_ONCE):
                with self._store.writing() as session:
                    if not audit.prune(session, workspace, before):
                        break
