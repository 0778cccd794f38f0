"""Seeing a stopped recording into its file, however many tries that takes."""

from pathlib import Path

from PySide6.QtCore import Signal

from app.common.i18n import translated
from app.common.time_format import clock_text
from app.recording.active_recording import ActiveRecording
from processing.messages import Message
from ui.widgets.banner import Banner
from ui.widgets.dialogs import choose_folder
from ui.widgets.worker import Worker


class Saver(Banner):
    saved = Signal(Path)
    review_wanted = Signal(Path)
    next_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.recording: ActiveRecording | None = None  # stopped, and not yet in its file
        self.worker = Worker(self, self._failed)

    def save(self, take: ActiveRecording) -> None:
        self.recording = take
        self._try(None)

    def shutdown(self) -> None:
        self.worker.shutdown()
        self.abandon()

    def abandon(self) -> None:
        if self.recording:
            self.recording.abandon()
        self.recording = None

    def _try(self, elsewhere: Path | None) -> None:
        if (take := self.recording) is None or self.worker.busy:
            return
        self.say(self.tr("Finding the beats and saving…"), dismissable=False)
        self.worker.run(lambda: take.save_in(elsewhere) if elsewhere else take.save(), self._saved)

    def _saved(self, path: Path) -> None:
        assert self.recording is not None
        where = path.name if path.parent == self.recording.path.parent else path
        text = self.tr("Saved {length} as {name}.").format(length=clock_text(self.recording.length_s), name=where)
        self.recording = None
        review = self.tr("Review it"), lambda: self.review_wanted.emit(path)
        self.say(text, "good", (self.tr("Next subject"), self.next_wanted.emit), review)
        self.saved.emit(path)

    def _failed(self, problem: Message) -> None:
        if self.recording and self.recording.elapsed_s == 0:
            self.abandon()
            self.alarm(problem)
            return
        self.say(
            self.tr("{problem} The recording is kept until it can be saved.").format(problem=translated(problem)),
            "alarm",
            (self.tr("Try again"), lambda: self._try(None)),
            (self.tr("Save elsewhere…"), lambda: choose_folder(self, self.tr("Save the recording in"), self._try)),
            dismissable=False,
        )
