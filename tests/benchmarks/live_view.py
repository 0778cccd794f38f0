"""One frame of the live view against plain pyqtgraph: python -m tests.benchmarks.live_view"""

import time

import numpy as np
import pyqtgraph as pg

from app.recording.live_signal import LiveView
from tests.support import simulated
from ui.plots.live_plot import THICKNESS_PX, LivePlot
from ui.theme.appearance import Appearance, apply_appearance

FS_HZ, SHOWN, FRAMES, STEP = 1000, 10_000, 300, 33


def frame_ms(widget, draw):
    """From handing over the samples until they are painted."""
    widget.resize(990, 390)  # as in a window of 1366 x 768
    widget.show()
    costs_s = []
    for first in range(0, FRAMES * STEP, STEP):
        began_s = time.perf_counter()
        draw(first)
        application.processEvents()
        application.processEvents()
        costs_s.append(time.perf_counter() - began_s)
    widget.hide()
    return 1000 * np.mean(costs_s[20:])


def ours(ecg, beats_s):
    plot = LivePlot("")

    def draw(first):
        now_s = (first + SHOWN) / FS_HZ
        plot.show_view(LiveView(now_s, FS_HZ, ecg[first : first + SHOWN], beats_s[beats_s < now_s], 70))

    return frame_ms(plot, draw)


def plain(ecg, width_px):
    plot, time_s = pg.PlotWidget(), np.arange(SHOWN) / FS_HZ
    curve = plot.plot(pen=pg.mkPen("w", width=width_px))
    return frame_ms(plot, lambda first: curve.setData(time_s, ecg[first : first + SHOWN]))


application = pg.mkQApp()
apply_appearance(application, Appearance())
print("| simulated ECG | Fieldbeat, 2 px | plain `setData`, 2 px | plain `setData`, 1 px |\n|---|---|---|---|")
for name, noise in (("clean", 0), ("field noise", 1)):
    ecg, beats_s = simulated(25, FS_HZ, noise=noise)
    own_ms = ours(ecg, beats_s)
    peers = (f"{ms:.2f} ms (ratio {own_ms / ms:.2f})" for ms in (plain(ecg, THICKNESS_PX), plain(ecg, 1)))
    print(f"| {name} | {own_ms:.2f} ms |", " | ".join(peers), "|")
