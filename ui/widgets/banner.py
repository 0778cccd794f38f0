"""A message across a page. Unlike a dialog, it never stands between an operator and the keys."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton

from app.common.i18n import translated
from processing.messages import Message
from ui.theme.appearance import icon
from ui.widgets.basic import Symbol, action, button, label, lay_out, row, styled, tool

Offer = tuple[str, Callable[[], Any]]
SYMBOLS = {
    "good": ("check-circle", "accent"),
    "caution": ("alert", "caution"),
    "alarm": ("alert-octagon", "alarm"),
    "siren": ("alarm-light", "card"),
}
MAX_LINES = 4


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self._symbol = Symbol(22)
        self._label = label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._offers = row()
        self._buttons: list[QPushButton] = []
        self._dismiss = tool(action(self, self.tr("Dismiss"), self.clear, icon_name="close"), role="quiet")
        self._lasting = False
        lay_out(styled(self, role="banner"), row(self._symbol, (self._label, 1), self._offers, self._dismiss), 7)
        self.hide()

    @property
    def text(self) -> str:
        return self._label.text()

    def say(self, text: str, tone: str = "good", *offers: Offer, dismissable: bool = True) -> None:
        self.clear()
        lines = (translated(text) if isinstance(text, Message) else text).splitlines()
        if len(lines) > MAX_LINES + 1:
            lines[MAX_LINES:] = [self.tr("… and {count} more.").format(count=len(lines) - MAX_LINES)]
        self._label.setText("\n".join(lines))
        self._symbol.set_icon(icon(*SYMBOLS[tone]))
        styled(self._label, role="siren" if tone == "siren" else "")
        self._buttons = [button(title, chosen) for title, chosen in offers]
        for offer in self._buttons:
            self._offers.addWidget(offer)
        self._dismiss.setVisible(dismissable)
        styled(self, tone=tone).show()

    def alarm(self, text: str) -> None:
        self.say(text, "alarm")

    def show_while(self, trouble: Message | None) -> None:
        """For trouble that is polled: it shows for just as long as it lasts."""
        if trouble is None and self._lasting:
            self.clear()
        elif trouble is not None and translated(trouble) != self.text:
            self.say(trouble, "alarm", dismissable=False)
            self._lasting = True

    def clear(self) -> None:
        self.hide()
        self._label.clear()
        self._lasting = False
        while self._buttons:
            offer = self._buttons.pop()
            offer.setParent(None)
            offer.deleteLater()
