"""The study's variables in a grid that takes a paste, and importing a sheet of them."""

import csv
import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QDialog, QLineEdit, QPushButton, QTableView, QWidget

from app.common.i18n import translated
from app.importing.variable_import import SheetPlan, apply_plan, plan_sheet
from app.reports.group_tables import field_title
from app.study.study import Study
from app.study.variable_grid import VariableGrid
from app.study.variables import LEVEL_NAMES, Level, levels_message
from processing.messages import Message, UserError
from ui.forms.levels_dialog import LevelsDialog, level_box
from ui.forms.prompts import choose_file
from ui.study.session_list import AnyIndex, Role
from ui.theme.colours import COLOURS
from ui.widgets.banner import Banner
from ui.widgets.basic import action, button, card, column, label, lay_out, row
from ui.widgets.dialogs import FormDialog, confirm, fit_to_screen
from ui.widgets.tables import make_copyable
from ui.widgets.text import shown_name
from ui.widgets.worker import Worker


class GridModel(QAbstractTableModel):
    refused = Signal(object)  # the message

    def __init__(self) -> None:
        super().__init__()
        self.grid: VariableGrid | None = None

    def set_grid(self, grid: VariableGrid) -> None:
        self.beginResetModel()
        self.grid = grid
        self.endResetModel()

    def rowCount(self, parent: AnyIndex | None = None) -> int:
        return len(self.grid.places) if self.grid and not (parent and parent.isValid()) else 0

    def columnCount(self, parent: AnyIndex | None = None) -> int:
        return len(self.grid.levels) if self.grid else 0

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if self.grid is None or role != Role.DisplayRole:
            return None
        if orientation == Qt.Orientation.Horizontal:
            name = self.grid.names[section]
            return f"{translated(field_title(name))[:40]}\n({translated(LEVEL_NAMES[self.grid.levels[name]])})"
        code, path, phase, _ = self.grid.places[section]
        parts = [code, path.stem if path else "", shown_name(phase.label) if phase else ""]
        return f"{section + 1}.  " + " · ".join(part[:30] for part in parts if part)

    def flags(self, index: AnyIndex) -> Qt.ItemFlag:
        if self.grid and index.isValid() and self.grid.can_hold(index.row(), index.column()):
            return super().flags(index) | Qt.ItemFlag.ItemIsEditable
        return super().flags(index)

    def data(self, index: AnyIndex, role: int = Role.DisplayRole) -> Any:
        if self.grid and role in (Role.DisplayRole, Role.EditRole):
            return self.grid.text(index.row(), index.column())
        if self.grid and role == Role.ForegroundRole and self.grid.is_changed(index.row(), index.column()):
            return QColor(COLOURS.accent)
        return None

    def setData(self, index: AnyIndex, value: Any, role: int = Role.EditRole) -> bool:
        return self.set_block(index, [[str(value)]])

    def set_block(self, corner: AnyIndex, block: Sequence[Sequence[str]]) -> bool:
        """Put texts into the cells from this one on. Returns whether they were taken."""
        if self.grid is None or not corner.isValid():
            return False
        try:
            self.grid.set_block(corner.row(), corner.column(), block)
        except UserError as error:
            self.refused.emit(error.message)
            return False
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))
        return True


