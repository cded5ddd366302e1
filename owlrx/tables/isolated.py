"""Reading in a child process, so that a native reader's crash or a long read harms no one else."""

import atexit
import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from owlrx.errors import InputError, TooLargeError
from owlrx.tables.options import DEFAULT_LIMITS, DEFAULT_OPTIONS, Limits, ReadOptions
from owlrx.tables.storage import Chunk, TableInfo

# Starting a reader takes longer than reading a trial, so one waits for the next file.
_idle: queue.Queue[subprocess.Popen[bytes]] = queue.Queue(maxsize=1)


def ingest(
    path: Path,
    out_dir: Path,
    options: ReadOptions = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
) -> TableInfo:
    """Read `path` and leave its chunks in `out_dir`. This blocks, but holds no lock or GIL."""
    limits.check_bytes(path.stat().st_size)
    out_dir.mkdir(parents=True, exist_ok=True)
    request = {
        "path": str(path.resolve()),
        "out_dir": str(out_dir.resolve()),
        "options": options.model_dump(),
        "limits": limits.model_dump(),
    }
    reply = _ask(request, limits.max_read_seconds)
    if "error" in reply:
        raise (TooLargeError if reply["too_large"] else InputError)(*reply["error"])
    if "os_error" in reply:
        raise OSError(*reply["os_error"])
    return TableInfo.model_validate(reply["info"])


def read_chunks(out_dir: Path) -> Iterator[Chunk]:
    for path in sorted(out_dir.glob("*-*.parquet")):
        yield Chunk(int(path.stem.partition("-")[2]), path.read_bytes())


@atexit.register
def stop_idle_reader() -> None:
    """A reader also ends by itself when its parent does."""
    with contextlib.suppress(queue.Empty):
        _stop(_idle.get_nowait())


def _ask(request: dict[str, Any], seconds: float) -> dict[str, Any]:
    reader = _take_reader()
    timer = threading.Timer(seconds, reader.kill)
    timer.daemon = True
    timer.start()
    reply: dict[str, Any] = {}
    try:
        reply = _exchange(reader, request)
        if not reply:
            raise _no_answer(seconds, timed_out=timer.finished.is_set() or not timer.is_alive())
        return reply
    finally:
        timer.cancel()
        _release(reader, reusable=reply.get("reusable", False))


def _exchange(reader: subprocess.Popen[bytes], request: dict[str, Any]) -> dict[str, Any]:
    assert reader.stdin and reader.stdout
    with contextlib.suppress(BrokenPipeError):
        reader.stdin.write(json.dumps(request).encode() + b"\n")
        reader.stdin.flush()
    line = reader.stdout.readline()
    return json.loads(line) if line.endswith(b"\n") else {}


def _no_answer(seconds: float, timed_out: bool) -> InputError:
    if timed_out:
        return InputError(
            "read_timeout",
            f"Reading the file took over {seconds:g} s (`max_read_seconds`). "
            "Save it as CSV or Parquet, or leave out what you do not need.",
        )
    return InputError(
        "damaged_file",
        "The reader crashed on this file: it is damaged, or needs more memory than "
        "`max_read_memory`. Save it again, or export it as CSV.",
    )


def _take_reader() -> subprocess.Popen[bytes]:
    with contextlib.suppress(queue.Empty):
        reader = _idle.get_nowait()
        if reader.poll() is None:
            return reader
        _stop(reader)
    # The parent's secrets stay behind, and a crash's message may quote cells.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("OWLRX_")}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "owlrx.tables.reader_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )


def _release(reader: subprocess.Popen[bytes], reusable: bool) -> None:
    with contextlib.suppress(queue.Full):
        if reusable:
            _idle.put_nowait(reader)
            return
    _stop(reader)


def _stop(reader: subprocess.Popen[bytes]) -> None:
    reader.kill()
    with contextlib.suppress(BrokenPipeError):
        reader.communicate()
