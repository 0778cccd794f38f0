"""The View menu: the theme and the size of the type."""

from functools import partial
from typing import Any, cast

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from ui.theme.appearance import Appearance, apply_appearance
from ui.theme.colours import THEMES
from ui.widgets.basic import action


class AppearanceMenu(QMenu):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setTitle(self.tr("&View"))
        self._look = Appearance.load()
        titles = self.tr("&Light"), self.tr("&Dark"), self.tr("&Sunlight")
        self._themes = {
            name: action(window, title, partial(self._change, theme=name))
            for name, title in zip(THEMES, titles, strict=True)
        }
        self._large = action(window, self.tr("Large &type"), self._toggle_type, "F8")
        group = QActionGroup(self)
        for choice in self._themes.values():
            self.addAction(group.addAction(choice))
        self.addAction(action(window, self.tr("&Next theme"), self._next_theme, "F7"))
        self.addSeparator()
        self.addAction(self._large)
        for choice in (*self._themes.values(), self._large):
            choice.setCheckable(True)
        self._themes[self._look.theme].setChecked(True)
        self._large.setChecked(self._look.large_type)

    def _next_theme(self) -> None:
        names = list(THEMES)
        self._themes[names[(names.index(self._look.theme) + 1) % len(names)]].trigger()

    def _toggle_type(self) -> None:
        self._change(large_type=self._large.isChecked())

    def _change(self, **changes: Any) -> None:
        self._look = self._look._replace(**changes)
        self._look.save()
        apply_appearance(cast(QApplication, QApplication.instance()), self._look)
