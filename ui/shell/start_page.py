"""What the window shows until a study is open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from ui.shell.menus import Commands
from ui.shell.window_state import recent_studies
from ui.theme.appearance import px
from ui.widgets.basic import ElidedLabel, IconLabel, boxed, button, card, column, label, lay_out, row
from ui.widgets.text import escape_mnemonic, tooltip
from ui.widgets.tooltips import set_tooltips


class StartPage(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        buttons = (
            _large_button(self.tr("New study…"), commands.new_study, "folder-plus-outline"),
            _large_button(self.tr("Open a study…"), commands.choose_study, "folder-open-outline"),
            _large_button(self.tr("Open recordings…"), commands.choose_recordings, "tray-arrow-down"),
            _large_button(self.tr("Try the demo"), commands.open_demo, "play-circle-outline"),
        )
        set_tooltips(
            (buttons[0], self.tr("A folder for the recordings, subjects and results of one study.")),
            (buttons[1], self.tr("Go on with one of yours, or with one from another laptop.")),
            (buttons[2], self.tr("ECG, pulse or RR files that you have. You can also drop them here.")),
            (buttons[3], self.tr("A simulated sensor and a small simulated study. It needs no hardware.")),
        )
        rows = [row(offer, (label(offer.toolTip(), "muted", wrap=True), 1), spacing=16) for offer in buttons]
        cards = [card(*rows, spacing=10, margin=16)]
        recent = [self._recent(folder, commands.open_folder) for folder in recent_studies()]
        if recent:
            cards.append(card(label(self.tr("Recent studies"), "heading"), *recent, spacing=6, margin=16))
        logo = IconLabel(56)
        logo.set_icon(self.windowIcon())
        slogan = label(self.tr("From the electrode to the results table, offline."), "muted")
        header = row(logo, column(label("Fieldbeat", "large"), slogan, spacing=0), None, spacing=16)
        caution = self.tr(
            "A research tool, not a medical device. With a wired sensor on a person, run the laptop "
            "on its battery or use an isolator."
        )
        content = boxed(column(header, *cards, label(caution, "hint", wrap=True), spacing=14))
        content.setFixedWidth(px(760))
        lay_out(self, column(None, row(None, content, None), None), 12)
        self.setFocusProxy(buttons[0])

    def _recent(self, folder: Path, open_folder: Callable[[Path], None]) -> QWidget:
        name = self.fontMetrics().elidedText(folder.name, Qt.TextElideMode.ElideMiddle, px(190))
        offer = button(escape_mnemonic(name), partial(open_folder, folder), "recent", tip=tooltip(str(folder)))
        offer.setAutoDefault(True)
        place = ElidedLabel(str(folder), "muted")
        if not folder.is_dir():
            place.setText(self.tr("Not found. Is its disk plugged in? {folder}").format(folder=folder))
        place.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        return boxed(row(offer, (place, 1), spacing=16))


def _large_button(title: str, clicked: Callable[[], None], icon_name: str) -> QPushButton:
    offer = button(f"  {title}", clicked, "way", icon_name)
    offer.setAccessibleName(title)
    offer.setIconSize(QSize(22, 22))
    offer.setAutoDefault(True)  # Enter presses it
    return offer
