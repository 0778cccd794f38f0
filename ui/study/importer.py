"""Importing files: the progress, and the questions that a file leaves open."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from acquisition.messages import Message, Unclear, UserError
from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.importing import Outcome, Request, import_all
from app.opening import recordings_among
from app.study import Study
from ui.banner import Banner
from ui.dialogs import FormDialog
from ui.inputs import RateBox, choices
from ui.task_bar import TaskBar
from ui.text import translated


class Importer(TaskBar):
    """Files that are dropped while others are being imported wait their turn."""

    imported = Signal(list)  # the sessions that the files now are

    def __init__(self, banner: Banner) -> None:
        super().__init__(self._failed)
        self._banner = banner
        self._waiting: list[tuple[Study, list[Request]]] = []
        self._is_running = False
        self.cancel_button.clicked.connect(self._cancel_all)

    def import_files(self, study: Study, paths: list[Path]) -> None:
        try:
            self._waiting.append((study, [Request(path) for path in recordings_among(paths)]))
        except UserError as error:
            self._banner.alarm(error.message)
        self._next()

    def _next(self) -> None:
        if self._waiting and not self._is_running:
            study, requests = self._waiting.pop(0)
            self._is_running = True
            title = self.tr("Importing files: {count}").format(count=len(requests))
            self.run(
                title, lambda progress: list(import_all(study, requests, progress)), partial(self._finished, study)
            )

    def _cancel_all(self) -> None:
        self._waiting, self._is_running = [], False
        self._banner.say(
            self.tr("The import was cancelled. The files that were done by then are in the study."), "caution"
        )
        self.imported.emit([])

    def _failed(self, problem: Message) -> None:
        self._is_running = False
        self._banner.alarm(problem)
        self._next()

    def _finished(self, study: Study, outcomes: list[Outcome]) -> None:
        self._is_running = False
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
        kind = choices(
            {
                self.tr("An ECG"): Kind.ECG.value,
                self.tr("A pulse wave"): Kind.PPG.value,
                self.tr("Intervals between beats"): Kind.RR.value,
            }
        )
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
        kind.currentIndexChanged.connect(lambda: rate.setEnabled(kind.currentData() != Kind.RR))
        dialog.rejected.connect(
            lambda: self._banner.say(self.tr("Not imported: {names}").format(names=names), "caution")
        )
        (channel if error.channels else rate).setFocus()
        dialog.open()
