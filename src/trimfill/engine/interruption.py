"""Ctrl-C and SIGTERM reach only the main thread, while a stage runs in another. This passes them on."""

import signal
import threading

from trimfill.errors import TrimfillError

REQUESTED = threading.Event()
MESSAGE = "interrupted; run the same command to go on from here"


def watch() -> None:
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _request)


def _request(number: int, frame: object) -> None:
    # The partitions under way are finished first. A second Ctrl-C does not wait for them.
    REQUESTED.set()
    signal.signal(number, signal.SIG_DFL)
    raise KeyboardInterrupt


def check() -> None:
    if REQUESTED.is_set():
        raise TrimfillError(MESSAGE)
