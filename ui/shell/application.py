"""Starting Qt and the window."""

import logging
import os
import signal
import sys
import threading
from functools import partial
from importlib.resources import files
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QMessageLogContext, QObject, QSettings, Qt, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from app.common.logs import log_unexpected, start_logging
from processing.messages import UserError
from ui.shell.language import install_language
from ui.shell.main_window import MainWindow
from ui.shell.pages import REVIEW
from ui.theme.appearance import Appearance, apply_appearance


def prepare(application: QApplication) -> object:
    """Set the application's name, language and appearance. Keep the result for as long as the application runs."""
    application.setOrganizationName("Fieldbeat")
    application.setApplicationName("Fieldbeat")
    application.setWindowIcon(QIcon(str(files("resources") / "icon.svg")))
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    install_language(application)
    application.setStyle("Fusion")
    apply_appearance(application, Appearance.load())
    sys.setswitchinterval(0.0005)  # a repaint calls into Python many times, and each call waits this long for a worker
    # Python may collect garbage in any thread, but a Qt object must die in its own.
    return GarbageCollector(interval=1.0)


def run(path: Path | None, *, demo: bool) -> int:
    """Open the window on a study, a file or the demo, and return the exit code once it is closed."""
    start_logging()
    qInstallMessageHandler(_on_qt_message)
    application = QApplication(sys.argv[:1])
    _collector = prepare(application)
    owner = WindowOwner()
    owner.catch_errors()
    signal.signal(signal.SIGINT, lambda *_: owner.window.close())
    owner.window.begin(path, demo=demo)
    return application.exec()


class WindowOwner(QObject):
    """Owns the main window, and builds it again when the language changes."""

    def __init__(self) -> None:
        super().__init__()
        self.window = self._open_window()

    def catch_errors(self) -> None:
        """Show the uncaught exceptions of every thread in the window's banner."""
        sys.excepthook = lambda _kind, error, _traceback: self._report_error(error)
        threading.excepthook = lambda failure: self._report_error(failure.exc_value or SystemError())

    def _report_error(self, error: BaseException) -> None:
        window = self.window
        if isinstance(error, UserError):
            window.worker.post(partial(window.banner.show_error, error.message))
        else:
            window.worker.post(partial(window.show_unexpected, log_unexpected(error)))

    def _open_window(self) -> MainWindow:
        window = MainWindow()
        window.menus.languages.changed.connect(self._rebuild, Qt.ConnectionType.QueuedConnection)
        window.show()
        return window

    def _rebuild(self) -> None:
        old = self.window
        page = old.pages.record_if_built
        if page and (page.recording or page.saver.recording or page.saver.worker.busy):
            text = self.tr("The recording comes first. The whole window is in this language at the next start.")
            old.banner.show_message(text)
            return
        review = old.review_page.review if old.pages.current == REVIEW else None
        QApplication.setQuitOnLastWindowClosed(False)
        if old.close():
            self.window = self._open_window()
            folder = old.study.folder if old.study else None
            self.window.begin(review.path if review else folder)
            old.deleteLater()
        QApplication.setQuitOnLastWindowClosed(True)


def _on_qt_message(kind: QtMsgType, _context: QMessageLogContext, text: str) -> None:
    logging.getLogger("qt").warning(text)
    if kind == QtMsgType.QtFatalMsg:
        cause = "The display cannot be reached" if "platform plugin" in text else text
        print(f"The window cannot run: {cause}. fieldbeat-cli works without one.", file=sys.stderr, flush=True)
        os._exit(2)  # Qt would abort the moment that this returns
