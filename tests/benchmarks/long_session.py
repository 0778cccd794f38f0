"""Review of 24 h at 1 kHz against 5 min: python -m tests.benchmarks.long_session"""

import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from acquisition.devices.simulated_signals import Person, SimulatedEcg
from app.session.annotations import Annotations, Phase
from app.session.session import Session, Signal
from app.storage import store

FS_HZ = 1000


def make(path, seconds):
    ecg = SimulatedEcg(FS_HZ, Person(fatigue_at_s=seconds / 2, noise=0.5))
    signal = Signal(ecg.stream, np.concatenate([ecg.take(60 * FS_HZ) for _ in range(seconds // 60)]))
    original = Annotations(phases=(Phase("rest", 0, seconds / 2), Phase("fatigue", seconds / 2, seconds)))
    store.create(path, Session(path.stem, datetime.now(UTC), {}, {"ecg": signal}, None, original).with_beats())


def measure(path):
    from PySide6.QtCore import QTimer

    from tests.benchmarks.review_window import application, opened
    from tests.ui.hands import press, until

    def cost_ms(keys, pause_s):
        """From a key press until it is painted."""
        costs_s = []
        for key in keys:
            began_s = time.perf_counter()
            press(window, key)
            application.processEvents()
            application.processEvents()
            costs_s += [time.perf_counter() - began_s] * (key != "Right")
            until(lambda began_s=began_s: time.perf_counter() > began_s + pause_s)
        return 1000 * np.mean(costs_s)

    ticks_s, heartbeat = [], QTimer(interval=5)
    heartbeat.timeout.connect(lambda: ticks_s.append(time.perf_counter()))
    QTimer.singleShot(0, heartbeat.start)
    with opened(path) as (window, view):
        view.beats.centre_on(view.review.session.duration_s / 3)
        costs = (
            cost_ms(["PgDown"] * 15 + ["PgUp"] * 15, 0.05),
            cost_ms("---+++" * 5, 0.05),
            cost_ms(["Right", "D"] * 15, 0.3),
        )
        during_ms = []
        for _ in range(8):
            until(lambda: view.results.task.worker.busy or not view.results.busy)
            during_ms.append(cost_ms(["Right", "D"], 0))
        costs += (np.mean(during_ms),)
        until(lambda: not view.results.busy)
        window.review_page.worker.run(view.review.save)
        until(lambda: not window.review_page.worker.busy)
        stall_ms = 1000 * np.diff(ticks_s).max()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"| {path.stem} |", *(f"{cost:.1f} ms |" for cost in costs), f"{stall_ms:.0f} ms | {peak_mb:.0f} MB |")


def in_own_process(*arguments):
    """So that the memory of making the session does not count."""
    subprocess.run([sys.executable, "-m", __spec__.name, *map(str, arguments)], check=True)


if len(sys.argv) == 3:
    make(Path(sys.argv[1]), int(sys.argv[2]))
elif len(sys.argv) == 2:
    measure(Path(sys.argv[1]))
else:
    print(
        "| session | pan | zoom | edit | edit during analysis | longest stall | peak memory |\n" + "|---" * 7 + "|",
        flush=True,
    )
    for title, length_s in (("5 min", 300), ("24 h", 86_400)):
        with tempfile.TemporaryDirectory() as folder:
            in_own_process(Path(folder, f"{title}.h5"), length_s)
            in_own_process(Path(folder, f"{title}.h5"))
