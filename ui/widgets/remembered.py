"""Controls that come back as they were left. Each function sets one, and then follows it."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtWidgets import QComboBox, QSplitter, QTabBar, QTableView, QTabWidget

from app.settings.analysis_plan import Plan, plan_from
from processing.messages import UserError


def key_of_study(folder: Path, name: str) -> str:
    return f"studies/{quote(str(folder), safe='')}/{name}"


def recalled_number(key: str, otherwise: int) -> int:
    text = str(QSettings().value(key))
    return int(text) if text.isdecimal() and len(text) < 9 else otherwise


def remember_plan(key: str, chosen: Plan, instead_of: Plan) -> None:
    QSettings().setValue(key, json.dumps([repr(instead_of), asdict(chosen)]))


def recalled_plan(key: str, otherwise: Plan) -> Plan:
    """A choice holds only as long as the plan that it replaced is the preset's."""
    with suppress(ValueError, TypeError, AttributeError, UserError):
        instead_of, chosen = json.loads(str(QSettings().value(key)))
        if instead_of == repr(otherwise):
            return plan_from(chosen)
    return otherwise


def remember_tab(tabs: QTabWidget | QTabBar, key: str) -> None:
    tabs.setCurrentIndex(recalled_number(key, 0))
    tabs.currentChanged.connect(lambda index: QSettings().setValue(key, index))


def remember_choice(box: QComboBox, key: str) -> None:
    if (index := box.findData(QSettings().value(key))) >= 0:
        box.setCurrentIndex(index)
    box.activated.connect(lambda: QSettings().setValue(key, box.currentData()))


def remember_sorting(table: QTableView, key: str) -> None:
    def keep(column: int, order: Qt.SortOrder) -> None:
        QSettings().setValue(f"{key}/column", column)
        QSettings().setValue(f"{key}/falling", int(order == Qt.SortOrder.DescendingOrder))

    header = table.horizontalHeader()
    if 0 <= (column := recalled_number(f"{key}/column", -1)) < header.count():
        is_falling = recalled_number(f"{key}/falling", 0)
        table.sortByColumn(column, Qt.SortOrder.DescendingOrder if is_falling else Qt.SortOrder.AscendingOrder)
    header.sortIndicatorChanged.connect(keep)


class Splitter(QSplitter):
    """Where it was dragged to is kept, for each of its arrangements."""

    def __init__(self, orientation: Qt.Orientation = Qt.Orientation.Horizontal) -> None:
        super().__init__(orientation, childrenCollapsible=False, handleWidth=8)
        self._key = ""
        self.splitterMoved.connect(lambda: QSettings().setValue(self._key, self.saveState()))

    def recall(self, key: str, shares: list[int]) -> None:
        """`shares` apply until it is first dragged."""
        self._key, state = key, QSettings().value(key)
        if not (isinstance(state, QByteArray) and self.restoreState(state)):
            self.setSizes(shares)
