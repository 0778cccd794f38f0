"""Keeps a strap's intervals near their true times while they arrive.

It holds nothing back, so it can tell only long dropouts. The saved session is timed by `interval_clock`, as a file is.
"""

from collections import deque

import numpy as np

from acquisition.stream import INTERVALS, Block, Loss, SampleBatch
from acquisition.timing.dropouts import BREAK_S
from acquisition.timing.timekeeper import TimedBatch

BREAK_MS = 1000 * BREAK_S  # a placeholder this short says that beats are missing, but not for how long
MAX_LATE_S, MAX_LATE_AT_BREAK_S = 3.5, 1.0
RECENT_REPORTS = 10


class IntervalTimekeeper:
    """Inserts a gap where intervals arrive far later than their sum accounts for."""

    warning = None

    def __init__(self) -> None:
        self._elapsed_s = 0.0
        self._delays_s: deque[float] = deque(maxlen=RECENT_REPORTS)
        self._is_interrupted = False

    def add(self, batch: SampleBatch) -> list[TimedBatch]:
        """The batch, after a gap if one is due."""
        blocks = batch.blocks
        if self._is_interrupted and blocks[0].loss is None:
            blocks = [break_block(Loss.LOST), *blocks]
        self._is_interrupted = False
        self._elapsed_s += INTERVALS.ticks(blocks) / 1000
        late_s = batch.arrived_s - self._elapsed_s - np.median(self._delays_s) if self._delays_s else 0.0
        if late_s > (MAX_LATE_AT_BREAK_S if blocks[0].loss else MAX_LATE_S):
            gap_ms = round(1000 * late_s)
            blocks = [Block(np.array([[float(gap_ms)]]), blocks[0].loss or Loss.LOST), *blocks]
            self._elapsed_s += gap_ms / 1000
        self._delays_s.append(batch.arrived_s - self._elapsed_s)
        return [TimedBatch(blocks, batch.arrived_s, min(self._delays_s) + self._elapsed_s, INTERVALS.ticks_hz)]

    def interrupt(self) -> list[TimedBatch]:
        """Note that the link has ended. Whatever comes later follows a gap."""
        self._is_interrupted = bool(self._delays_s)
        return []


def break_block(loss: Loss) -> Block:
    """The placeholder for intervals that are known to be missing. The clock gives the gap its length."""
    return Block(np.full((1, 1), BREAK_MS), loss)