class VariablesDialog(QDialog):
    """It is not modal, so a running recording keeps its keys."""

    stored = Signal()

    def __init__(self, parent: QWidget, study: Study, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open. It is called in a worker."""
        super().__init__(parent)
        self.setWindowTitle(self.tr("Variables of {study}").format(study=study.name))
        self.study, self._release = study, release
        self.banner, self.cells, self.view = Banner(), GridModel(), QTableView()
        self.worker = Worker(self, self._failed)
        self.view.setModel(self.cells)
        self.view.setAccessibleName(self.tr("Variables"))
        self.view.horizontalHeader().setHighlightSections(False)
        self.view.verticalHeader().setHighlightSections(False)
        self.view.horizontalHeader().setMinimumSectionSize(90)
        make_copyable(self.view)
        tip = self.tr("A CSV or Excel file with a row for each subject, session or phase")
        self.import_button = button(self.tr("Import a sheet…"), self._choose_sheet, "", "tray-arrow-down", tip)
        self.new_button = button(self.tr("New variable…"), self._ask_for_variable, "", "plus", self.tr("Add a column"))
        self.save_button = button(self.tr("Save"), self.save, "primary", tip=self.tr("Store the changed cells"))
        close = button(self.tr("Close"), self.reject, tip=self.tr("Close the grid (Esc)"))
        hint = label(self.tr("Type into a cell, or paste cells from a spreadsheet."), "muted")
        top, bottom = row(self.import_button, self.new_button, None), row(hint, None, close, self.save_button)
        lay_out(self, column(top, self.banner, (card(self.view, margin=6), 1), bottom), 14)
        for push_button in self.findChildren(QPushButton):
            push_button.setAutoDefault(False)
        for edit in (
            action(self.view, self.tr("Paste"), self.paste, QKeySequence.StandardKey.Paste),
            action(self.view, self.tr("Delete"), self._clear_selected, "Del"),
        ):
            edit.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.cells.refused.connect(self.banner.show_error)
        self.cells.dataChanged.connect(self.banner.clear)
        self.cells.dataChanged.connect(self._show_state)
        fit_to_screen(self, 1000, 600)
        self._run(list)

    @property
    def busy(self) -> bool:
        return self.worker.busy

    def paste(self) -> None:
        """Paste the clipboard's cells from the top left of the selection on."""
        text = io.StringIO(QGuiApplication.clipboard().text(), newline="")
        selected = self.view.selectedIndexes() or [self.view.currentIndex()]
        corner = min(selected, key=lambda index: (index.row(), index.column()))
        self.cells.set_block(corner, [cells or [""] for cells in csv.reader(text, delimiter="\t")])

    def save(self) -> None:
        """Store what was typed or pasted."""
        if grid := self.cells.grid:

            def job() -> list[Message]:
                grid.save(self._release)
                return [Message("Saved.")]

            self._run(job)

    def import_sheet(self, path: Path) -> None:
        """Check a sheet, show the levels of its variables, and import it on OK."""

        def job(chosen: dict[str, Level]) -> list[Message]:
            plan = plan_sheet(self.study, path, chosen)
            return [levels_message(plan.levels), *apply_plan(self.study, plan, self._release)]

        def planned(plan: SheetPlan) -> None:
            self._show_state()
            LevelsDialog(self, plan.levels, lambda chosen: self._run(partial(job, chosen))).open()

        self.worker.run(partial(plan_sheet, self.study, path), planned)
        self._show_state()

    def reject(self) -> None:
        """Ask before unsaved changes are dropped."""
        if self.cells.grid and self.cells.grid.has_changes and not self.busy:
            text = self.tr("The changed cells are not saved.")
            confirm(self, self.tr("Variables"), text, self.tr("Discard them"), self.tr("Cancel"), super().reject)
        else:
            super().reject()

    def _run(self, job: Callable[[], list[Message]]) -> None:
        """Do something to the study, and read the grid again."""
        self.worker.run(lambda: (job(), VariableGrid(self.study)), lambda result: self._show(*result))
        self._show_state()

    def _show(self, remarks: list[Message], grid: VariableGrid) -> None:
        self._show_grid(grid)
        if remarks:
            self.banner.show_message("\n".join(map(translated, remarks)))
            self.stored.emit()

    def _show_grid(self, grid: VariableGrid) -> None:
        self.cells.set_grid(grid)
        self.view.resizeColumnsToContents()
        self._show_state()
        self.view.setFocus()

    def _failed(self, message: Message) -> None:
        self.banner.show_error(message)
        self._show_state()

    def _show_state(self) -> None:
        has_changes = bool(self.cells.grid and self.cells.grid.has_changes)
        self.view.setEnabled(not self.busy)
        self.new_button.setEnabled(not self.busy)
        self.save_button.setEnabled(has_changes and not self.busy)
        self.import_button.setEnabled(not has_changes and not self.busy)

    def _clear_selected(self) -> None:
        for index in self.view.selectedIndexes():
            self.cells.setData(index, "")

    def _choose_sheet(self) -> None:
        filters = self.tr("Sheets (*.csv *.tsv *.txt *.xlsx);;All files (*)")
        choose_file(self, self.tr("A sheet of variables"), filters, self.import_sheet)

    def _ask_for_variable(self) -> None:
        name, level = QLineEdit(), level_box(self.tr("Level"), Level.PHASE)
        name.setAccessibleName(self.tr("Name"))

        def add() -> None:
            if grid := self.cells.grid:
                grid.add_variable(name.text(), Level(level.currentData()))
                self._show_grid(grid)

        dialog = FormDialog(self, self.tr("New variable"), add)
        dialog.form.addRow(label(self.tr("Name")), name)
        dialog.form.addRow(label(self.tr("Level")), level)
        dialog.open()
