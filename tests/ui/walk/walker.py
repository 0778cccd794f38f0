"""A user who does anything that the window offers. It knows no control by name, but for starting a recording."""

import faulthandler
import logging
import random
import sys
import threading
import time
from collections import Counter
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QThread, QTimer, qInstallMessageHandler
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QFileDialog, QLineEdit, QMenu, QWidget

from app.common.i18n import Language
from tests.ui.hands import LEFT, PLAIN, until
from tests.ui.walk.moves import move_for, pick
from ui.shell.application import WindowOwner
from ui.shell.language import install_language
from ui.theme.appearance import Appearance, apply_appearance
from ui.widgets.worker import Worker

HANG_S = 180
PATIENCE_S = 0.5  # for work in the background, half of the time
KEYS = "Return", "Escape", "Tab", "Space", "Delete", "Left", "Right", "Up", "Down", "End", "1", "3", "7"
OPENED = ".csv", ".txt", ".edf", ".h5", ".toml", ".png"
HARMLESS = "This plugin does not support", "not accepted by receiving", "QFileSystemWatcher", "Populating font"
TO_LEAVE = 0.06  # a menu or a dialog
TO_RECORD = 0.025  # chance alone would seldom find the simulator, Connect and Start in a row


class Walker(logging.Handler):
    def __init__(self, patch, folder, seed):
        super().__init__(logging.ERROR)
        self._folder, self._dice = folder, random.Random(seed)
        self._trail, self._errors, self._uses = [], [], Counter()
        self._plan = [self._connect, self._start]
        self._acting_in, self._patient_until_s = 0, 0.0
        self._loop = QEventLoop()
        for module in (sys, threading):  # to be put back afterwards
            patch.setattr(module, "excepthook", module.excepthook)

    def emit(self, record):
        self._errors.append(self.format(record))

    def walk(self, study, actions):
        self._actions = actions
        logging.getLogger().addHandler(self)
        qts_handler = qInstallMessageHandler(self._hear_qt)
        try:
            self._open(study)
            until(lambda: self._window.study)
            QTimer.singleShot(0, self._loop, self._turn)
            self._loop.exec()
            self._leave()
        finally:
            faulthandler.cancel_dump_traceback_later()
            logging.getLogger().removeHandler(self)
            qInstallMessageHandler(qts_handler)
            install_language(QApplication.instance(), Language.ENGLISH)
            apply_appearance(QApplication.instance(), Appearance())
        assert not self._errors, "\n".join([*self._trail[-15:], *self._errors[:3]])

    @property
    def _window(self):
        return self._desktop.window

    @property
    def _is_busy(self):
        return any(worker.busy for worker in self._window.findChildren(Worker))

    def _hear_qt(self, _kind, _context, text):
        """Qt only warns of a key that has two meanings, or of a widget used from another thread."""
        if not any(harmless in text for harmless in HARMLESS):
            self._errors.append(text)

    def _open(self, study):
        self._desktop = WindowOwner()
        self._desktop.catch_errors()
        self._window.resize(1366, 740)
        self._window.begin(study)

    def _leave(self):
        for dialog in reversed(self._window.findChildren(QDialog)):
            dialog.reject()
        if self._window.pages.is_recording:
            self._window.record_page.stop()
        until(self._window.close, HANG_S)
        self._window.deleteLater()

    def _turn(self):
        """The next turn is asked for first, since a menu may run an event loop of its own until it is answered."""
        level, outer = QThread.currentThread().loopLevel(), self._acting_in
        if not outer and (self._errors or len(self._trail) >= self._actions):
            while popup := QApplication.activePopupWidget():
                popup.close()
            self._loop.quit()
            return
        QTimer.singleShot(2, self._loop, self._turn)
        if level <= outer or (time.monotonic() < self._patient_until_s and self._is_busy):
            return
        faulthandler.dump_traceback_later(HANG_S, exit=True, file=sys.__stderr__)
        self._acting_in = level
        try:
            self._act()
        finally:
            self._acting_in = outer
        self._patient_until_s = time.monotonic() + self._dice.choice([0, PATIENCE_S])

    def _act(self):
        if self._window.isHidden():  # it was told to quit
            self._window.deleteLater()
            self._open(None)
        top = QApplication.activePopupWidget() or QApplication.activeModalWidget() or self._front()
        if not top.isActiveWindow() and not QApplication.activePopupWidget():
            top.activateWindow()
            QApplication.processEvents()
        for edit in top.findChildren(QLineEdit):
            assert not Path(edit.text()).is_absolute() or edit.text().startswith(str(self._folder)), edit.text()
        if top is self._window and not self._plan and self._dice.random() < TO_RECORD:
            self._plan = [self._connect, self._start] if top.study and not top.pages.is_recording else []
        if top is self._window and self._plan:
            name, move = "record", self._plan.pop(0)
        elif not (offers := list(self._offers(top))) or (top is not self._window and self._dice.random() < TO_LEAVE):
            name, move = "leave", partial(QTest.keyClick, top, Qt.Key.Key_Escape)
        else:
            weights = [weight / (2 + self._uses[name]) for name, _, weight in offers]  # it prefers what is new
            ((name, move, _),) = self._dice.choices(offers, weights)
        self._uses[name] += 1
        at = len(self._trail)
        self._trail.append(f"{at}: {type(top).__name__}: {name}")
        if detail := move():
            self._trail[at] += f": {detail}"
        logging.getLogger(__name__).info(self._trail[at])

    def _front(self):
        return next((dialog for dialog in self._window.findChildren(QDialog) if dialog.isVisible()), self._window)

    def _offers(self, top):
        """Each is a name, a move and a weight."""
        if isinstance(top, QFileDialog):
            yield "file", partial(self._answer, top), 1
            return
        if isinstance(top, QMenu):
            for entry in (one for one in top.actions() if one.isEnabled() and one.isVisible() and one.text()):
                yield f"menu {entry.text()}", partial(self._choose, top, entry), 1
        if top is QApplication.activePopupWidget():
            return
        shown = [w for w in top.findChildren(QWidget) if w.isVisible() and w.isEnabled() and w.window() is top]
        for widget in shown:
            if (move := move_for(widget)) and not (isinstance(widget, QLineEdit) and move_for(widget.parent())):
                name = f"{type(widget).__name__} {widget.accessibleName() or widget.property('text') or ''}"
                is_rich = widget.inherits("QAbstractScrollArea") or widget.inherits("QTabBar")
                is_way_out = isinstance(widget.parent(), QDialogButtonBox)
                yield name, partial(move, widget, self._dice), 4 if is_rich or is_way_out else 1
        bound = {one.shortcut().toString() for widget in shown for one in widget.actions()}
        bound |= {one.key().toString() for one in top.findChildren(QShortcut) if one.parent() in shown}
        for key in sorted(filter(None, {*bound, *KEYS})):
            yield f"key {key}", partial(self._press, top, key), 0.3 if key in KEYS else 0.7
        if top is self._window:
            bar = top.menuBar()
            for entry in bar.actions():
                click = partial(QTest.mouseClick, bar, LEFT, PLAIN, bar.actionGeometry(entry).center())
                yield f"menu {entry.text()}", click, 1
            for key in sorted(filter(None, {one.shortcut().toString() for one in top.actions()})):
                yield f"key {key}", partial(self._press, top, key), 0.2

    def _choose(self, menu, entry):
        menu.setActiveAction(entry)
        if not entry.menu():
            QTest.keyClick(menu, Qt.Key.Key_Return)

    def _press(self, top, key):
        if isinstance(focus := top.focusWidget() or top, QLineEdit):
            focus.selectAll()  # a path is replaced whole, and never turned into another one
        QTest.keySequence(focus, QKeySequence(key))

    def _answer(self, dialog):
        if self._dice.random() < 0.15:
            return dialog.reject()
        if dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave:
            ending = self._dice.choice(["", "", "", ".pdf", ".svg", ".xlsx", ".odd"])
            path = self._folder / self._dice.choice(["inbox", "study"]) / f"saved {len(self._trail)}{ending}"
        elif dialog.fileMode() == QFileDialog.FileMode.Directory:
            path = self._folder / self._dice.choice(["study", "study", "other", "inbox"])
        else:
            within = self._folder / "inbox" if self._dice.random() < 0.8 else self._folder / "study"
            path = self._dice.choice(sorted(path for path in within.glob("[!.]*") if path.suffix in OPENED))
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        return path.relative_to(self._folder)

    def _connect(self):
        self._press(self._window, "Ctrl+1")
        page = self._window.record_page
        if not page.controller:
            form = page.setup.first
            pick(form.device, form.device.findData(self._dice.choice(["simulator"] * 4 + ["replay", "p2"])))
            pick(page.setup.second.device, 0)
            if form.device_name == "replay":
                form.file.setText(str(self._folder / "inbox" / self._dice.choice(["S7_rest.csv", "S8_rr.txt"])))
            self._press(self._window, "Ctrl+K")
        return "connect"

    def _start(self):
        page, due_s = self._window.record_page, time.monotonic() + 20
        until(lambda: page.start_button.isEnabled() or not page.controller or time.monotonic() > due_s)
        self._press(self._window, "Ctrl+R")
        return "start"
