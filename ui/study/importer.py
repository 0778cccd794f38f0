"""Importing files: through the dialog, or at once where nothing needs to be asked."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import Signal

from acquisition.file_errors import AmbiguousFile
from acquisition.remarks import TimingWarning
from app.common.i18n import translated
from app.importing.import_files import ImportRequest, ImportResult, import_all, manifest_notes
from app.importing.import_queue import ImportQueue
from app.review.remarks import timing_warnings
from app.study.session_index import SessionSummary
from app.study.study import Study
from processing.messages import UserError
from ui.study.import_dialog import ImportDialog
from ui.study.import_list import without_options
from ui.study.variables_dialog import VariablesDialog
from ui.widgets.banner import Banner
from ui.widgets.task_bar import TaskBar

RELEASE_WAIT_S = 10.0
StudyDialog = TypeVar("StudyDialog", ImportDialog, VariablesDialog)


class Importer(TaskBar):
    imported = Signal(list, list)  # the sessions that the files now are, and the remarks on them

    def __init__(self, banner: Banner, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open."""
        super().__init__(banner.show_error)
        self._banner, self._release = banner, release
        self._known_keys: list[str] = []
        self._dialogs: list[ImportDialog] = []  # a closed one stays until its workers have ended
        self._grids: list[VariablesDialog] = []
        self.cancel_button.clicked.connect(lambda: self._report([], cancelled=True))

    @property
    def busy(self) -> bool:
        return (
            self.worker.busy or any(dialog.busy for dialog in self._dialogs) or any(grid.busy for grid in self._grids)
        )

    def set_summaries(self, summaries: list[SessionSummary]) -> None:
        """Note which recordings the study has, so that the dialog can mark them."""
        self._known_keys = [key for summary in summaries for key in (summary.id, summary.samples_key)]

    def dialog_for(self, study: Study) -> ImportDialog:
        """Show the study's import dialog. One that is open is used again, so that dropped files join its list."""
        dialog = _still_open(self._dialogs, study)
        if dialog is None:
            dialog = ImportDialog(self.window(), study, ImportQueue(self._known_keys), self._release_from_worker)
            dialog.ended.connect(self._report)
            self._dialogs.append(dialog)
        dialog.show()
        dialog.activateWindow()
        return dialog

    def edit_variables(self, study: Study) -> VariablesDialog:
        """Show the grid of the study's variables."""
        grid = _still_open(self._grids, study)
        if grid is None:
            grid = VariablesDialog(self.window(), study, self._release_from_worker)
            grid.stored.connect(lambda: self.imported.emit([], []))
            self._grids.append(grid)
        grid.show()
        grid.activateWindow()
        return grid

    def import_at_once(self, study: Study, path: Path) -> None:
        """Import one file without the dialog, which opens only if the file raises a question."""

        def ended(outcomes: list[ImportResult]) -> None:
            if isinstance(outcomes[0].error, AmbiguousFile):
                self.dialog_for(study).add_files([path])
            else:
                self._report(outcomes)

        title = self.tr("Importing {name}").format(name=path.name)
        self.run(title, lambda progress: list(import_all(study, [ImportRequest(path)], progress)), ended)

    def close_dialogs(self) -> None:
        for dialog in self._dialogs:
            dialog.task.cancel()
            dialog.hide()
        for grid in self._grids:
            grid.reject()

    def shutdown(self) -> None:
        """Cancel every import and wait for it to end."""
        for dialog in self._dialogs:
            dialog.shutdown()
        for grid in self._grids:
            grid.worker.shutdown()
            grid.hide()
        super().shutdown()

    def _release_from_worker(self, path: Path) -> None:
        done = threading.Event()

        def release() -> None:
            with suppress(UserError):  # its edits are then in its journal, from which the import takes them
                self._release(path)
            done.set()

        self.worker.post(release)
        done.wait(RELEASE_WAIT_S)

    def _report(self, outcomes: list[ImportResult], cancelled: bool = False) -> None:
        errors = [without_options(outcome.error.message) for outcome in outcomes if outcome.error]
        new, updated = sum(o.is_new for o in outcomes), sum(o.is_updated for o in outcomes)
        counts = (
            (self.tr("Imported: {count}."), new),
            (self.tr("Given a subject or phases: {count}."), updated),
            (self.tr("Already in the study: {count}."), sum(o.session is not None for o in outcomes) - new - updated),
            (self.tr("Subjects from a list: {count}."), sum(o.subjects for o in outcomes)),
            (self.tr("Not imported: {count}."), len(errors)),
        )
        summary = " ".join(text.format(count=count) for text, count in counts if count)
        tone = "good"
        if cancelled:
            tone = "caution"
            summary = self.tr("The import was cancelled. The files that were done by then are in the study.")
        remarks = [
            f"{outcome.request.path.name}: {translated(remark)}"
            for outcome in outcomes
            for remark in outcome.remarks
            if len(outcomes) == 1 or not outcome.is_new or isinstance(remark, TimingWarning)
        ]
        notes = map(translated, manifest_notes(outcomes))
        if any(timing_warnings(outcome.remarks) for outcome in outcomes):
            tone = "caution"
        if summary:
            self._banner.show_message("\n".join([summary, *errors, *notes, *remarks]), "alarm" if errors else tone)
        self.imported.emit([outcome.session for outcome in outcomes if outcome.session], remarks)


def _still_open(dialogs: list[StudyDialog], study: Study) -> StudyDialog | None:
    """The study's open dialog, if any. Closed ones whose workers have ended are removed from the list."""
    for old in [dialog for dialog in dialogs if dialog.isHidden() and not dialog.busy]:
        dialogs.remove(old)
        old.deleteLater()
    return next((dialog for dialog in dialogs if dialog.study is study and not dialog.isHidden()), None)
