"""The window's theme, text size and icons. All can change while it runs."""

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

from ui.theme.colours import COLOURS, DARK, THEMES, colour_map

TEXT_PX = 14
LARGE_TYPE_FACTOR = 1.2
_ICON_COLOURS = {role: QColor(colour) for role, colour in asdict(COLOURS).items()}  # icons read these when painted


class Appearance(NamedTuple):
    """The user's choice of theme and text size."""

    theme: str = "light"
    large_type: bool = False

    @classmethod
    def load(cls) -> Self:
        """The saved choice, or the default."""
        theme = str(QSettings().value("look/theme", ""))
        return cls(theme if theme in THEMES else "light", bool(QSettings().value("look/large_type", False, bool)))

    def save(self) -> None:
        """Save the choice in the user's settings."""
        for key, value in self._asdict().items():
            QSettings().setValue(f"look/{key}", value)


def px(size: int) -> int:
    """A size in pixels, scaled with the text size."""
    return round(size * QApplication.font().pixelSize() / TEXT_PX)


def icon(name: str, role: str = "ink") -> QIcon:
    """A Material Design icon, in the colour of that role. It follows a change of theme."""
    return QIcon(_icon_font().icon(f"mdi6.{name}", color=_ICON_COLOURS[role], color_disabled=_ICON_COLOURS["faint"]))


@cache
def _icon_font() -> qtawesome.IconicFont:
    """Load the one icon font. By default qtawesome loads twelve fonts, and on Windows installs them."""
    folder, names = qtawesome.get_fonts_info()
    name = next(name for name in names if name.startswith("materialdesignicons6"))
    charmap = name.replace("webfont", "webfont-charmap").replace(".ttf", ".json")
    return qtawesome.IconicFont(("mdi6", name, charmap, folder))


def apply_appearance(application: QApplication, look: Appearance) -> None:
    """Apply a theme and text size to the running application.

    A widget that paints itself follows through its method `restyle`, which gets a map from old to new colours.
    """
    colours = THEMES[look.theme]
    changed = colour_map(COLOURS, colours)
    for role, colour in asdict(colours).items():
        setattr(COLOURS, role, colour)
        _ICON_COLOURS[role].setRgb(QColor(colour).rgb())
    application.styleHints().setColorScheme(Qt.ColorScheme.Dark if colours is DARK else Qt.ColorScheme.Light)
    windows = [window for window in application.topLevelWidgets() if isinstance(window, QMainWindow)]
    for window in windows:
        window.setStyleSheet("")  # or widgets keep the palette that they were polished with
    application.setPalette(_palette())
    font = application.font()
    font.setPixelSize(round(TEXT_PX * (LARGE_TYPE_FACTOR if look.large_type else 1)))
    application.setFont(font)
    for window in windows:
        window.setStyleSheet(style_sheet())
    for widget in application.allWidgets():
        if hasattr(type(widget), "restyle"):
            widget.restyle(changed)  # type: ignore[attr-defined]


def _palette() -> QPalette:
    palette = QPalette(QColor(COLOURS.card), QColor(COLOURS.page))
    for role in (QPalette.ColorRole.WindowText, QPalette.ColorRole.Text, QPalette.ColorRole.ButtonText):
        palette.setColor(role, QColor(COLOURS.ink))
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(COLOURS.faint))
    palette.setColor(QPalette.ColorRole.HighlightedText, QColor(COLOURS.ink))
    palette.setColor(QPalette.ColorRole.Base, QColor(COLOURS.card))
    palette.setColor(QPalette.ColorRole.Highlight, QColor(COLOURS.accent_wash))
    palette.setColor(QPalette.ColorRole.Accent, QColor(COLOURS.accent))
    palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(COLOURS.faint))
    return palette


def style_sheet() -> str:
    """The style sheet in the current theme and text size.

    Set it on a window: with a sheet on the application, building a page takes twice as long.
    """
    folder = files("resources")
    sheet = Template((folder / "window.qss").read_text(encoding="utf-8"))
    text = sheet.substitute(asdict(COLOURS), resources=str(folder).replace("\\", "/"))
    return re.sub(r"\b(\d+)tx\b", lambda size: f"{px(int(size[1]))}px", text)
