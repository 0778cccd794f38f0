"""Asking where a report goes, writing it, and offering to open it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from app.reports.document import Document
from app.reports.writing import check_report_name, write_report
from processing.arrays import Progress, part_of
from ui.banner import Banner
from ui.dialogs import choose_new_file
from ui.task_bar import TaskBar


class ReportTask(TaskBar):
    def __init__(self, banner: Banner) -> None:
        super().__init__(banner.alarm)
        self._banner = banner

    def ask(self, suggestion: Path, make: Callable[[Progress], Document]) -> None:
        def chosen(path: Path) -> None:
            def write(progress: Progress) -> None:
                check_report_name(path)
                write_report(path, make(part_of(progress, 0, 4, 5)), part_of(progress, 4, 5, 5))

            offer = self.tr("Open it"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path))
            done = self.tr("The report is saved as {path}.").format(path=path)
            self._banner.clear()
            self.run(self.tr("Writing the report…"), write, lambda _: self._banner.say(done, "good", offer))

        kinds = self.tr("Web page (*.html);;PDF document (*.pdf)")
        choose_new_file(self.window(), self.tr("Save the report"), kinds, suggestion, chosen, ".html")
