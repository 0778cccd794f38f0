"""The side bar: one button a page, and a sign that a recording runs, whichever page is shown."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QSizePolicy

from app.clock import clock_text
from app.take import Take
from ui.widgets import column, label, lay_out, tool


class Sidebar(QFrame):
    def __init__(self, pages: list[QAction]) -> None:
        super().__init__()
        self.setObjectName("pages")
        buttons = [tool(page) for page in pages]
        for button in buttons:
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setIconSize(QSize(26, 26))
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._recording = label(wrap=True)
        self._recording.setObjectName("recording")
        self._recording.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._recording.hide()
        lay_out(self, column(*buttons, None, self._recording, spacing=0))

    def show_take(self, take: Take | None, now_s: float) -> None:
        self._recording.setVisible(take is not None)
        if take:
            self._recording.setText(self.tr("● REC") + "\n" + clock_text(now_s))
