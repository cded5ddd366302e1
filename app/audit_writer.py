"""Writes recommendations to the audit log in batches, and never drops one silently.

batched: the answer goes out first. Batches that the database does not take go to files in the
data folder, and from there to the database when it is back.
durable: the answer waits for the commit, which all concurrent requests share.
"""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice

import orjson

from app.metrics import AUDIT_FAILURES
from models_store.audit import Event, encode_events, insert_events
from models_store.database import Store
from models_store.errors import UnavailableError
from models_store.settings import Settings
from worker.logs import describe, log

FLUSH_SECONDS = 0.25
WRITE_SECONDS = 5.0
FILES_PER_FLUSH = 20


class AuditWriter:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._store, self._folder = store, settings.unsaved_audit_dir
        self._durable = settings.audit_mode == "durable"
        self._capacity = settings.audit_buffer_events
        self._pending: list[Event] = []
        self._next_write: asyncio.Task[bool] | None = None
        self._writing = asyncio.Lock()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="audit")
        self._failing = False

    async def add(self, events: list[Event]) -> None:
        """Raises where the events cannot be kept. Their answers must then not be given."""
        if len(self._pending) >= self._capacity and not self._durable and not await self.flush():
            raise _refusal()
        self._pending += events
        if self._durable and not await self.flush():
            raise _refusal()

    async def flush(self) -> bool:
        """Whether all that was added so far is now safe."""
        if self._next_write is None:
            self._next_write = asyncio.create_task(self._write_pending())
        return await asyncio.shield(self._next_write)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(FLUSH_SECONDS)
            await self.flush()

    async def close(self) -> None:
        if not await self.flush():
            log("error", "audit_events_lost", events=len(self._pending))

    async def _write_pending(self) -> bool:
        async with self._writing:
            events, self._pending, self._next_write = self._pending, [], None
            if await self._reaches_database(events) or not events:
                return True
            if self._durable:
                return False
            with suppress(OSError):
                await asyncio.to_thread(self._set_aside, events)
                return True
            self._pending[:0] = events
            return False

    async def _reaches_database(self, events: list[Event]) -> bool:
        try:
            writing = asyncio.wrap_future(self._thread.submit(self._insert, events))
            await asyncio.wait_for(writing, WRITE_SECONDS)
        except Exception as error:
            AUDIT_FAILURES.inc()
            if not self._failing:
                log("error", "audit_writes_failing", **describe(error))
            self._failing = True
            return False
        if self._failing and events:
            log("info", "audit_writes_recovered")
            self._failing = False
        return True

    def _insert(self, events: list[Event]) -> None:
        if events:
            with self._store.writing() as session:
                insert_events(session, events)
        for path in islice(self._folder.glob("*.json"), FILES_PER_FLUSH):
            with suppress(FileNotFoundError), self._store.writing() as session:
                insert_events(session, orjson.loads(path.read_bytes()))
            path.unlink(missing_ok=True)  # another API process may have been quicker

    def _set_aside(self, events: list[Event]) -> None:
        self._folder.mkdir(exist_ok=True)
        partial = self._folder / f"{events[0].id}.partial"
        try:
            with partial.open("wb") as file:
                file.write(encode_events(events))
                file.flush()
                os.fsync(file.fileno())
            partial.replace(partial.with_suffix(".json"))
        finally:
            partial.unlink(missing_ok=True)


def _refusal() -> UnavailableError:
    return UnavailableError(
        "audit_unavailable",
        "The audit log cannot be written, so no recommendation is given. "
        "The database is down, or a disk is full.",
    )
