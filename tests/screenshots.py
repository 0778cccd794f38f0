"""Renew the manual's pictures from the simulated demo: python -m tests.screenshots"""

import os
import tempfile
from pathlib import Path

import edfio
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from app.demo import demo_study
from tests.support import ROOT, simulated
from tests.ui.hands import click_button, open_dialog, open_view, press, type_text, until
from ui.shell.application import prepare
from ui.shell.main_window import MainWindow
from ui.study.import_dialog import ImportDialog
from ui.widgets.worker import Worker

os.environ["WAKEPY_FAKE_SUCCESS"] = "yes"
application = QApplication([])
collector = prepare(application)
with tempfile.TemporaryDirectory() as folder:
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
    study = demo_study(Path(folder, "demo"))
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.begin()
    window.resize(1000, 600)
    until(lambda: window.width() == 1000)
    window.grab().save(str(ROOT / "docs" / "start.png"))
    window.resize(1366, 768)
    window.begin(study.folder / "SIM14.h5")
    view = open_view(window)
    beat_s = view.review.beat_near(4, 1)
    view.review.move_beat(beat_s, beat_s)
    until(lambda: not view.results.busy)
    window.grab().save(str(ROOT / "docs" / "review.png"))

    press(window, "Ctrl+3")
    window.study_page.tabs.setCurrentWidget(tab := window.study_page.compare_tab)
    until(lambda: not tab.busy and not tab.chart.picture.isNull())
    window.study_page._folder.clear()  # a temporary one
    window.grab().save(str(ROOT / "docs" / "compare.png"))

    (files := Path(folder, "simulated")).mkdir()
    for seed, name in enumerate(f"S0{k}_{phase}.edf" for k in (1, 2, 3) for phase in ("rest", "work")):
        ecg = edfio.EdfSignal(simulated(120, seed=seed, noise=0.3)[0], 250, label="ECG", physical_dimension="mV")
        edfio.Edf([ecg]).write(files / name)
    window.import_files([files])
    dialog = open_dialog(window, ImportDialog)
    until(lambda: not any(worker.busy for worker in dialog.findChildren(Worker)))
    dialog.resize(1200, 640)
    until(lambda: dialog.width() == 1200)
    dialog.grab().save(str(ROOT / "docs" / "import.png"))
    dialog.reject()

    page = window.record_page
    page.models.choose("simulated")
    press(window, "Ctrl+1")
    page.setup.first.choose_device("simulator")
    page.setup.first.speed.setCurrentIndex(3)
    page.subject.code.setEditText("SIM15")
    page.protocols.choose("orchard")
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    click_button(page, "Start")
    until(lambda: page.recording.elapsed_s > 40)
    press(window, "N")
    type_text("23221322122112")
    press(window, "Return", "M")
    type_text("Wind is rising")
    press(window, "Return")
    until(lambda: page.recording.elapsed_s > 170)
    window.grab().save(str(ROOT / "docs" / "record.png"))
    page.stop()
    until(window.close)
