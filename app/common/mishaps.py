"""Keeping a thread alive through an unexpected error, since a recording may depend on it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def carrying_on() -> Iterator[None]:
    """An error is reported just as if it had ended the thread, but ends only this block."""
    try:
        yield
    except Exception as error:  # noqa: BLE001 - it is handed on
        failure = type(error), error, error.__traceback__, threading.current_thread()
        threading.excepthook(threading.ExceptHookArgs(failure))
