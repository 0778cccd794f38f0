"""Tables that can be copied into a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from itertools import product

from PySide6.QtCore import QCoreApplication, Qt
from PySide6.QtGui import QAction, QColor, QFont, QFontMetrics, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QTableView, QTableWidget, QTableWidgetItem

from app.common.i18n import translated, translated_value
from app.reports.document import Table
from app.reports.spreadsheets import spreadsheet_cell
from ui.theme.appearance import px
from ui.theme.colours import COLOURS
from ui.widgets.basic import ALIGN_RIGHT, action

CELL_MARGINS_PX = 22
CORNER = "corner"  # a property of the view: the text of the top left cell
VALUE_ROLE = Qt.ItemDataRole.UserRole + 1  # what is copied, where that is more exact than what is shown


class TextTable(QTableWidget):
    """Rows of text to read, select and copy."""

    def __init__(self, name: str) -> None:
        super().__init__()
        make_read_only(self, name)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.copy_all = make_copyable(self)

    def fill(self, titles: Sequence[str], rows: Sequence[Sequence[str | tuple[str, str]]]) -> None:
        """Replace the content. A cell is its text, or a pair of its text and the role of its colour."""
        self.setColumnCount(len(titles))
        for column in range(len(titles)):
            self.showColumn(column)  # a hidden one would not be measured
        self.setHorizontalHeaderLabels(list(titles))
        self.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    item = QTableWidgetItem(cell)
                else:
                    item = QTableWidgetItem(cell[0])
                    item.setForeground(QColor(getattr(COLOURS, cell[1])))
                self.setItem(row, column, item)
        self._fit()

    def show_table(self, table: Table) -> None:
        """Show a table of a report, with its numbers aligned right."""
        self.fill(list(map(translated, table.header)), [list(map(translated_value, row)) for row in table.rows])
        numeric = [k for k in range(table.text_columns, self.columnCount()) if table.header[k]]
        for column in numeric:
            cells = [self.item(row, column) for row in range(self.rowCount())]
            for cell in filter(None, [self.horizontalHeaderItem(column), *cells]):
                cell.setTextAlignment(ALIGN_RIGHT)
        for row in table.bold_rows:
            if item := self.item(row, 0):
                item.setFont(_bold_font())
        self.horizontalHeader().setStretchLastSection(self.columnCount() - 1 not in numeric)
        self._fit()

    def lacking_width(self) -> int:
        """The pixels by which it is too narrow to show every column."""
        return max(0, self.horizontalHeader().length() - self.viewport().width())

    def restyle(self, colours: Mapping[str, str]) -> None:
        """Follow a change of theme or text size."""
        restyle_cells(self, colours)
        self._fit()

    def _fit(self) -> None:
        self.verticalHeader().setDefaultSectionSize(px(30))
        spare_px = 0 if self.property("role") == "dense" else 10
        for column in range(self.columnCount() - self.horizontalHeader().stretchLastSection()):
            self.resizeColumnToContents(column)
            self.setColumnWidth(column, min(self.columnWidth(column) + spare_px, px(480)))


def _bold_font() -> QFont:
    font = QFont()
    font.setWeight(QFont.Weight.DemiBold)
    return font


def width_for(*texts: str) -> int:
    """The width of a column that can show each text as its title. Systems' fonts differ in width by a fifth."""
    return max(map(QFontMetrics(_bold_font()).horizontalAdvance, texts)) + CELL_MARGINS_PX


def make_read_only(table: QTableWidget, name: str) -> None:
    """Set a table up for reading: no editing, no grid, one line in each cell."""
    table.setAccessibleName(name)
    table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    table.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
    table.setTabKeyNavigation(False)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.horizontalHeader().setHighlightSections(False)


def restyle_cells(table: QTableWidget, colours: Mapping[str, str]) -> None:
    """Give each coloured cell its colour in the new theme."""
    for row, column in product(range(table.rowCount()), range(table.columnCount())):
        item = table.item(row, column)
        if item and item.data(Qt.ItemDataRole.ForegroundRole):
            item.setForeground(QColor(colours.get(item.foreground().color().name(), COLOURS.ink)))


def make_copyable(view: QTableView) -> QAction:
    """Give a table the copy key and a context menu. Returns the action that copies all of it."""
    texts = (QCoreApplication.translate("Tables", "Copy"), QCoreApplication.translate("Tables", "Copy the whole table"))
    selection = action(view, texts[0], lambda: _copy(view, whole=False), QKeySequence.StandardKey.Copy)
    selection.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    return action(view, texts[1], lambda: _copy(view, whole=True), icon_name="content-copy")


def _copy(view: QTableView, *, whole: bool) -> None:
    """Copy the selection, with its headings. If at most one cell is selected, copy the whole table."""
    model = view.model()
    selected = view.selectionModel().selectedIndexes()
    rows, columns = sorted({index.row() for index in selected}), sorted({index.column() for index in selected})
    if whole or len(selected) < 2:
        rows, columns = list(range(model.rowCount())), list(range(model.columnCount()))

    def text_of(value: object, shown: object) -> str:
        return spreadsheet_cell(shown if value is None else value)

    def heading(section: int, side: Qt.Orientation) -> str:
        return text_of(model.headerData(section, side, VALUE_ROLE), model.headerData(section, side))

    table = [[text_of(view.property(CORNER), ""), *(heading(column, Qt.Orientation.Horizontal) for column in columns)]]
    for row in rows:
        cells = (model.index(row, column) for column in columns)
        table.append([heading(row, Qt.Orientation.Vertical), *(text_of(c.data(VALUE_ROLE), c.data()) for c in cells)])
    text = io.StringIO()
    first_column = int(view.verticalHeader().isHidden())  # hidden row headings are not copied
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(line[first_column:] for line in table)
    QGuiApplication.clipboard().setText(text.getvalue())
