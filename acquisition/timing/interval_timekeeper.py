"""Keeps a strap's intervals near the computer's clock while they arrive.

It can tell only long dropouts. The saved session is timed by `interval_clock`, as a file is.
"""

import math

import numpy as np

from acquisition.stream import INTERVALS, Block, Loss, SampleBatch
from acquisition.timing.dropouts import BREAK_S, MAX_SPIKE_S
from acquisition.timing.sample_clock import MAX_SPEED
from acquisition.timing.timekeeper import TimedBatch

BREAK_MS = 1000 * BREAK_S  # a placeholder this short says that beats are missing, but not for how long
FIRST_REPORTS = 10  # the earliest of them sets time zero
BURST_S = 0.7  # within this, all that waited behind a stall has arrived


class IntervalTimekeeper:
    """Inserts a gap where intervals arrive far later than their sum accounts for, and the next are no earlier."""

    warning = None

    def __init__(self) -> None:
        self._elapsed_s = 0.0
        self._zero_s = math.inf  # on the host's clock
        self._first_s = math.inf
        self._count = 0
        self._held: list[SampleBatch] = []
        self._is_interrupted = False

    def add(self, batch: SampleBatch) -> list[TimedBatch]:
        """Accept a batch, and return those whose place in time is now known."""
        if self._is_interrupted and batch.blocks[0].loss is None:
            batch = batch._replace(blocks=[break_block(Loss.LOST), *batch.blocks])
        self._is_interrupted = False
        self._held.append(batch)
        may_catch_up = batch.arrived_s < self._held[0].arrived_s + BURST_S
        return [] if may_catch_up and self._late_s() > MAX_SPIKE_S else self._release()

    def interrupt(self) -> list[TimedBatch]:
        """Return all that is held, because the link has ended. Whatever comes later follows a gap."""
        timed = self._release() if self._held else []
        self._is_interrupted = self._count > 0
        return timed

    def _late_s(self) -> float:
        ends_s = self._elapsed_s + np.cumsum([INTERVALS.ticks(batch.blocks) / 1000 for batch in self._held])
        return float(np.min([batch.arrived_s for batch in self._held] - ends_s) - self._zero_s)

    def _release(self) -> list[TimedBatch]:
        late_s, (first, *rest) = self._late_s(), self._held
        if late_s > MAX_SPIKE_S:
            gap = Block(np.array([[float(round(1000 * late_s))]]), first.blocks[0].loss or Loss.LOST)
            first = first._replace(blocks=[gap, *first.blocks])
        self._held = []
        return [self._timed(batch) for batch in (first, *rest)]

    def _timed(self, batch: SampleBatch) -> TimedBatch:
        self._elapsed_s += INTERVALS.ticks(batch.blocks) / 1000
        self._first_s, self._count = min(self._first_s, batch.arrived_s), self._count + 1
        if self._count <= FIRST_REPORTS:
            self._zero_s = min(self._zero_s, batch.arrived_s - self._elapsed_s)
        is_played_back = self._elapsed_s > MAX_SPEED * (batch.arrived_s - self._first_s) + 2 * FIRST_REPORTS
        rate_hz = None if is_played_back else INTERVALS.ticks_hz
        return TimedBatch(batch.blocks, batch.arrived_s, self._zero_s + self._elapsed_s, rate_hz)


def break_block(loss: Loss) -> Block:
    """The placeholder for intervals that are known to be missing. The clock gives the gap its length."""
    return Block(np.full((1, 1), BREAK_MS), loss)
