"""What the API and worker processes owe to the supervisor that starts them."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable

from models_store.settings import Settings, load_settings
from owlrx.errors import InputError
from worker.logs import configure_logs

CANNOT_START = 78  # the exit code after which starting again would not help
ORPHAN_SECONDS = 1.0


def run_child(main: Callable[[Settings], None]) -> None:
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    try:
        settings = load_settings()
        configure_logs(settings.log_level)
        main(settings)
    except InputError as error:
        print(f"owlrx: {error}", file=sys.stderr)
        sys.exit(CANNOT_START)


def _end_with_supervisor() -> None:
    """Standard input is a pipe from the supervisor, which closes however the supervisor dies."""
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(ORPHAN_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)  # each child leads a group of its own
