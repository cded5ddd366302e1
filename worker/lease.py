"""A worker's hold on one piece: a heartbeat that renews it, and a fence around each write."""

import os
import threading
import time
from collections.abc import Callable
from typing import Self

from sqlalchemy.orm import Session

from models_store import jobs, pieces
from models_store.database import Store
from models_store.errors import StorageFullError, UnavailableError
from models_store.lookup import lock_workspace
from models_store.pieces import Claim, LeaseLostError
from models_store.settings import Settings
from models_store.tables import Job
from owlrx.errors import OwlrxError
from worker.logs import describe, log

BEAT_SECONDS = 0.5
UNRESPONSIVE_SECONDS = 3.0
OUTAGE_SECONDS = 60.0


class Lease:
    """Work stops at its next report of progress; work that makes none is stopped by force."""

    def __init__(
        self, settings: Settings, store: Store, claim: Claim, leaving: threading.Event
    ) -> None:
        self.claim = claim
        self._settings, self._store, self._leaving = settings, store, leaving
        self._progress = (0.0, pieces.STARTING)
        self._deadline = time.monotonic() + settings.job_time_limit_seconds
        self._lost = False
        self._done = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def progress(self, share: float, stage: str) -> None:
        if self._lost:
            raise LeaseLostError
        self._progress = (min(1.0, max(0.0, float(share))), stage)

    def write(self, change: Callable[[Session, Job], None]) -> None:
        """Commit under the fence. Finished work is worth waiting out a short outage for."""
        give_up = time.monotonic() + OUTAGE_SECONDS
        while True:
            try:
                with self._store.writing() as session:
                    lock_workspace(session, self.claim.job.workspace)
                    return change(session, pieces.hold(session, self.claim)[0])
            except UnavailableError as error:
                if isinstance(error, StorageFullError) or time.monotonic() > give_up:
                    raise
                time.sleep(BEAT_SECONDS)

    def fail(self, reason: OwlrxError) -> None:
        self.write(lambda session, job: jobs.end(session, job, "failed", reason))

    def _beat(self) -> None:
        while not self._lost:
            if self._done.wait(BEAT_SECONDS):
                return
            try:
                self._lost = not self._renew()
            except LeaseLostError:
                self._lost = True
            except UnavailableError as error:
                log("warning", "heartbeat_missed", job_id=self.claim.job.id, **describe(error))
        if not self._done.wait(UNRESPONSIVE_SECONDS):
            log("warning", "worker_stopped_by_force", job_id=self.claim.job.id)
            os._exit(1)  # the supervisor starts another

    def _renew(self) -> bool:
        """False where the lease was given up instead."""
        if time.monotonic() > self._deadline:
            self.fail(_too_slow(self._settings.job_time_limit_seconds))
            return False
        with self._store.writing() as session:
            if self._leaving.is_set():
                pieces.hand_back(session, self.claim)
                return False
            pieces.renew(session, self.claim, self._settings.lease_seconds, *self._progress)
        return True


def _too_slow(seconds: float) -> OwlrxError:
    return OwlrxError(
        "time_limit",
        f"The job ran past its limit of {seconds:g} seconds. Use a faster method or fewer rows, "
        "or raise OWLRX_JOB_TIME_LIMIT_SECONDS.",
    )
