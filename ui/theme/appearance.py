"""The window's look: its theme, the size of its type, and its icons. All can change while it runs."""

import re
from dataclasses import asdict
from functools import cache
from importlib.resources import files
from string import Template
from typing import NamedTuple, Self

import qtawesome
from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QMainWindow

from ui.theme.colours import COLOURS, DARK, THEMES, counterparts

TEXT_PX = 14
LARGER = 1.2
_ICON_COLOURS = {role: QColor(colour) for role, colour in asdict(COLOURS).items()}  # an icon reads its own when painted


class Look(NamedTuple):
    theme: str = "light"
    large_type: bool = False

    @classmethod
    def remembered(cls) -> Self:
        theme = str(QSettings().value("look/theme", ""))
        return cls(theme if theme in THEMES else "light", bool(QSettings().value("look/large_type", False, bool)))

    def remember(self) -> None:
        for key, value in self._asdict().items():
            QSettings().setValue(f"look/{key}", value)


def px(size: int) -> int:
    """A size that goes with the type."""
    return round(size * QApplication.font().pixelSize() / TEXT_PX)


def icon(name: str, role: str = "ink") -> QIcon:
    return QIcon(_icon_font().icon(f"mdi6.{name}", color=_ICON_COLOURS[role], color_disabled=_ICON_COLOURS["faint"]))


@cache
def _icon_font() -> qtawesome.IconicFont:
    """Left to itself, qtawesome loads twelve fonts, and on Windows installs them."""
    folder, names = qtawesome.get_fonts_info()
    name = next(name for name in names if name.startswith("materialdesignicons6"))
    return qtawesome.IconicFont(
        ("mdi6", name, name.replace("webfont", "webfont-charmap").replace(".ttf", ".json"), folder)
    )


def apply_look(application: QApplication, look: Look) -> None:
    """A widget that paints for itself follows through a method `restyle`, which is given the new colour of each old."""
    colours = THEMES[look.theme]
    changed = counterparts(COLOURS, colours)
    for role, colour in asdict(colours).items():
        setattr(COLOURS, role, colour)
        _ICON_COLOURS[role].setRgb(QColor(colour).rgb())
    application.styleHints().setColorScheme(Qt.ColorScheme.Dark if colours is DARK else Qt.ColorScheme.Light)
    windows = [window for window in application.topLevelWidgets() if isinstance(window, QMainWindow)]
    for window in windows:
        window.setStyleSheet("")  # or widgets keep the palette that they were polished with
    application.setPalette(_palette())
    font = application.font()
    font.setPixelSize(round(TEXT_PX * (LARGER if look.large_type else 1)))
    application.setFont(font)
    for window in windows:
        window.setStyleSheet(style_sheet())
    for widget in application.allWidgets():
        if hasattr(type(widget), "restyle"):
            widget.restyle(changed)  # type: ignore[attr-defined]


def _palette() -> QPalette:
    palette, role = QPalette(QColor(COLOURS.card), QColor(COLOURS.page)), QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), COLOURS.ink),
        ((role.Base,), COLOURS.card),
        ((role.Highlight,), COLOURS.accent_wash),
        ((role.Accent,), COLOURS.accent),
        ((role.PlaceholderText,), COLOURS.faint),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(COLOURS.faint))
    return palette


def style_sheet() -> str:
    """For the window rather than the application, under whose sheet building a page takes twice as long."""
    folder = files("resources")
    sheet = Template((folder / "window.qss").read_text(encoding="utf-8"))
    text = sheet.substitute(asdict(COLOURS), resources=str(folder).replace("\\", "/"))
    return re.sub(r"\b(\d+)tx\b", lambda size: f"{px(int(size[1]))}px", text)
