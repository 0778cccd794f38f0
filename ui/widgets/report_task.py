"""Writing a report or an export in the background, and showing where it was saved."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from app.common.i18n import translated
from app.reports.document import Document
from app.reports.report_file import check_report_name, write_report
from app.review.remarks import timing_warnings
from processing.arrays import Progress, sub_progress
from ui.widgets.banner import Banner
from ui.widgets.dialogs import choose_new_file
from ui.widgets.task_bar import TaskBar

if TYPE_CHECKING:
    from app.exports.export_files import ExportResult


class ReportTask(TaskBar):
    """A task bar for reports and exports. It shows the outcome in a banner."""

    def __init__(self, banner: Banner) -> None:
        super().__init__(banner.show_error)
        self._banner = banner

    def ask(self, suggestion: Path, build: Callable[[Progress], Document]) -> None:
        """Ask for a path, then build the report and write it there."""

        def chosen(path: Path) -> None:
            def write(progress: Progress) -> None:
                check_report_name(path)
                write_report(path, build(sub_progress(progress, 0, 4, 5)), sub_progress(progress, 4, 5, 5))

            offer = self.tr("Open it"), partial(_open, path)
            message = self.tr("The report is saved as {path}.").format(path=path)
            self._banner.clear()
            self.run(self.tr("Writing the report…"), write, lambda _: self._banner.show_message(message, "good", offer))

        filters = self.tr("Web page (*.html);;PDF document (*.pdf)")
        choose_new_file(self.window(), self.tr("Save the report"), filters, suggestion, chosen, ".html")

    def export(self, job: Callable[[Progress], "ExportResult"]) -> None:
        """Run an export, then show its files and remarks."""
        self._banner.clear()
        self.run(self.tr("Exporting…"), job, lambda exported: self._show_exported(*exported))

    def export_file(self, path: Path, write: Callable[[Progress], object]) -> None:
        """Run a job that writes one file, then show its path."""
        self._banner.clear()
        self.run(self.tr("Exporting…"), write, lambda _: self._show_exported([path], ()))

    def _show_exported(self, files: Sequence[Path], remarks: Sequence[str]) -> None:
        first, *others = files
        message = self.tr("Exported to {path}.").format(path=", ".join([str(first), *(path.name for path in others)]))
        offer = self.tr("Show the folder"), partial(_open, first if first.is_dir() else first.parent)
        tone = "caution" if timing_warnings(remarks) else "good"
        self._banner.show_message("\n".join([message, *map(translated, remarks)]), tone, offer)


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))
