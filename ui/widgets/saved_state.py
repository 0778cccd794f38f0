"""Restoring controls as the user left them. They are kept in QSettings."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtWidgets import QComboBox, QSplitter, QTabBar, QTableView, QTabWidget

from app.settings.analysis_plan import Plan, plan_from
from processing.messages import UserError


def study_key(folder: Path, name: str) -> str:
    """The settings key for a value that is kept for each study."""
    return f"studies/{quote(str(folder), safe='')}/{name}"


def saved_number(key: str, default: int) -> int:
    """The whole number saved under the key, or the default if there is none or it is invalid."""
    text = str(QSettings().value(key))
    return int(text) if text.isdecimal() and len(text) < 9 else default


def save_plan(key: str, chosen: Plan, replaced: Plan) -> None:
    """Save the plan that the user chose, with the preset's plan that it replaces."""
    QSettings().setValue(key, json.dumps([repr(replaced), asdict(chosen)]))


def saved_plan(key: str, default: Plan) -> Plan:
    """The saved plan, if the plan that it replaced is still the default. Otherwise the default."""
    with suppress(ValueError, TypeError, AttributeError, UserError):
        replaced, chosen = json.loads(str(QSettings().value(key)))
        if replaced == repr(default):
            return plan_from(chosen)
    return default


def remember_tab(tabs: QTabWidget | QTabBar, key: str) -> None:
    """Restore the current tab, and save it whenever it changes."""
    tabs.setCurrentIndex(saved_number(key, 0))
    tabs.currentChanged.connect(lambda index: QSettings().setValue(key, index))


def remember_choice(box: QComboBox, key: str) -> None:
    """Restore the selected value, and save it whenever the user chooses one."""
    index = box.findData(QSettings().value(key))
    if index >= 0:
        box.setCurrentIndex(index)
    box.activated.connect(lambda: QSettings().setValue(key, box.currentData()))


def remember_sorting(table: QTableView, key: str) -> None:
    """Restore the sort column and order, and save them whenever they change."""

    def save(column: int, order: Qt.SortOrder) -> None:
        QSettings().setValue(f"{key}/column", column)
        QSettings().setValue(f"{key}/falling", int(order == Qt.SortOrder.DescendingOrder))

    header = table.horizontalHeader()
    column = saved_number(f"{key}/column", -1)
    if 0 <= column < header.count():
        is_descending = saved_number(f"{key}/falling", 0)
        table.sortByColumn(column, Qt.SortOrder.DescendingOrder if is_descending else Qt.SortOrder.AscendingOrder)
    header.sortIndicatorChanged.connect(save)


class Splitter(QSplitter):
    """A splitter that saves its position when it is dragged."""

    def __init__(self, orientation: Qt.Orientation = Qt.Orientation.Horizontal) -> None:
        super().__init__(orientation, childrenCollapsible=False, handleWidth=8)
        self._key = ""
        self.splitterMoved.connect(lambda: QSettings().setValue(self._key, self.saveState()))

    def restore(self, key: str, default_sizes: list[int]) -> None:
        """Restore the position saved under the key, and save to that key from now on."""
        self._key = key
        state = QSettings().value(key)
        if not (isinstance(state, QByteArray) and self.restoreState(state)):
            self.setSizes(default_sizes)
