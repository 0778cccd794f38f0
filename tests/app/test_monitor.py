import time

import numpy as np
import pytest

from acquisition.reader import Arrival
from acquisition.stream import Block, Kind, Stream
from app.monitor import Monitor
from tests.emulators import hearts
from tests.support import wait_for


@pytest.mark.parametrize(("shape", "bpm"), [("usual", 32), ("tall P", 45), ("tall T", 100), ("usual", 200)])
def test_the_live_heart_rate_of_awkward_hearts(shape, bpm):
    monitor, ecg = Monitor(), hearts.draw(hearts.rhythm("sinus", bpm, 25), 25, 250, (shape,))
    for second, block in enumerate(np.split(ecg, 25), 1):
        monitor.watch(Arrival(Stream(Kind.ECG, 250.0), [Block(block)], time.monotonic()))
        wait_for(lambda second=second: monitor.view and monitor.view.now_s == second)
        if second > 10:
            assert monitor.view.heart_rate_bpm == pytest.approx(bpm, rel=0.05)
    monitor.close()
