"""File > Back up, Verify and Show the folder. The work goes on under whichever page is open."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from app.common.i18n import translated_value
from processing.arrays import Progress
from ui.widgets.banner import Banner, Offer
from ui.widgets.basic import column, label, lay_out
from ui.widgets.dialogs import InfoDialog, choose_folder, fit_to_screen
from ui.widgets.task_bar import TaskBar

if TYPE_CHECKING:
    from app.backup.backup import BackupResult
    from app.backup.verify import Verification

MAX_BANNER_DETAILS = 2


def show_folder(folder: Path) -> None:
    """Open the folder in the system's file manager."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(folder))


class BackupTask(TaskBar):
    """Verifies or backs up a study with progress and Cancel, and shows the outcome in a banner."""

    backed_up = Signal()

    def __init__(self, banner: Banner) -> None:
        super().__init__(banner.show_error)
        self._banner = banner
        self.setContentsMargins(12, 6, 12, 6)
        self.is_backing_up = False
        self.cancel_button.clicked.connect(self._say_cancelled)
        self._if_cancelled = ""

    def ask_backup(self, study: Path) -> None:
        """Ask for the stick, starting at the last backup if that is plugged in."""
        from app.backup.records import last_backup

        if self._is_free():
            last = last_backup(study)
            start = last.folder if last else None
            title = self.tr("The stick or folder for the backup")
            choose_folder(self.window(), title, partial(self.back_up, study), start)

    def back_up(self, study: Path, chosen: Path, *, check_all: bool = False) -> None:
        """Back up to the chosen folder if it is a backup, else to the study's own folder in it."""

        def job(progress: Progress) -> "BackupResult":
            from app.backup.backup import back_up
            from app.backup.place import place_in

            return back_up(study, place_in(study, chosen), check_all=check_all, progress=progress)

        if self._is_free():
            self._banner.clear()
            self._if_cancelled = self.tr("The backup was cancelled, and is incomplete. The next one completes it.")
            self.run(self.tr("Backing up…"), job, partial(self._show_backup, study))
            self.is_backing_up = True

    def verify(self, study: Path) -> None:
        def job(progress: Progress) -> "Verification":
            from app.backup.verify import verify

            return verify(study, progress)

        if self._is_free():
            self._banner.clear()
            self._if_cancelled = self.tr("Verifying was cancelled.")
            self.run(self.tr("Verifying the study…"), job, self._show_verification)

    def cancel(self) -> None:
        """Also called when the work has ended."""
        super().cancel()
        self.is_backing_up = False

    def _is_free(self) -> bool:
        if self.worker.busy:
            self._banner.show_message(self.tr("Wait until the backup or verification has ended."), "caution")
        return not self.worker.busy

    def _say_cancelled(self) -> None:
        self._banner.show_message(self._if_cancelled, "caution")

    def _show_backup(self, study: Path, result: "BackupResult") -> None:
        offers: list[Offer] = [(self.tr("Show the folder"), partial(show_folder, result.folder))]
        if result.not_read:
            offers.append((self.tr("Check every copy"), partial(self.back_up, study, result.folder, check_all=True)))
        self._show(result.summary, result.problems, list(result.notes), offers)
        self.backed_up.emit()

    def _show_verification(self, result: "Verification") -> None:
        problems = [finding.text for finding in result.problems]
        self._show(result.summary, problems, [finding.text for finding in result.notes], [])

    def _show(self, summary: str, problems: list[str], notes: list[str], offers: list[Offer]) -> None:
        summary = translated_value(summary)
        details = [translated_value(text) for text in problems + notes]
        if len(details) > MAX_BANNER_DETAILS:
            title = self.tr("Show all {count}…").format(count=len(details))
            offers = [(title, lambda: FindingsDialog(self.window(), summary, details).open()), *offers]
        tone = "alarm" if problems else "good"
        self._banner.show_message("\n".join([summary, *details[:MAX_BANNER_DETAILS]]), tone, *offers)


class FindingsDialog(InfoDialog):
    """All that a backup or a verification has to say, to read and to copy."""

    def __init__(self, parent: QWidget, summary: str, details: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Findings"))
        self.lines = QPlainTextEdit("\n\n".join(details), readOnly=True, tabChangesFocus=True)
        self.lines.setAccessibleName(self.windowTitle())
        lay_out(self, column(label(summary, wrap=True), (self.lines, 1), self.buttons, spacing=12), 16)
        fit_to_screen(self, 820, 460)
