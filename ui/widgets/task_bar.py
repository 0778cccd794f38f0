"""Long work with a progress bar and Cancel."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from processing.arrays import Progress
from processing.messages import Message
from ui.widgets.basic import button, label, lay_out, row
from ui.widgets.worker import Worker

T = TypeVar("T")
SHOW_AFTER_MS = 400  # quick work must not make the page jump
STEPS = 1000


class Cancelled(Exception):
    pass


class TaskBar(QWidget):
    """One task at a time: a new one cancels the one before."""

    def __init__(self, on_problem: Callable[[Message], None]) -> None:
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
        self._cancelled.set()
        cancelled = self._cancelled = threading.Event()
        shown = 0

        def progress(share: float) -> None:
            nonlocal shown
            if cancelled.is_set():
                raise Cancelled
            if (step := int(share * STEPS)) >= shown + STEPS // 100:
                shown = step
                self.worker.post(lambda: None if cancelled.is_set() else self.bar.setValue(step))

        def work() -> list[T]:
            try:
                return [job(progress)]
            except Cancelled:
                return []

        def ended(callback: Callable[[], Any]) -> None:
            if not cancelled.is_set():
                self.cancel()
                callback()

        self._label.setText(title)
        self.bar.setAccessibleName(title)
        self.bar.setValue(0)
        self._delay.start()
        self.worker.run(
            work,
            lambda results: ended(lambda: done(results[0])),
            lambda problem: ended(lambda: self._on_problem(problem)),
        )

    def cancel(self) -> None:
        self._cancelled.set()
        self._delay.stop()
        self.hide()

    def shutdown(self) -> None:
        self.cancel()
        self.worker.shutdown()
