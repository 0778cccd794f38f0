"""HRV by phase, with the change from rest."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from app.analysis.hrv import HrvResult, change_pct
from app.analysis.verdict import GRADE_NAMES, GRADE_SIGNS
from app.common.i18n import translated
from app.common.time_format import clock_text
from app.reports.document import MISSING, change_text
from app.reports.hrv_export import index_text
from processing.hrv import INDEXES
from processing.hrv.indexes import MAIN_KEYS
from processing.messages import join_sentences
from ui.theme.appearance import icon, px
from ui.theme.colours import COLOURS
from ui.widgets.basic import ALIGN_RIGHT
from ui.widgets.tables import VALUE_ROLE, make_read_only, restyle_cells
from ui.widgets.text import index_title, tooltip

NO_CELL = -1, -1
VERDICT_ROW = 0


class Cell(NamedTuple):
    text: str
    remark: str = ""
    muted: bool = False
    value: float | str | None = None  # for a spreadsheet


class HrvTable(QTableWidget):
    """A column for each result, and a row for each index. It emits the explanation of the cell pointed at."""

    explained = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        make_read_only(self, self.tr("HRV by phase"))
        self.setMouseTracking(True)
        self.verticalHeader().setDefaultSectionSize(px(25))
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultAlignment(ALIGN_RIGHT)
        self._titles = [
            self.tr("Verdict"),
            self.tr("Length"),
            self.tr("Beats"),
            self.tr("Ectopic"),
            self.tr("Corrected"),
            self.tr("Left out (s)"),
            *map(index_title, INDEXES),
            self.tr("Warnings"),
        ]
        self._first_index_row = len(self._titles) - len(INDEXES) - 1
        self.setRowCount(len(self._titles))
        self.setVerticalHeaderLabels(self._titles)
        for row, index in enumerate(INDEXES, self._first_index_row):
            if title := self.verticalHeaderItem(row):
                title.setToolTip(tooltip(translated(index.explanation)))
                if index.key in MAIN_KEYS:
                    title.setIcon(icon("star", "accent"))
        self._explained_cell = NO_CELL
        self._stale_timer = QTimer(self, singleShot=True, interval=300)
        self._stale_timer.timeout.connect(lambda: self.viewport().setEnabled(False))
        self.itemEntered.connect(self._explain)
        self.currentItemChanged.connect(self._explain)

    def clear_results(self) -> None:
        """Remove all results."""
        self.setColumnCount(0)
        self._explained_cell = NO_CELL

    def set_stale(self, stale: bool) -> None:
        """Grey the values while they are computed again, once that takes long enough to notice."""
        if stale:
            self._stale_timer.start()
        else:
            self._stale_timer.stop()
            self.viewport().setEnabled(True)

    def show_results(self, named: Sequence[tuple[HrvResult, str]], rest: HrvResult | None, whole: HrvResult) -> None:
        """Show each result under its name, with its change from `rest` unless it is `rest` or `whole`."""
        columns: list[tuple[str, list[Cell]]] = []
        for result, name in named:
            columns.append((GRADE_SIGNS[result.verdict.grade] + name, self._result_cells(result)))
            if rest and result not in (rest, whole):
                columns.append((self.tr("vs rest"), self._change_cells(rest, result)))
        self.setColumnCount(len(columns))
        for column, (name, cells) in enumerate(columns):
            header = QTableWidgetItem(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 100))
            header.setToolTip(tooltip(name))
            header.setData(VALUE_ROLE, name)
            self.setHorizontalHeaderItem(column, header)
            for row, cell in enumerate(cells):
                self._fill(row, column, cell)
        self.resizeColumnsToContents()
        self._explain(self.item(*self._explained_cell))

    def restyle(self, colours: Mapping[str, str]) -> None:
        """Follow a change of theme or text size."""
        self.verticalHeader().setDefaultSectionSize(px(25))
        restyle_cells(self, colours)
        self.resizeColumnsToContents()

    def wanted_width(self) -> int:
        return self.verticalHeader().sizeHint().width() + self.horizontalHeader().length() + 14

    def _result_cells(self, result: HrvResult) -> list[Cell]:
        phase, quality = result.phase, result.quality
        times = self.tr("From {start} to {end}.").format(start=clock_text(phase.start_s), end=clock_text(phase.end_s))
        warnings = translated(join_sentences(result.verdict.warnings))
        kinds = ", ".join(f"{translated(kind)} {count}" for kind, count in quality.corrections.items())
        grade = translated(GRADE_NAMES[result.verdict.grade])
        ectopic = self.tr("Beats that are not normal: ventricular, supraventricular or unknown.")
        corrected = self.tr("Beats whose intervals were excluded or corrected. {kinds}").format(kinds=kinds)
        cells = [
            Cell(grade, warnings or self.tr("Nothing speaks against its figures.")),
            Cell(clock_text(phase.duration_s), times),
            Cell(str(quality.n_beats)),
            Cell(str(quality.n_ectopic), ectopic),
            Cell(str(quality.n_corrected), corrected),
            Cell(f"{quality.excluded_s:.0f}", self.tr("Time in gaps and in unusable signal.")),
        ]
        for index in INDEXES:
            value = result.indexes[index.key]
            if value is None:
                reason = translated(result.indexes.reasons[index.key])
                cells.append(Cell(MISSING, self.tr("Missing: {reason}.").format(reason=reason), muted=True, value=""))
            else:
                cells.append(Cell(index_text(index, value), translated(index.explanation), value=value))
        return [*cells, Cell(str(len(result.verdict.warnings)), warnings, value=warnings)]

    def _change_cells(self, rest: HrvResult, result: HrvResult) -> list[Cell]:
        remark = self.tr("The change from the first rest phase.")
        cells = [Cell("")] * len(self._titles)
        for row, index in enumerate(INDEXES, self._first_index_row):
            pct = change_pct(rest.indexes[index.key], result.indexes[index.key])
            if pct is not None:
                cells[row] = Cell(change_text(pct, 0), remark, muted=True, value=pct)
        return cells

    def _fill(self, row: int, column: int, cell: Cell) -> None:
        item = self.item(row, column)
        if item is None:
            item = QTableWidgetItem()
            item.setTextAlignment(ALIGN_RIGHT)
            self.setItem(row, column, item)
        item.setText(cell.text)
        item.setData(VALUE_ROLE, cell.value)
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, cell.remark)
        item.setToolTip(tooltip(cell.remark) if cell.text == MISSING or row == VERDICT_ROW else "")
        item.setData(Qt.ItemDataRole.ForegroundRole, QColor(COLOURS.muted) if cell.muted else None)

    def _explain(self, item: QTableWidgetItem | None, *_: object) -> None:
        if item and (remark := item.data(Qt.ItemDataRole.AccessibleDescriptionRole)):
            self._explained_cell = item.row(), item.column()
            self.explained.emit(f"{self._titles[item.row()]}. {remark}")
