"""Importing files: the progress, and the questions that a file leaves open."""

import threading
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from acquisition.messages import Message, Unclear, UserError
from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.importing import Outcome, Request, import_all
from app.opening import recordings_among
from app.study import Study
from ui.banner import Banner
from ui.dialogs import FormDialog
from ui.inputs import RateBox, choices
from ui.text import translated
from ui.widgets import button, label, lay_out, row
from ui.worker import Worker


class Importer(QWidget):
    imported = Signal(list)  # the sessions that the files now are

    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self._banner = banner
        self._cancelled = threading.Event()
        self._waiting: list[tuple[Study, list[Request]]] = []
        self.worker = Worker(self, self._failed)
        self._label = label()
        self._bar = QProgressBar(textVisible=False)
        lay_out(self, row(self._label, (self._bar, 1), button(self.tr("Cancel"), self._cancel), spacing=12))
        self.hide()

    def import_files(self, study: Study, paths: list[Path]) -> None:
        try:
            self._waiting.append((study, [Request(path) for path in recordings_among(paths)]))
        except UserError as error:
            self._banner.alarm(error.message)
        self._next()

    def shut(self) -> None:
        self._cancel()
        self.worker.shut()

    def _cancel(self) -> None:
        self._waiting.clear()
        self._cancelled.set()

    def _next(self) -> None:
        if self.worker.busy:
            return
        self.setVisible(bool(self._waiting))
        if not self._waiting:
            return
        study, requests = self._waiting.pop(0)
        self._cancelled.clear()
        self._show_progress(0, len(requests))

        def work() -> list[Outcome]:
            outcomes = []
            for outcome in import_all(study, requests):
                outcomes.append(outcome)
                self.worker.post(lambda: self._show_progress(len(outcomes), len(requests)))
                if self._cancelled.is_set():
                    break
            return outcomes

        self.worker.run(work, lambda outcomes: self._finished(study, outcomes))

    def _show_progress(self, done: int, count: int) -> None:
        self._label.setText(self.tr("Importing {number} of {count}…").format(number=min(done + 1, count), count=count))
        self._bar.setRange(0, count if count > 1 else 0)
        self._bar.setValue(done)

    def _failed(self, problem: Message) -> None:
        self._banner.alarm(problem)
        self._next()

    def _finished(self, study: Study, outcomes: list[Outcome]) -> None:
        unclear = [(outcome, outcome.error) for outcome in outcomes if isinstance(outcome.error, Unclear)]
        asked = [outcome for outcome, error in unclear if error.channels == unclear[0][1].channels]
        errors = [translated(outcome.error.message) for outcome in outcomes if outcome.error and outcome not in asked]
        new = sum(outcome.is_new for outcome in outcomes)
        counts = (
            (self.tr("Imported: {count}."), new),
            (self.tr("Already in the study: {count}."), len(outcomes) - new - len(errors) - len(asked)),
            (self.tr("Waiting for your answer: {count}."), len(asked)),
            (self.tr("Not imported: {count}."), len(errors)),
        )
        summary = " ".join(text.format(count=count) for text, count in counts if count)
        self._banner.say("\n".join([summary, *errors]), "alarm" if errors else "caution" if asked else "good")
        self.imported.emit([outcome.session for outcome in outcomes if outcome.session])
        if asked:
            self._ask(study, [outcome.request for outcome in asked], unclear[0][1])
        self._next()

    def _ask(self, study: Study, requests: list[Request], error: Unclear) -> None:
        given = requests[0].options
        rate = RateBox(self.tr("as in the file"))
        rate.setValue(given.fs_hz or 0)
        kind = choices({self.tr("An ECG"): Kind.ECG.value, self.tr("Intervals between beats"): Kind.RR.value})
        channel = choices({name: name for name in error.channels})

        def retry() -> None:
            options = ReadOptions(rate.fs_hz, channel.currentData() or given.channel, Kind(kind.currentData()))
            self._waiting.append((study, [replace(request, options=options) for request in requests]))
            self._next()

        names = ", ".join(request.path.name for request in requests[:5]) + (" …" if len(requests) > 5 else "")
        intro = self.tr("Some of what is needed cannot be told from {names}.").format(names=names)
        dialog = FormDialog(self.window(), self.tr("What does the file hold?"), retry, intro)
        dialog.form.addRow(self.tr("It holds"), kind)
        if error.channels:
            dialog.form.addRow(self.tr("In the channel"), channel)
        else:
            rate.setSpecialValueText(self.tr("type the rate"))
        dialog.form.addRow(self.tr("Sampling rate (Hz)"), rate)
        kind.currentIndexChanged.connect(lambda: rate.setEnabled(kind.currentData() == Kind.ECG))
        dialog.rejected.connect(
            lambda: self._banner.say(self.tr("Not imported: {names}").format(names=names), "caution")
        )
        (channel if error.channels else rate).setFocus()
        dialog.open()
