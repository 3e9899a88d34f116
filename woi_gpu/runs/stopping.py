"""Let Ctrl-C, which only the main thread sees, end the tasks on other threads."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

_local = threading.local()


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    _local.event = event
    try:
        yield
    finally:
        _local.event = None


def check_stop() -> None:
    """End this task if its run has been abandoned. Long tasks call it often."""
    event = getattr(_local, "event", None)
    if event is not None and event.is_set():
        raise CancelledError
