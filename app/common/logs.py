"""The local log, where the details of an unexpected error go instead of to the user."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from app.common.paths import log_path
from processing.messages import Message

MAX_CAUSE_LENGTH = 200  # characters; Qt can chain an error into pages of text


class _LogFile(RotatingFileHandler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            Path(self.baseFilename).parent.mkdir(parents=True, exist_ok=True)
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        """A log that cannot be written must not print a traceback of its own."""


def start_logging() -> None:
    """Send log records and Python's warnings to the log file."""
    handler = _LogFile(log_path(), maxBytes=1_000_000, backupCount=1, encoding="utf-8", delay=True)
    logging.basicConfig(handlers=[handler], format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.captureWarnings(True)


def log_unexpected(error: BaseException) -> Message:
    """Log an error with its traceback, and return what to tell the user."""
    logging.getLogger("fieldbeat").error("Unexpected error", exc_info=error)
    return Message(
        "Something unexpected went wrong ({cause}). The details are in {log}.",
        cause=repr(error)[:MAX_CAUSE_LENGTH],
        log=str(log_path()),
    )


@contextmanager
def report_exceptions() -> Iterator[None]:
    """Report an error as if it had ended the thread, but end only this block."""
    try:
        yield
    except Exception as error:  # noqa: BLE001 - it is handed on
        failure = type(error), error, error.__traceback__, threading.current_thread()
        threading.excepthook(threading.ExceptHookArgs(failure))
