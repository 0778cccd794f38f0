"""A message across a page. Unlike a dialog, it never takes the keyboard from the operator."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton

from app.common.i18n import translated, translated_value
from processing.messages import Message
from ui.theme.appearance import icon
from ui.widgets.basic import IconLabel, action, button, label, lay_out, row, styled, tool

Offer = tuple[str, Callable[[], Any]]  # the text of a button, and what it does
ICONS = {
    "good": ("check-circle", "accent"),
    "caution": ("alert", "caution"),
    "alarm": ("alert-octagon", "alarm"),
    "siren": ("alarm-light", "card"),
}
MAX_LINES = 4


class Banner(QFrame):
    """Shows one message at a time, with an icon and optional buttons. It is hidden while it has none."""

    def __init__(self) -> None:
        super().__init__()
        self._icon = IconLabel(22)
        self._label = label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._button_row = row()
        self._buttons: list[QPushButton] = []
        self._dismiss = tool(action(self, self.tr("Dismiss"), self.clear, icon_name="close"), role="quiet")
        self._is_lasting = False
        lay_out(styled(self, role="banner"), row(self._icon, (self._label, 1), self._button_row, self._dismiss), 7)
        self.hide()

    @property
    def text(self) -> str:
        return self._label.text()

    def show_message(self, text: str, tone: str = "good", *offers: Offer, dismissable: bool = True) -> None:
        """Replace the message. `tone` is a key of ICONS, and each offer becomes a button."""
        self.clear()
        lines = translated_value(text).splitlines()
        if len(lines) > MAX_LINES + 1:
            lines[MAX_LINES:] = [self.tr("… and {count} more.").format(count=len(lines) - MAX_LINES)]
        self._label.setText("\n".join(lines))
        self._icon.set_icon(icon(*ICONS[tone]))
        styled(self._label, role="siren" if tone == "siren" else "")
        for title, clicked in offers:
            self._buttons.append(button(title, clicked))
            self._button_row.addWidget(self._buttons[-1])
        self._dismiss.setVisible(dismissable)
        styled(self, tone=tone).show()

    def show_error(self, text: str) -> None:
        """Show an error message."""
        self.show_message(text, "alarm")

    def set_problem(self, problem: Message | None) -> None:
        """Show a problem that cannot be dismissed, until this is called with None. For problems that are polled."""
        if problem is None and self._is_lasting:
            self.clear()
        elif problem is not None and translated(problem) != self.text:
            self.show_message(problem, "alarm", dismissable=False)
            self._is_lasting = True

    def clear(self) -> None:
        """Remove the message and hide the banner."""
        self.hide()
        self._label.clear()
        self._is_lasting = False
        while self._buttons:
            offer = self._buttons.pop()
            offer.setParent(None)
            offer.deleteLater()
