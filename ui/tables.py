"""A table that can be copied into a spreadsheet."""

import csv
import io

from PySide6.QtCore import QAbstractItemModel, QCoreApplication, Qt
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QTableView

from app.reports.tables import spreadsheet_cell
from ui.widgets import action

CORNER = "corner"  # a property of the view: the text of the top left cell
VALUE_ROLE = Qt.ItemDataRole.UserRole + 1  # what is copied, where that is more exact than what is shown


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
