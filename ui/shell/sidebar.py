"""The side bar: one button a page, and a sign that a recording runs, whichever page is shown."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QFrame, QSizePolicy, QToolButton, QWidget

from app.common.time_format import clock_text
from ui.shell.pages import RECORD, REVIEW, STUDY
from ui.theme.appearance import icon
from ui.widgets.basic import action, column, label, lay_out, tool


class Sidebar(QFrame):
    def __init__(self, window: QWidget, choose: Callable[[str], None]) -> None:
        super().__init__()
        self.setObjectName("pages")
        pages = (
            (RECORD, self.tr("Record"), "heart-pulse"),
            (REVIEW, self.tr("Review"), "chart-line"),
            (STUDY, self.tr("Study"), "folder-table-outline"),
        )
        self.page_actions: dict[str, QAction] = {}
        group = QActionGroup(self)
        for number, (name, title, icon_name) in enumerate(pages, 1):
            page_action = self.page_actions[name] = action(window, title, partial(choose, name), f"Ctrl+{number}")
            page_action.setIcon(icon(icon_name, "bar_ink"))
            page_action.setIconVisibleInMenu(False)
            page_action.setCheckable(True)
            group.addAction(page_action)
        self._recording = label(wrap=True)
        self._recording.setObjectName("recording")
        self._recording.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._recording.hide()
        lay_out(self, column(*map(_button, self.page_actions.values()), None, self._recording, spacing=0))

    def show_page(self, name: str) -> None:
        self.page_actions[name].setChecked(True)

    def show_recording(self, time_s: float | None) -> None:
        """Show for how long a recording has run; None hides the sign."""
        self._recording.setVisible(time_s is not None)
        if time_s is not None:
            self._recording.setText(self.tr("● REC") + "\n" + clock_text(time_s))


def _button(page_action: QAction) -> QToolButton:
    button = tool(page_action)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
    button.setIconSize(QSize(26, 26))
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button
