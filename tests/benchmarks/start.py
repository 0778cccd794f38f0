"""From a process's start to its result, against the least that a peer needs: python -m tests.benchmarks.start"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio

from app.study.study import Study
from tests.support import COMMAND, ROOT, make_session, simulated

RUNS = 7
EMPTY_WINDOW = """
import os, pyqtgraph
from PySide6.QtCore import QTimer
application = pyqtgraph.mkQApp()
window = pyqtgraph.PlotWidget()
window.resize(1366, 768)
window.show()
QTimer.singleShot(0, lambda: (window.repaint(), os._exit(0)))
application.exec()
"""
OUR_WINDOW = """
import os, sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from ui.launch import main

def end_once_usable():
    for window in QApplication.topLevelWidgets():
        if window.isVisible() and hasattr(window, "study") and not window.worker.busy:
            if until_listed and window.study_page.sessions_tab.worker.busy:
                break
            window.repaint()
            os._exit(0)
    QTimer.singleShot(2, end_once_usable)

run = QApplication.exec
QApplication.exec = lambda *_: (QTimer.singleShot(0, end_once_usable), run())
until_listed = sys.argv[-1] == "listed"
main(sys.argv[1:2])
"""
PEER_HRV = """
import sys, edfio, neurokit2
signal = edfio.read_edf(sys.argv[1]).signals[0]
fs_hz = int(signal.sampling_frequency)
_, peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(signal.data, fs_hz), fs_hz, correct_artifacts=True)
print(neurokit2.hrv(peaks, fs_hz).T)
"""


def median_seconds(commands, home):
    """They take turns, so that a busy moment hits all alike. The first round only fills the caches."""
    places = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"), home)
    environment = {"QT_QPA_PLATFORM": "offscreen"} | os.environ | places
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    times_s = [[] for _ in commands]
    for _ in range(1 + RUNS):
        for command, own_s in zip(commands, times_s, strict=True):
            began_s = time.perf_counter()
            subprocess.run(command, cwd=ROOT, env=environment, check=True, capture_output=True)
            own_s.append(time.perf_counter() - began_s)
    return [statistics.median(own_s[1:]) for own_s in times_s]


if __name__ == "__main__":
    python = [sys.executable, "-c"]
    with tempfile.TemporaryDirectory() as scratch:
        study, ecg = Study.create(Path(scratch, "study")).folder, Path(scratch, "ecg.edf")
        for seed in range(10):
            make_session(study / f"S{seed}.h5", seed=seed)
        edfio.Edf([edfio.EdfSignal(simulated(300, 500, noise=0.3)[0], 500, label="ECG")]).write(ecg)
        window = [*python, OUR_WINDOW]
        commands = {
            "an empty PySide6 and pyqtgraph window": [*python, EMPTY_WINDOW],
            "the Record page, ready to connect": [*window, Study.create(Path(scratch, "new")).folder],
            "the Study page": [*window, study],
            "the same, until its 10 sessions are listed with their figures": [*window, study, "listed"],
            "a NeuroKit2 script, on 5 min of ECG": [*python, PEER_HRV, ecg],
            "`fieldbeat-cli hrv`": [*COMMAND, "hrv", ecg],
        }
        times_s = median_seconds(list(commands.values()), scratch)
    print("| | time | as a multiple of the peer's |\n|---|---|---|")
    for title, time_s, peer_s in zip(commands, times_s, [times_s[0]] * 4 + [times_s[4]] * 2, strict=True):
        print(f"| {title} | {time_s:.2f} s | {time_s / peer_s:.2f} |")
