"""Saving a stopped recording, with further tries if that fails."""

from pathlib import Path

from PySide6.QtCore import Signal

from app.common.i18n import translated
from app.common.time_format import clock_text
from app.recording.active_recording import ActiveRecording
from app.review.remarks import saved_remarks, timing_warnings, with_times
from processing.messages import Message
from ui.widgets.banner import Banner
from ui.widgets.dialogs import choose_folder
from ui.widgets.worker import Worker


class RecordingSaver(Banner):
    saved = Signal(Path)
    review_wanted = Signal(Path)
    next_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.recording: ActiveRecording | None = None  # stopped, and not yet in its file
        self.worker = Worker(self, self._failed)

    def save(self, recording: ActiveRecording) -> None:
        """Begin to save a stopped recording in the background."""
        self.recording = recording
        self._attempt(None)

    def shutdown(self) -> None:
        """Wait for the saving to end, and abandon what is still unsaved."""
        self.worker.shutdown()
        self.abandon()

    def abandon(self) -> None:
        """Give up saving. What reached the disk is recovered at the next start."""
        if self.recording:
            self.recording.abandon()
        self.recording = None

    def _attempt(self, elsewhere: Path | None) -> None:
        recording = self.recording
        if recording is None or self.worker.busy:
            return
        self.show_message(self.tr("Finding the beats and saving…"), dismissable=False)

        def save() -> tuple[Path, list[Message]]:
            path = recording.save_in(elsewhere) if elsewhere else recording.save()
            return path, saved_remarks(path)

        self.worker.run(save, lambda outcome: self._saved(*outcome))

    def _saved(self, path: Path, remarks: list[Message]) -> None:
        assert self.recording is not None
        where = path.name if path.parent == self.recording.path.parent else path
        text = self.tr("Saved {length} as {name}.").format(length=clock_text(self.recording.length_s), name=where)
        self.recording = None
        review = self.tr("Review it"), lambda: self.review_wanted.emit(path)
        warnings = [translated(with_times(warning)) for warning in timing_warnings(remarks)]
        tone = "caution" if warnings else "good"
        self.show_message("\n".join([text, *warnings]), tone, (self.tr("Next subject"), self.next_wanted.emit), review)
        self.saved.emit(path)

    def _failed(self, problem: Message) -> None:
        if self.recording and self.recording.elapsed_s == 0:
            self.abandon()
            self.show_error(problem)
            return
        self.show_message(
            self.tr("{problem} The recording is kept until it can be saved.").format(problem=translated(problem)),
            "alarm",
            (self.tr("Try again"), lambda: self._attempt(None)),
            (self.tr("Save elsewhere…"), lambda: choose_folder(self, self.tr("Save the recording in"), self._attempt)),
            dismissable=False,
        )
