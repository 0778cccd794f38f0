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
from app.reports.document import MISSING
from app.reports.tables import figure
from processing.hrv import INDEXES
from processing.hrv.indexes import MAIN_KEYS
from processing.messages import join_sentences
from ui.theme.appearance import icon, px
from ui.theme.colours import COLOURS
from ui.widgets.tables import VALUE_ROLE, restyle_cells
from ui.widgets.text import index_title, tooltip

NO_CELL = -1, -1
VERDICT_ROW = 0


class Cell(NamedTuple):
    text: str
    remark: str = ""
    muted: bool = False
    value: float | str | None = None  # for a spreadsheet


class HrvTable(QTableWidget):
    explained = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(self.tr("HRV by phase"))
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setMouseTracking(True)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.verticalHeader().setDefaultSectionSize(px(25))
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setHighlightSections(False)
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
        self.setRowCount(len(self._titles))
        self.setVerticalHeaderLabels(self._titles)
        for row, index in enumerate(INDEXES, len(self._titles) - len(INDEXES) - 1):
            if title := self.verticalHeaderItem(row):
                title.setToolTip(tooltip(translated(index.explanation)))
                if index.key in MAIN_KEYS:
                    title.setIcon(icon("star", "accent"))
        self._explained = NO_CELL
        self._staleness = QTimer(self, singleShot=True, interval=300)
        self._staleness.timeout.connect(lambda: self.viewport().setEnabled(False))
        self.itemEntered.connect(self._explain)
        self.currentItemChanged.connect(self._explain)

    def empty(self) -> None:
        self.setColumnCount(0)
        self._explained = NO_CELL

    def set_stale(self, stale: bool) -> None:
        """Figures that are being computed anew are greyed, once that takes long enough to notice."""
        if stale:
            self._staleness.start()
        else:
            self._staleness.stop()
            self.viewport().setEnabled(True)

    def show_results(self, named: Sequence[tuple[HrvResult, str]], rest: HrvResult | None, whole: HrvResult) -> None:
        columns: list[tuple[str, list[Cell]]] = []
        for result, name in named:
            columns.append((GRADE_SIGNS[result.verdict.grade] + name, self._figures(result)))
            if rest and result not in (rest, whole):
                columns.append((self.tr("vs rest"), self._changes(rest, result)))
        self.setColumnCount(len(columns))
        for column, (name, cells) in enumerate(columns):
            header = QTableWidgetItem(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 100))
            header.setToolTip(tooltip(name))
            header.setData(VALUE_ROLE, name)
            self.setHorizontalHeaderItem(column, header)
            for row, cell in enumerate(cells):
                self._fill(row, column, cell)
        self.resizeColumnsToContents()
        self._explain(self.item(*self._explained))

    def restyle(self, colours: Mapping[str, str]) -> None:
        self.verticalHeader().setDefaultSectionSize(px(25))
        restyle_cells(self, colours)
        self.resizeColumnsToContents()

    def wanted_width(self) -> int:
        return self.verticalHeader().sizeHint().width() + self.horizontalHeader().length() + 14

    def _figures(self, result: HrvResult) -> list[Cell]:
        phase, account = result.phase, result.quality
        span = self.tr("From {start} to {end}.").format(start=clock_text(phase.start_s), end=clock_text(phase.end_s))
        warnings = translated(join_sentences(result.verdict.warnings))
        kinds = ", ".join(f"{translated(kind)} {count}" for kind, count in account.corrections.items())
        cells = [
            Cell(
                translated(GRADE_NAMES[result.verdict.grade]),
                warnings or self.tr("Nothing speaks against its figures."),
            ),
            Cell(clock_text(phase.end_s - phase.start_s), span),
            Cell(str(account.n_beats)),
            Cell(
                str(account.n_ectopic), self.tr("Beats that are not normal: ventricular, supraventricular or unknown.")
            ),
            Cell(
                str(account.n_corrected),
                self.tr("Beats whose intervals were excluded or corrected. {kinds}").format(kinds=kinds),
            ),
            Cell(f"{account.excluded_s:.0f}", self.tr("Time in gaps and in unusable signal.")),
        ]
        for index in INDEXES:
            if (value := result.indexes[index.key]) is None:
                reason = translated(result.indexes.reasons[index.key])
                cells.append(Cell(MISSING, self.tr("Missing: {reason}.").format(reason=reason), True, ""))
            else:
                cells.append(Cell(figure(index, value), translated(index.explanation), value=value))
        return [*cells, Cell(str(len(result.verdict.warnings)), warnings, value=warnings)]

    def _changes(self, rest: HrvResult, result: HrvResult) -> list[Cell]:
        changes = (change_pct(rest.indexes[index.key], result.indexes[index.key]) for index in INDEXES)
        remark = self.tr("The change from the first rest phase.")
        figures = [
            Cell("") if pct is None else Cell(f"{pct:+z.0f} %".replace("-", "−"), remark, True, pct) for pct in changes
        ]
        return [Cell("")] * (len(self._titles) - len(figures) - 1) + [*figures, Cell("")]

    def _fill(self, row: int, column: int, cell: Cell) -> None:
        if (item := self.item(row, column)) is None:
            item = QTableWidgetItem()
            item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(row, column, item)
        item.setText(cell.text)
        item.setData(VALUE_ROLE, cell.value)
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, cell.remark)
        item.setToolTip(tooltip(cell.remark) if cell.text == MISSING or row == VERDICT_ROW else "")
        item.setData(Qt.ItemDataRole.ForegroundRole, QColor(COLOURS.muted) if cell.muted else None)

    def _explain(self, item: QTableWidgetItem | None, *_: object) -> None:
        if item and (remark := item.data(Qt.ItemDataRole.AccessibleDescriptionRole)):
            self._explained = item.row(), item.column()
            self.explained.emit(f"{self._titles[item.row()]}. {remark}")
