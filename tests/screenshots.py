"""Renew the manual's pictures from the simulated demo: python -m tests.screenshots"""

import tempfile
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from app.demo import demo_study
from tests.support import ROOT
from tests.ui.hands import click_button, open_desk, press, type_text, until
from ui.application import prepare
from ui.main_window import MainWindow

application = QApplication([])
collector = prepare(application)
with tempfile.TemporaryDirectory() as folder:
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
    study = demo_study(Path(folder, "demo"))
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.begin(study.folder / "SIM02.h5")
    desk = open_desk(window)
    beat_s = desk.review.beat_near(4, 1)
    desk.review.move_beat(beat_s, beat_s)
    until(lambda: not desk.results.busy)
    window.grab().save(str(ROOT / "docs" / "review.png"))

    page = window.record_page
    press(window, "Ctrl+1")
    page.devices.choose_device("simulator")
    page.devices.speed.setCurrentIndex(page.devices.speed.count() - 1)
    page.subject.code.setEditText("SIM05")
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    click_button(page, "Start")
    for key, until_s in (("1", 160), ("M", 175), ("3", 270)):
        press(window, key)
        if key == "M":
            type_text("Back from picking")
            press(window, "Return")
        until(lambda until_s=until_s: page.take.elapsed_s > until_s)
    window.grab().save(str(ROOT / "docs" / "record.png"))
    page.stop()
    until(window.close)
