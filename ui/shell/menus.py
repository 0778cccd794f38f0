"""The menu bar, after each system's habits."""

import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from ui.forms.help_dialogs import KeysDialog, active_actions, show_about, show_log
from ui.shell.appearance_menu import LookMenu
from ui.shell.language import LanguageMenu
from ui.shell.window_state import forget_studies, recent_studies
from ui.widgets.basic import Keys, action
from ui.widgets.text import on_button

if TYPE_CHECKING:
    from ui.shell.main_window import MainWindow

Key, Role = QKeySequence.StandardKey, QAction.MenuRole


class Menus(QMenuBar):
    def __init__(self, window: "MainWindow", page_actions: list[QAction]) -> None:
        super().__init__(window)
        self._window = window
        self._needing_a_study = list(page_actions)
        self._add_file_menu()
        self._add_edit_menu()
        self.languages = LanguageMenu(window)
        self._add_view_menu(page_actions)
        self._add_help_menu()
        self.set_study_open(False)

    def set_study_open(self, is_open: bool) -> None:
        for one in self._needing_a_study:
            one.setEnabled(is_open)

    def _add_file_menu(self) -> None:
        window, menu = self._window, self.addMenu(self.tr("&File"))
        self._add(menu, self.tr("&New study…"), window.new_study, Key.New)
        self._add(menu, self.tr("&Open study…"), window.choose_study, Key.Open)
        recent = menu.addMenu(self.tr("Open &recent"))
        menu.aboutToShow.connect(partial(self._list_recent, recent))
        self._add(menu, self.tr("Open the &demo"), window.open_demo)
        menu.addSeparator()
        self._add(menu, self.tr("&Import recordings…"), window.choose_recordings, "Ctrl+I")
        self._add(menu, self.tr("Import a &folder…"), window.choose_import_folder, "Ctrl+Shift+I")
        self._add(menu, self.tr("Import a m&anifest…"), window.choose_manifest)
        self._needing_a_study.append(self._add(menu, self.tr("&Merge a study…"), window.choose_merge))
        menu.addSeparator()
        leave = self.tr("E&xit") if sys.platform == "win32" else self.tr("&Quit")
        self._add(menu, leave, window.close, Key.Quit).setMenuRole(Role.QuitRole)

    def _add_edit_menu(self) -> None:
        """Its keys belong to the page that is shown, and only while it is."""
        menu = self.addMenu(self.tr("&Edit"))
        for title, key in ((self.tr("&Undo"), Key.Undo), (self.tr("&Redo"), Key.Redo), (self.tr("&Find"), Key.Find)):
            sequence = QKeySequence(key)
            entry = menu.addAction(f"{title}\t{sequence.toString(QKeySequence.SequenceFormat.NativeText)}")
            entry.triggered.connect(partial(self._press, sequence))
            menu.aboutToShow.connect(partial(self._enable_if_bound, entry, sequence))

    def _add_view_menu(self, page_actions: list[QAction]) -> None:
        menu = LookMenu(self._window)
        first = menu.actions()[0]
        menu.insertActions(first, page_actions)
        menu.insertSeparator(first)
        if sys.platform != "darwin":  # which adds its own
            self._add(menu, self.tr("&Full screen"), self._toggle_full_screen, "F11")
        menu.addSeparator()
        menu.addMenu(self.languages)
        self.addMenu(menu)

    def _add_help_menu(self) -> None:
        window, menu = self._window, self.addMenu(self.tr("&Help"))
        self._add(menu, self.tr("&Keys of this page"), lambda: KeysDialog(window).show(), Key.HelpContents)
        self._add(menu, self.tr("Show the &log"), show_log)
        menu.addSeparator()
        self._add(menu, self.tr("&About Fieldbeat"), partial(show_about, window)).setMenuRole(Role.AboutRole)

    def _add(self, menu: QMenu, title: str, chosen: Callable[[], object], *keys: Keys) -> QAction:
        made = action(self._window, title, chosen, *keys)
        made.setMenuRole(Role.NoRole)  # or macOS would move entries by their English words
        menu.addAction(made)
        return made

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for folder in recent_studies():
            menu.addAction(on_button(str(folder)), partial(self._window.open_folder, folder))
        menu.setEnabled(not menu.isEmpty())
        menu.addSeparator()
        menu.addAction(self.tr("&Clear the list"), forget_studies)

    def _bound_to(self, keys: QKeySequence) -> list[QAction]:
        return [one for one in active_actions(self._window) if keys in one.shortcuts() and one.isEnabled()][:1]

    def _press(self, keys: QKeySequence, *_: object) -> None:
        for bound in self._bound_to(keys):
            bound.trigger()

    def _enable_if_bound(self, entry: QAction, keys: QKeySequence) -> None:
        entry.setEnabled(bool(self._bound_to(keys)))

    def _toggle_full_screen(self) -> None:
        window = self._window
        window.setWindowState(window.windowState() ^ Qt.WindowState.WindowFullScreen)
