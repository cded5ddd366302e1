"""Ends a worker that has stopped hearing its broker, so that the supervisor starts another.

After an outage, a consumer can be left connected to nothing, with no error to say so.
"""

import os
import threading
import time
from collections.abc import Callable, Sequence

from models_store.errors import UnavailableError
from worker.broker import Broker
from worker.logs import log

LOOK_SECONDS = 10.0
LOOKS = 3


class Watchdog:
    def __init__(
        self, broker: Broker, queues: Sequence[str], idle_seconds: Callable[[], float]
    ) -> None:
        self._broker, self._queues, self._idle_seconds = broker, queues, idle_seconds
        self._suspicious_looks = 0

    def start(self) -> None:
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def is_deaf(self) -> bool:
        """Whether, for several looks in a row, messages waited while the worker sat idle."""
        suspicious = self._idle_seconds() >= LOOK_SECONDS and self._messages_wait()
        self._suspicious_looks = self._suspicious_looks + 1 if suspicious else 0
        return self._suspicious_looks >= LOOKS

    def _watch(self) -> None:
        while not self.is_deaf():
            time.sleep(LOOK_SECONDS)
        log("error", "worker_deaf")
        os._exit(1)

    def _messages_wait(self) -> bool:
        try:
            return self._broker.waiting(self._queues) > 0
        except UnavailableError:
            return False
