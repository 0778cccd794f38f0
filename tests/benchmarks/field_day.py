"""A long recording at 1 kHz in the real window: python -m tests.benchmarks.field_day [HOURS]"""

import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, QSettings, QTimer

from app.study.study import Study
from tests.benchmarks.review_window import application
from tests.emulators.sensors import Sensor
from tests.support import as_counts, simulated
from tests.ui.hands import click_button, press, until
from ui.shell.main_window import MainWindow

SPEED, PACED_S = 100, 30
os.environ["WAKEPY_FAKE_SUCCESS"] = "yes"


def wait(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def recording(window, device, prepare):
    page = window.record_page
    page.setup.first.choose_device(device)
    prepare(page.setup.first)
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    press(window, "Ctrl+R", "1")
    return page


def frame_ms(page):
    """The CPU time of the window's thread for a frame, with its share of the status and the trend."""
    frames = []
    counter = page._frames.timeout.connect(lambda: frames.append(1))
    began_s = time.thread_time()
    wait(8)
    page._frames.timeout.disconnect(counter)
    return 1000 * (time.thread_time() - began_s) / len(frames)


def sped_up(window, hours):
    import acquisition.devices.simulator

    acquisition.devices.simulator.DEFAULT_RATE_HZ = 1000.0
    page = recording(window, "simulator", lambda form: form.speed.setCurrentText(f"{SPEED}×"))
    wait(2)
    before_mb, first_ms, peak_mb = psutil.Process().memory_info().rss / 1e6, frame_ms(page), 0
    while page.recording.elapsed_s < hours * 3600 - 8 * SPEED:
        wait(1)
        peak_mb = max(peak_mb, psutil.Process().memory_info().rss / 1e6)
    last_ms = frame_ms(page)
    print(f"| growth of memory over {page.recording.elapsed_s / 3600:.1f} h | {peak_mb - before_mb:.0f} MB |")
    print(f"| a frame in its first and last 13 min | {first_ms:.1f} ms and {last_ms:.1f} ms |")
    began_s = time.monotonic()
    page.toggle_connection()
    until(lambda: page.saver.text.startswith("Saved"), 600)
    print(f"| finding its beats and saving | {time.monotonic() - began_s:.0f} s |")


def emulate(folder):
    Sensor("bitalino", as_counts(simulated(PACED_S + 60, 1000)[0]), folder)
    time.sleep(PACED_S + 60)


def at_real_pace(window, folder):
    emulator = multiprocessing.get_context("fork").Process(target=emulate, args=(folder,), daemon=True)
    emulator.start()
    until((folder / "tty-bitalino").exists)
    page = recording(window, "bitalino", lambda form: form.port.setEditText(str(folder / "tty-bitalino")))
    wait(10)
    began_s = time.process_time()
    wait(PACED_S)
    print(f"| share of a core at real pace | {100 * (time.process_time() - began_s) / PACED_S:.0f} % |")
    assert np.isfinite(page.controller.live_signal.view.heart_rate_bpm)
    page.toggle_connection()
    until(lambda: page.saver.text.startswith("Saved"))
    emulator.terminate()


with tempfile.TemporaryDirectory() as scratch:
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, scratch)
    main = MainWindow()
    main.resize(1366, 740)
    main.show()
    main.begin(Study.create(Path(scratch, "study")).folder)
    until(lambda: main.study)
    print(f"| with Qt's `{application.platformName()}` display | |\n|---|---|")
    at_real_pace(main, Path(scratch))
    if hours := float(sys.argv[1]) if sys.argv[1:] else 8:
        sped_up(main, hours)
    until(main.close)
