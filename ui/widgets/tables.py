"""Tables that can be copied into a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from itertools import product

from PySide6.QtCore import QAbstractItemModel, QCoreApplication, Qt
from PySide6.QtGui import QAction, QColor, QFont, QFontMetrics, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QTableView, QTableWidget, QTableWidgetItem

from app.common.i18n import translated
from app.reports.document import Table
from app.reports.spreadsheets import spreadsheet_cell
from processing.messages import Message
from ui.theme.appearance import px
from ui.theme.colours import COLOURS
from ui.widgets.basic import action

CELL_MARGINS_PX = 22
CORNER = "corner"  # a property of the view: the text of the top left cell
VALUE_ROLE = Qt.ItemDataRole.UserRole + 1  # what is copied, where that is more exact than what is shown


class TextTable(QTableWidget):
    """Rows of text to read, select and copy."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.copy_all = make_copyable(self)

    def fill(self, titles: Sequence[str], rows: Sequence[Sequence[str | tuple[str, str]]]) -> None:
        """A cell is its text, or that and the role of its colour."""
        self.setColumnCount(len(titles))
        for place in range(len(titles)):
            self.showColumn(place)  # a hidden one would not be measured
        self.setHorizontalHeaderLabels(list(titles))
        self.setRowCount(len(rows))
        for line, cells in enumerate(rows):
            for place, cell in enumerate(cells):
                item = QTableWidgetItem(cell if isinstance(cell, str) else cell[0])
                if not isinstance(cell, str):
                    item.setForeground(QColor(getattr(COLOURS, cell[1])))
                self.setItem(line, place, item)
        self._fit()

    def show_table(self, table: Table) -> None:
        """One of a report's."""
        self.fill([translated(title) for title in table.header], [[_said(cell) for cell in row] for row in table.rows])
        bold, right = QFont(), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        bold.setWeight(QFont.Weight.DemiBold)
        figures = [k for k in range(table.text_columns, self.columnCount()) if table.header[k]]
        for line, place in product(range(-1, self.rowCount()), range(self.columnCount())):
            if item := self.item(line, place) if line >= 0 else self.horizontalHeaderItem(place):
                if place in figures:
                    item.setTextAlignment(right)
                if line in table.strong and place == 0:
                    item.setFont(bold)
        self.horizontalHeader().setStretchLastSection(self.columnCount() - 1 not in figures)
        self._fit()

    def lacking_width(self) -> int:
        """By how much it is too narrow to show every column."""
        return max(0, self.horizontalHeader().length() - self.viewport().width())

    def restyle(self, colours: Mapping[str, str]) -> None:
        restyle_cells(self, colours)
        self._fit()

    def _fit(self) -> None:
        self.verticalHeader().setDefaultSectionSize(px(30))
        spare_px = 0 if self.property("role") == "dense" else 10
        for place in range(self.columnCount() - self.horizontalHeader().stretchLastSection()):
            self.resizeColumnToContents(place)
            self.setColumnWidth(place, min(self.columnWidth(place) + spare_px, px(480)))


def _said(cell: str) -> str:
    return translated(cell) if isinstance(cell, Message) else cell


def width_for(*texts: str) -> int:
    """Of a column that can show each as its title. Systems' fonts differ in width by a fifth."""
    bold = QFont()
    bold.setWeight(QFont.Weight.DemiBold)
    return max(map(QFontMetrics(bold).horizontalAdvance, texts)) + CELL_MARGINS_PX


def restyle_cells(table: QTableWidget, colours: Mapping[str, str]) -> None:
    for line, place in product(range(table.rowCount()), range(table.columnCount())):
        if (item := table.item(line, place)) and item.data(Qt.ItemDataRole.ForegroundRole):
            item.setForeground(QColor(colours.get(item.foreground().color().name(), COLOURS.ink)))


def make_copyable(view: QTableView) -> QAction:
    """Gives it the copy key and a menu. Returns the action that copies all of it."""
    texts = (QCoreApplication.translate("Tables", "Copy"), QCoreApplication.translate("Tables", "Copy the whole table"))
    selection = action(view, texts[0], lambda: _copy(view, whole=False), QKeySequence.StandardKey.Copy)
    selection.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    return action(view, texts[1], lambda: _copy(view, whole=True), icon_name="content-copy")


def _copy(view: QTableView, *, whole: bool) -> None:
    """With its headings. Of a single selected cell, the whole table is what a person wants."""
    model: QAbstractItemModel = view.model()
    selected = view.selectionModel().selectedIndexes()
    rows, columns = sorted({index.row() for index in selected}), sorted({index.column() for index in selected})
    if whole or len(selected) < 2:
        rows, columns = list(range(model.rowCount())), list(range(model.columnCount()))

    def either(value: object, shown: object) -> str:
        return spreadsheet_cell(shown if value is None else value)

    def heading(section: int, side: Qt.Orientation) -> str:
        return either(model.headerData(section, side, VALUE_ROLE), model.headerData(section, side))

    table = [[either(view.property(CORNER), ""), *(heading(column, Qt.Orientation.Horizontal) for column in columns)]]
    for row in rows:
        cells = (model.index(row, column) for column in columns)
        table.append([heading(row, Qt.Orientation.Vertical), *(either(c.data(VALUE_ROLE), c.data()) for c in cells)])
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        line[view.verticalHeader().isHidden() :] for line in table
    )
    QGuiApplication.clipboard().setText(text.getvalue())
