"""The menu bar, which follows each system's conventions."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from ui.forms.help_dialogs import KeysDialog, active_actions, show_about, show_log
from ui.shell.appearance_menu import AppearanceMenu
from ui.shell.language import LanguageMenu
from ui.shell.window_state import forget_studies, recent_studies
from ui.widgets.basic import Keys, action
from ui.widgets.text import escape_mnemonic

Key, Role = QKeySequence.StandardKey, QAction.MenuRole


class Commands(NamedTuple):
    """What the File menu and the start page ask the window to do."""

    new_study: Callable[[], None]
    choose_study: Callable[[], None]
    open_folder: Callable[[Path], None]
    open_demo: Callable[[], None]
    choose_recordings: Callable[[], None]
    choose_import_folder: Callable[[], None]
    choose_manifest: Callable[[], None]
    choose_merge: Callable[[], None]
    back_up: Callable[[], None]
    verify: Callable[[], None]
    show_folder: Callable[[], None]


class Menus(QMenuBar):
    def __init__(self, window: QWidget, commands: Commands, page_actions: list[QAction]) -> None:
        super().__init__(window)
        self._window, self._commands = window, commands
        self._study_actions = list(page_actions)
        self._add_file_menu()
        self._add_edit_menu()
        self.languages = LanguageMenu(window)
        self._add_view_menu(page_actions)
        self._add_help_menu()
        self.set_study_open(False)

    def set_study_open(self, is_open: bool) -> None:
        for entry in self._study_actions:
            entry.setEnabled(is_open)

    def _add_file_menu(self) -> None:
        menu = self.addMenu(self.tr("&File"))
        self._add(menu, self.tr("&New study…"), self._commands.new_study, Key.New)
        self._add(menu, self.tr("&Open study…"), self._commands.choose_study, Key.Open)
        recent = menu.addMenu(self.tr("Open &recent"))
        menu.aboutToShow.connect(partial(self._list_recent, recent))
        self._add(menu, self.tr("Open the &demo"), self._commands.open_demo)
        menu.addSeparator()
        self._add(menu, self.tr("&Import recordings…"), self._commands.choose_recordings, "Ctrl+I")
        self._add(menu, self.tr("Import a &folder…"), self._commands.choose_import_folder, "Ctrl+Shift+I")
        self._add(menu, self.tr("Import a m&anifest…"), self._commands.choose_manifest)
        self._study_actions.append(self._add(menu, self.tr("&Merge a study…"), self._commands.choose_merge))
        menu.addSeparator()
        self._study_actions += [
            self._add(menu, self.tr("&Back up the study…"), self._commands.back_up),
            self._add(menu, self.tr("&Verify the study"), self._commands.verify),
            self._add(menu, self.tr("&Show the folder"), self._commands.show_folder),
        ]
        menu.addSeparator()
        quit_title = self.tr("E&xit") if sys.platform == "win32" else self.tr("&Quit")
        self._add(menu, quit_title, self._window.close, Key.Quit).setMenuRole(Role.QuitRole)

    def _add_edit_menu(self) -> None:
        """Each entry triggers the action that has its key on the page that is shown."""
        menu = self.addMenu(self.tr("&Edit"))
        for title, key in ((self.tr("&Undo"), Key.Undo), (self.tr("&Redo"), Key.Redo), (self.tr("&Find"), Key.Find)):
            sequence = QKeySequence(key)
            entry = menu.addAction(f"{title}\t{sequence.toString(QKeySequence.SequenceFormat.NativeText)}")
            entry.triggered.connect(partial(self._press, sequence))
            menu.aboutToShow.connect(partial(self._enable_if_bound, entry, sequence))

    def _add_view_menu(self, page_actions: list[QAction]) -> None:
        menu = AppearanceMenu(self._window)
        first = menu.actions()[0]
        menu.insertActions(first, page_actions)
        menu.insertSeparator(first)
        if sys.platform != "darwin":  # which adds its own
            self._add(menu, self.tr("&Full screen"), self._toggle_full_screen, "F11")
        menu.addSeparator()
        menu.addMenu(self.languages)
        self.addMenu(menu)

    def _add_help_menu(self) -> None:
        menu = self.addMenu(self.tr("&Help"))
        self._add(menu, self.tr("&Keys of this page"), lambda: KeysDialog(self._window).show(), Key.HelpContents)
        self._add(menu, self.tr("Show the &log"), show_log)
        menu.addSeparator()
        self._add(menu, self.tr("&About Fieldbeat"), partial(show_about, self._window)).setMenuRole(Role.AboutRole)

    def _add(self, menu: QMenu, title: str, triggered: Callable[[], object], *keys: Keys) -> QAction:
        entry = action(self._window, title, triggered, *keys)
        entry.setMenuRole(Role.NoRole)  # or macOS would move entries by their English words
        menu.addAction(entry)
        return entry

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for folder in recent_studies():
            menu.addAction(escape_mnemonic(str(folder)), partial(self._commands.open_folder, folder))
        menu.setEnabled(not menu.isEmpty())
        menu.addSeparator()
        menu.addAction(self.tr("&Clear the list"), forget_studies)

    def _bound_to(self, keys: QKeySequence) -> list[QAction]:
        return [entry for entry in active_actions(self._window) if keys in entry.shortcuts() and entry.isEnabled()][:1]

    def _press(self, keys: QKeySequence, *_: object) -> None:
        for bound in self._bound_to(keys):
            bound.trigger()

    def _enable_if_bound(self, entry: QAction, keys: QKeySequence) -> None:
        entry.setEnabled(bool(self._bound_to(keys)))

    def _toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)
