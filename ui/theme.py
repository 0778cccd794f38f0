"""Colours, type and icons."""

from dataclasses import asdict, dataclass
from importlib.resources import files
from string import Template

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from app.analysis import SELECTION, WHOLE
from app.annotations import FATIGUE, REST


@dataclass(frozen=True)
class Colours:
    page: str = "#eef1f3"
    card: str = "#ffffff"
    line: str = "#cfd6db"
    grid: str = "#e6eaed"
    ink: str = "#14212b"
    muted: str = "#4f5f6b"
    faint: str = "#8b98a2"
    accent: str = "#0b6e66"
    accent_dark: str = "#08544e"
    accent_wash: str = "#dcefec"
    bar: str = "#14212b"
    bar_ink: str = "#c6d2da"
    bar_chosen: str = "#273a48"
    alarm: str = "#b3261e"
    alarm_wash: str = "#fde7e5"
    caution: str = "#8a5200"
    caution_wash: str = "#fff2d4"
    doubt: str = "#c26a00"
    manual: str = "#b4238c"


COLOURS = Colours()
# Told apart with any kind of colour vision; a phase is always named as well.
PHASE_COLOURS = {REST: "#1769b0", FATIGUE: "#c8500a", "work": "#2e7d4f", WHOLE: "#3f6c80", SELECTION: "#7250a8"}
OTHER_PHASE_COLOURS = ("#7250a8", "#8a6d00", "#00778a", "#a23b5a", "#55636e")


def phase_colour(label: str) -> str:
    return PHASE_COLOURS.get(label.casefold()) or OTHER_PHASE_COLOURS[sum(map(ord, label)) % len(OTHER_PHASE_COLOURS)]


def tint(colour: str, alpha: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(alpha)
    return tinted


def icon(name: str, colour: str = COLOURS.ink) -> QIcon:
    return QIcon(qtawesome.icon(f"mdi6.{name}", color=colour, color_disabled=COLOURS.faint))


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.styleHints().setColorScheme(Qt.ColorScheme.Light)
    palette = QPalette(QColor(COLOURS.card), QColor(COLOURS.page))
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), COLOURS.ink),
        ((role.Highlight,), COLOURS.accent_wash),
        ((role.Accent,), COLOURS.accent),
        ((role.PlaceholderText,), COLOURS.faint),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(COLOURS.faint))
    application.setPalette(palette)
    font = application.font()
    font.setPixelSize(14)
    application.setFont(font)
    folder = files("resources")
    sheet = Template((folder / "window.qss").read_text(encoding="utf-8"))
    application.setStyleSheet(sheet.substitute(asdict(COLOURS), resources=str(folder).replace("\\", "/")))
