"""JSON logs on standard error. No key and no patient's value is ever written."""

import logging
import os
import sys
import traceback
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import orjson

from models_store.database import outage_cause
from owlrx.errors import OwlrxError

_LEVELS = logging.getLevelNamesMapping()
_root = logging.getLogger()


def log(level: str, event: str, **fields: Any) -> None:
    """One line and one system call: every request logs, and `logging` is five times slower."""
    if _LEVELS[level.upper()] >= _root.level:
        line = {"time": datetime.now(UTC), "level": level, "event": event, **fields}
        with suppress(OSError):  # a full disk or a closed pipe must not fail the request
            os.write(2, orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))


def describe(error: BaseException) -> dict[str, Any]:
    """An error's kind and place, without its message, which may quote a patient's value."""
    if isinstance(error, OwlrxError):
        return {"error": error.code, "cause": outage_cause(error)}
    frames = traceback.extract_tb(error.__traceback__)
    places = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
    harmless = {"message": str(error)} if isinstance(error, ImportError) else {}
    return {"error": type(error).__name__, "traceback": places, **harmless}


def configure_logs(level: str) -> None:
    """Libraries' warnings and uncaught errors take the same form as our own lines."""
    logging.basicConfig(level=level.upper(), handlers=[_Forward(logging.WARNING)], force=True)
    logging.captureWarnings(True)
    sys.excepthook = lambda _kind, error, _trace: log("error", "crashed", **describe(error))


class _Forward(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        level = "error" if record.levelno >= logging.ERROR else "warning"
        headline = record.getMessage().partition("\n")[0].encode(errors="replace").decode()
        log(level, record.name, message=headline, **(describe(error) if error else {}))
