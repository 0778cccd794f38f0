import threading

import pytest
from PySide6.QtGui import QAction, QDesktopServices
from PySide6.QtWidgets import QMessageBox

from app.backup.records import last_backup
from tests.support import make_session
from tests.ui.hands import click_button, open_dialog, pick_file, until
from ui.shell.backup_task import FindingsDialog

pytestmark = pytest.mark.slow


def choose(window, title):
    (entry,) = (entry for entry in window.findChildren(QAction) if entry.text().replace("&", "") == title)
    entry.trigger()


def test_backing_up_to_a_stick(launch, study, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(QDesktopServices, "openUrl", staticmethod(lambda url: shown.append(url.fileName())))
    make_session(study / "S1.h5", 20)
    (tmp_path / "stick").mkdir()
    window = launch(study)
    assert window.study_page.last_backup.text() == "No backup yet"
    click_button(window.study_page, "Back up…")
    pick_file(window, tmp_path / "stick")
    until(lambda: window.banner.text.startswith("Backed up"))
    assert (tmp_path / "stick" / "study" / "S1.h5").read_bytes() == (study / "S1.h5").read_bytes()
    assert window.study_page.last_backup.text().startswith("Last backup: 20")
    choose(window, "Show the folder")
    assert shown == ["study"]


def test_verifying_lists_every_finding(launch, study):
    make_session(study / "S1.h5", 20)
    window = launch(study)
    choose(window, "Verify the study")
    until(lambda: window.banner.text.startswith("The study is whole"))
    for name in "abc":
        (study / f"{name}.h5").write_text("ruined")
    choose(window, "Verify the study")
    until(lambda: window.banner.text.startswith("Problems found: 3"))
    click_button(window.banner, "Show all 3…")
    assert "c.h5" in open_dialog(window, FindingsDialog).lines.toPlainText()


def test_closing_asks_and_cancel_stops(launch, study, tmp_path, monkeypatch):
    make_session(study / "S1.h5", 20)
    slow_stick = threading.Event()
    monkeypatch.setattr("app.backup.disk.sync_file", lambda _: slow_stick.wait(60))
    window = launch(study)
    window.backup.back_up(study, tmp_path)
    until(window.backup.isVisible)
    assert not window.close()
    click_button(open_dialog(window, QMessageBox), "Stay")
    click_button(window.backup, "Cancel")
    slow_stick.set()
    until(lambda: not window.backup.worker.busy)
    assert "incomplete" in window.banner.text
    assert last_backup(study) is None
    assert [path.name for path in (tmp_path / "study-2").iterdir()] == ["backup-index.json"]
