"""Slow work, off the Qt thread."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from app.common.logs import log_unexpected
from processing.messages import Message, UserError

T = TypeVar("T")
OnProblem = Callable[[Message], Any]


class _Dispatcher(QObject):
    """Runs functions in the Qt thread. It is never deleted, since a job may outlive the widget that started it."""

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def _call(self, action: Callable[[], Any]) -> None:
        action()


_dispatcher = cache(_Dispatcher)


class Worker(QObject):
    """Runs each job in a thread, and calls back in the Qt thread, unless its parent has been deleted by then."""

    def __init__(self, parent: QObject, on_problem: OnProblem) -> None:
        super().__init__(parent)
        self._on_problem = on_problem
        self._threads: set[threading.Thread] = set()
        self._ended = ended = threading.Event()
        self.destroyed.connect(lambda: ended.set())
        self._dispatcher = _dispatcher()

    @property
    def busy(self) -> bool:
        """Whether a job has yet to call back."""
        return bool(self._threads)

    def run(
        self, job: Callable[[], T], done: Callable[[T], Any] = lambda result: None, failed: OnProblem | None = None
    ) -> None:
        """Start a job. `done` gets its result; an error's message goes to `failed`, or else to `on_problem`."""

        def finish(callback: Callable[[Any], Any], value: object) -> None:
            self._threads.discard(thread)
            callback(value)

        def work() -> None:
            try:
                result = job()
            except Exception as error:  # noqa: BLE001 - no traceback reaches a user
                problem = error.message if isinstance(error, UserError) else log_unexpected(error)
                self.post(lambda: finish(failed or self._on_problem, problem))
            else:
                self.post(lambda: finish(done, result))

        thread = threading.Thread(target=work, name="worker")
        self._threads.add(thread)
        thread.start()

    def post(self, action: Callable[[], Any]) -> None:
        """Run a function in the Qt thread. Any thread may call this, for example to report progress."""
        self._dispatcher.posted.emit(lambda: self._call(action))

    def shutdown(self) -> None:
        """Wait for the running jobs, and make no more callbacks."""
        self._ended.set()
        for thread in list(self._threads):
            thread.join()

    def _call(self, action: Callable[[], Any]) -> None:
        if not self._ended.is_set():
            action()
