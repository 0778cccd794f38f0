"""The real window on a saved session, for the benchmarks that drive it."""

from contextlib import contextmanager

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from tests.ui.hands import open_view, until
from ui.shell.application import prepare
from ui.shell.main_window import MainWindow

application = QApplication([])
collector = prepare(application)


@contextmanager
def opened(path):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(path.parent))
    window = MainWindow()
    window.resize(1366, 740)
    window.show()
    window.begin(path)
    yield window, open_view(window)
    until(window.close)
