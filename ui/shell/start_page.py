"""What the window shows until a study is open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from ui.shell.window_state import recent_studies
from ui.theme.appearance import px
from ui.widgets.basic import ElidedLabel, Symbol, boxed, button, card, column, label, lay_out, row
from ui.widgets.text import on_button, tooltip


class Beginnings(NamedTuple):
    new_study: Callable[[], None]
    choose_study: Callable[[], None]
    choose_recordings: Callable[[], None]
    open_demo: Callable[[], None]
    open_folder: Callable[[Path], None]


class StartPage(QWidget):
    def __init__(self, begin: Beginnings) -> None:
        super().__init__()
        offers = (
            (
                self.tr("New study…"),
                "folder-plus-outline",
                begin.new_study,
                self.tr("A folder for the recordings, subjects and results of one study."),
            ),
            (
                self.tr("Open a study…"),
                "folder-open-outline",
                begin.choose_study,
                self.tr("Go on with one of yours, or with one from another laptop."),
            ),
            (
                self.tr("Open recordings…"),
                "tray-arrow-down",
                begin.choose_recordings,
                self.tr("ECG, pulse or RR files that you have. You can also drop them here."),
            ),
            (
                self.tr("Try the demo"),
                "play-circle-outline",
                begin.open_demo,
                self.tr("A simulated sensor and a small simulated study. It needs no hardware."),
            ),
        )
        self._buttons = [self._offer(title, chosen, icon_name, advice) for title, icon_name, chosen, advice in offers]
        ways = (
            row(offer, (label(advice, "muted", wrap=True), 1), spacing=16)
            for offer, (*_, advice) in zip(self._buttons, offers, strict=True)
        )
        recent = [self._recent(folder, begin.open_folder) for folder in recent_studies()]
        logo = Symbol(56)
        logo.set_icon(self.windowIcon())
        names = column(
            label("Fieldbeat", "large"),
            label(self.tr("From the electrode to the results table, offline."), "muted"),
            spacing=0,
        )
        content = boxed(
            column(
                row(logo, names, None, spacing=16),
                card(*ways, spacing=10, margin=16),
                *([card(label(self.tr("Recent studies"), "heading"), *recent, spacing=6, margin=16)] if recent else []),
                label(
                    self.tr(
                        "A research tool, not a medical device. With a wired sensor on a person, run the laptop "
                        "on its battery or use an isolator."
                    ),
                    "hint",
                    wrap=True,
                ),
                spacing=14,
            )
        )
        content.setFixedWidth(px(760))
        lay_out(self, column(None, row(None, content, None), None), 12)
        self.setFocusProxy(self._buttons[0])

    def _offer(self, title: str, chosen: Callable[[], None], icon_name: str, tip: str) -> QPushButton:
        offer = button(f"  {title}", chosen, "way", icon_name, tip)
        offer.setAccessibleName(title)
        offer.setIconSize(QSize(22, 22))
        offer.setAutoDefault(True)  # Enter presses it
        return offer

    def _recent(self, folder: Path, open_folder: Callable[[Path], None]) -> QWidget:
        name = self.fontMetrics().elidedText(folder.name, Qt.TextElideMode.ElideMiddle, px(190))
        offer = button(on_button(name), partial(open_folder, folder), "recent", tip=tooltip(str(folder)))
        offer.setAutoDefault(True)
        is_there = folder.is_dir()
        place = (
            str(folder) if is_there else self.tr("Not found. Is its disk plugged in? {folder}").format(folder=folder)
        )
        where = ElidedLabel(place, "muted")
        where.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        return boxed(row(offer, (where, 1), spacing=16))
