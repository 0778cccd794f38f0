import time

import numpy as np
import pytest

from acquisition.devices.reader import Arrival
from acquisition.stream import Block, Kind, Stream
from app.recording.live_signal import LiveSignal
from tests.emulators import hearts
from tests.support import labelled, wait_for


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "bpm"), [("usual", 32), ("tall P", 45), ("tall T", 100), ("usual", 200)])
def test_the_live_heart_rate_of_awkward_hearts(shape, bpm):
    live_signal, ecg = LiveSignal(), hearts.draw(hearts.rhythm("sinus", bpm, 25), 25, 250, (shape,))
    for second, block in enumerate(np.split(ecg, 25), 1):
        live_signal.feed(Arrival(Stream(Kind.ECG, 250.0), [Block(block)], time.monotonic()))
        wait_for(lambda second=second: live_signal.view and live_signal.view.now_s == second)
        if second > 10:
            assert live_signal.view.heart_rate_bpm == pytest.approx(bpm, rel=0.05)
    live_signal.close()


def live_views(ecg, fs_hz):
    """The view after each second, from the tenth on."""
    live_signal, views = LiveSignal(), []
    for second, block in enumerate(ecg.reshape(-1, fs_hz), 1):
        live_signal.feed(Arrival(Stream(Kind.ECG, float(fs_hz)), [Block(block)], time.monotonic()))
        wait_for(lambda second=second: live_signal.view and live_signal.view.now_s == second)
        views.append(live_signal.view)
    live_signal.close()
    return views[9:]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "start_s"), [("106", 850), ("119", 1230)])
def test_ectopic_beats_raise_no_alarm(name, start_s):
    ecg = labelled("mitdb", name).millivolts[start_s * 360 :][: 30 * 360]
    assert all(view.usable for view in live_views(ecg, 360))


def test_simulated_breathing_shows_no_heart_rate():
    for view in live_views(hearts.breathing("triangle", 40, 15, 250), 250):
        assert (view.usable, view.heart_rate_bpm) == (False, None)
