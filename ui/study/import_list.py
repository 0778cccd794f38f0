"""The files of an import, each with its subject, its phase and its status."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtGui import QColor, QIcon
from PySide6.QtWidgets import QHeaderView, QTableWidgetItem

from app.common.i18n import translated
from app.importing.import_queue import FileStatus, ImportQueue, QueuedFile
from ui.theme.appearance import icon, px
from ui.theme.colours import COLOURS
from ui.widgets.tables import TextTable, width_for
from ui.widgets.text import shown_name, tooltip

FILE, SUBJECT, PHASE, STATUS = range(4)
Flag = QItemSelectionModel.SelectionFlag


class ImportList(TextTable):
    def __init__(self, name: str, queue: ImportQueue) -> None:
        super().__init__(name)
        self._queue = queue
        self._rows: dict[QueuedFile, int] = {}
        self._styles = {
            FileStatus.NOT_READ: (self.tr("Reading…"), "dots-horizontal", "muted"),
            FileStatus.READY: (self.tr("Ready"), "check", "ink"),
            FileStatus.NAME_MISMATCH: (self.tr("Name does not fit"), "alert", "caution"),
            FileStatus.SUSPECT: (self.tr("Check its beats"), "alert", "caution"),
            FileStatus.IN_STUDY: (self.tr("In the study"), "equal", "muted"),
            FileStatus.SHEET: (self.tr("List of subjects"), "account-multiple-outline", "ink"),
            FileStatus.AMBIGUOUS: (self.tr("Needs an answer"), "help-circle", "caution"),
            FileStatus.UNREADABLE: (self.tr("Cannot be read"), "alert-octagon", "alarm"),
            FileStatus.FAILED: (self.tr("Failed"), "alert-octagon", "alarm"),
            FileStatus.IMPORTED: (self.tr("Imported"), "check-circle", "accent"),
            FileStatus.UPDATED: (self.tr("Updated"), "check-circle", "accent"),
            FileStatus.ALREADY_THERE: (self.tr("Already there"), "equal", "muted"),
        }
        self._icons: dict[FileStatus, QIcon] = {status: icon(*style[1:]) for status, style in self._styles.items()}
        self.setSelectionMode(TextTable.SelectionMode.ExtendedSelection)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list_files()

    @property
    def selected(self) -> list[QueuedFile]:
        rows = {index.row() for index in self.selectionModel().selectedRows()}
        return [line for line, row in self._rows.items() if row in rows]

    @property
    def current(self) -> QueuedFile | None:
        selected = self.selected
        return next((line for line in selected if self._rows[line] == self.currentRow()), next(iter(selected), None))

    def list_files(self) -> None:
        lines = self._queue.lines
        self._rows = {line: row for row, line in enumerate(lines)}
        titles = self.tr("File"), self.tr("Subject"), self.tr("Phase"), self.tr("Status")
        self.fill(titles, [[name, "", "", ""] for name in _short_names([line.base_request.path for line in lines])])
        self.refresh(lines)

    def refresh(self, lines: Iterable[QueuedFile]) -> None:
        """Show the subject, phase and status of these files again."""
        for line in (line for line in lines if line in self._rows):
            names, status = self._queue.names(line), self._queue.status(line)
            text, _, colour = self._styles[status]
            problem = f"\n{translated(line.problem)}" if line.problem else ""
            tip = tooltip(f"{line.base_request.path}{problem}")
            cells = {
                SUBJECT: (names.subject or self.tr("as the file"), "ink" if names.subject else "muted"),
                PHASE: (shown_name(names.phase) or "–", "ink" if names.phase else "muted"),
                STATUS: (text, colour),
            }
            if line.is_sheet:
                cells[SUBJECT] = cells[PHASE] = "–", "muted"
            for place, (cell, role) in cells.items():
                item = QTableWidgetItem(self._icons[status] if place == STATUS else QIcon(), cell)
                item.setForeground(QColor(getattr(COLOURS, role)))
                item.setToolTip(tip if place == STATUS else tooltip(cell))
                self.setItem(self._rows[line], place, item)
            if name := self.item(self._rows[line], FILE):
                name.setToolTip(tip)

    def problem_of(self, line: QueuedFile) -> str:
        """A file's problem, after its name in the list: files in several folders may have the same name."""
        name = self.item(self._rows[line], FILE)
        return f"{name.text() if name else ''}: {without_file(line.problem or '')}"

    def select(self, line: QueuedFile) -> None:
        """Select this file and no other."""
        self.setCurrentCell(self._rows[line], FILE, Flag.ClearAndSelect | Flag.Rows)

    def _fit(self) -> None:
        self.verticalHeader().setDefaultSectionSize(px(28))
        self.horizontalHeader().setStretchLastSection(False)
        self.horizontalHeader().setSectionResizeMode(FILE, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(SUBJECT, px(104))
        self.setColumnWidth(PHASE, px(104))
        self.setColumnWidth(STATUS, width_for(*(text for text, _, _ in self._styles.values())) + px(8))


def without_file(note: str) -> str:
    """The text of a problem without its file's name, for where that is shown already."""
    values = getattr(note, "values", {})
    return without_options(values["problem"] if values.keys() == {"path", "problem"} else note)


def without_options(note: str) -> str:
    """The text of a problem without its hints at command-line options, since the window has controls for them."""
    return re.sub(r" ?[(（]--[^)）]*[)）]", "", translated(note))


def _short_names(paths: list[Path]) -> list[str]:
    """The paths relative to the folder that they share, else their names."""
    with suppress(ValueError):  # none, or on several drives
        shared = os.path.commonpath([path.absolute().parent for path in paths])
        if len(Path(shared).parts) > 1:
            return [str(path.absolute().relative_to(shared)) for path in paths]
    return [path.name for path in paths]
