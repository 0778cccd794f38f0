"""Starting Qt and the window."""

import importlib
import logging
import os
import signal
import sys
import threading
from importlib.resources import files
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QMessageLogContext, QSettings, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from app.logs import start_logging, unexpected
from ui.main_window import MainWindow
from ui.theme import Look, apply_look


def prepare(application: QApplication) -> object:
    """Keep what this returns for as long as the application runs."""
    application.setOrganizationName("Fieldbeat")
    application.setApplicationName("Fieldbeat")
    application.setWindowIcon(QIcon(str(files("resources") / "icon.svg")))
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    application.setStyle("Fusion")
    apply_look(application, Look.remembered())
    sys.setswitchinterval(0.0005)  # a repaint calls into Python many times, and each call waits this long for a worker
    # Python may collect garbage in any thread, but a Qt object must die in its own.
    return GarbageCollector(interval=1.0)


def run(path: Path | None, *, demo: bool) -> int:
    start_logging()
    qInstallMessageHandler(_on_qt_message)
    application = QApplication(sys.argv[:1])
    _collector = prepare(application)
    window = MainWindow()
    sys.excepthook = lambda _kind, error, _traceback: window.show_problem(unexpected(error))
    threading.excepthook = lambda failure: unexpected(failure.exc_value or SystemError())
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show()
    window.begin(path, demo=demo)
    # Loaded ahead, so that the first trace does not wait for it.
    threading.Thread(target=importlib.import_module, args=("scipy.signal",), daemon=True).start()
    return application.exec()


def _on_qt_message(kind: QtMsgType, _context: QMessageLogContext, text: str) -> None:
    logging.getLogger("qt").warning(text)
    if kind == QtMsgType.QtFatalMsg:
        cause = "The display cannot be reached" if "platform plugin" in text else text
        print(f"The window cannot run: {cause}. fieldbeat-cli works without one.", file=sys.stderr, flush=True)
        os._exit(2)  # Qt would abort the moment that this returns
