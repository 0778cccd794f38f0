import gc

import pytest
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QDialog

from app.study.study import Study
from ui.shell.application import prepare
from ui.shell.main_window import MainWindow


@pytest.fixture(scope="session", autouse=True)
def prepared(qapp):
    collector = prepare(qapp)
    yield collector
    gc.enable()


@pytest.fixture
def study(tmp_path):
    return Study.create(tmp_path / "study").folder


@pytest.fixture
def launch(qtbot, home):
    """Opens the real window as the `fieldbeat` command does."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(home))
    windows = []

    def launch(path=None, **options):
        window = MainWindow()
        windows.append(window)
        window.resize(1366, 740)
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        window.begin(path, **options)
        qtbot.waitUntil(lambda: not window.worker.busy, timeout=60_000)
        if window.study:
            qtbot.waitUntil(lambda: not window.study_page.sessions_tab.worker.busy, timeout=60_000)
        return window

    yield launch
    for window in windows:
        for dialog in window.findChildren(QDialog):
            dialog.reject()
        if window.pages.is_recording:
            window.record_page.stop()
        qtbot.waitUntil(window.close, timeout=60_000)
        window.deleteLater()
    qtbot.wait(1)
    gc.collect()
