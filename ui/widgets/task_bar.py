"""Long work with a progress bar and Cancel."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from processing.arrays import Progress
from ui.widgets.basic import button, label, lay_out, row
from ui.widgets.worker import OnProblem, Worker

T = TypeVar("T")
SHOW_AFTER_MS = 400  # quick work must not make the page jump
STEPS = 1000


class Cancelled(Exception):
    """Raised in a job's thread by its progress callback, to stop the job."""


class TaskBar(QWidget):
    """Runs one task at a time in the background: a new one cancels the one before."""

    def __init__(self, on_problem: OnProblem) -> None:
        super().__init__()
        self._on_problem = on_problem
        self.worker = Worker(self, on_problem)
        self._cancelled = threading.Event()
        self._label, self.bar = label(role="muted"), QProgressBar(textVisible=False, maximum=STEPS)
        self._delay = QTimer(self, singleShot=True, interval=SHOW_AFTER_MS)
        self._delay.timeout.connect(self.show)
        self.cancel_button = button(self.tr("Cancel"), self.cancel, tip=self.tr("Stop this work"))
        lay_out(self, row(self._label, (self.bar, 1), self.cancel_button, spacing=12))
        self.hide()

    def run(self, title: str, job: Callable[[Progress], T], done: Callable[[T], Any]) -> None:
        """Start a job. Unless it is cancelled, `done` is called with its result in the Qt thread."""
        self._cancelled.set()
        cancelled = self._cancelled = threading.Event()
        shown = 0

        def progress(fraction: float) -> None:
            nonlocal shown
            if cancelled.is_set():
                raise Cancelled
            step = int(fraction * STEPS)
            if step >= shown + STEPS // 100:
                shown = step
                self.worker.post(lambda: None if cancelled.is_set() else self.bar.setValue(step))

        def work() -> T | None:
            with suppress(Cancelled):
                return job(progress)
            return None

        def finish(callback: Callable[[Any], Any], outcome: object) -> None:
            if not cancelled.is_set():
                self.cancel()
                callback(outcome)

        self._label.setText(title)
        self.bar.setAccessibleName(title)
        self.bar.setValue(0)
        self._delay.start()
        self.worker.run(work, partial(finish, done), partial(finish, self._on_problem))

    def cancel(self) -> None:
        """Hide the bar and drop the result. The job stops when it next reports progress."""
        self._cancelled.set()
        self._delay.stop()
        self.hide()

    def shutdown(self) -> None:
        """Cancel the job, and wait for its thread."""
        self.cancel()
        self.worker.shutdown()
