"""The Help menu's dialogs."""

import math
import re
from typing import Protocol, runtime_checkable

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QAction, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QGridLayout, QMessageBox, QWidget

from acquisition.file_errors import os_errors_about
from app import __version__
from app.common.paths import log_path
from ui.widgets.basic import boxed, column, label, lay_out, scrolled
from ui.widgets.dialogs import InfoDialog

ROWS_PER_COLUMN = 20
MNEMONIC = re.compile(r"\(&\w\)|&")  # Chinese has its letter in brackets


@runtime_checkable
class HasGestures(Protocol):
    def gestures(self) -> dict[str, str]:
        """What each mouse gesture does in this widget."""


def active_actions(window: QWidget) -> list[QAction]:
    """The actions whose keys work now: the shown page's first, then the window's."""
    actions = (action for widget in _visible_widgets(window) for action in widget.actions() if action.shortcuts())
    return list(dict.fromkeys(actions))


def _visible_widgets(window: QWidget) -> list[QWidget]:
    children = window.findChildren(QWidget)
    return [*(child for child in children if child.isVisible() and child.window() is window), window]


class KeysDialog(InfoDialog):
    """Lists the keys of the page. They are read from the actions themselves, so the list cannot be out of date."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle(self.tr("Keys of this page"))
        native = QKeySequence.SequenceFormat.NativeText
        keys = {a.shortcut().toString(native): MNEMONIC.sub("", a.text()).rstrip("…") for a in active_actions(window)}
        for widget in _visible_widgets(window):
            if isinstance(widget, HasGestures):
                keys |= widget.gestures()
        rows = min(len(keys), max(ROWS_PER_COLUMN, math.ceil(len(keys) / 3)))
        grid = QGridLayout()
        grid.setHorizontalSpacing(18)
        for position, (key, title) in enumerate(keys.items()):
            across, down = divmod(position, rows)
            grid.addWidget(label(key, "keycap"), down, 2 * across)
            grid.addWidget(label(title), down, 2 * across + 1)
        content = boxed(grid)
        lay_out(self, column((scrolled(content), 1), self.buttons), 16)
        self.resize((content.sizeHint() + QSize(60, 100)).boundedTo(window.size()))


def show_log() -> None:
    """Open the log's folder, since not every system has a program for a .log file."""
    with os_errors_about(log_path(), writing=True):
        log_path().parent.mkdir(parents=True, exist_ok=True)
    QDesktopServices.openUrl(QUrl.fromLocalFile(log_path().parent))


def show_about(window: QWidget) -> None:
    """Show the version and the licence."""
    text = window.tr(
        "Fieldbeat {version}\n\nA research tool for fatigue studies. It is not a medical device.\n\n"
        "It is free software under the MIT licence, and uses Qt under the LGPL. Nothing leaves this computer.",
    )
    box = QMessageBox(window, text=text.format(version=__version__), iconPixmap=window.windowIcon().pixmap(64))
    box.setWindowTitle(window.tr("About Fieldbeat"))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
