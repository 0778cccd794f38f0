"""Finds the losses that the time stamps of a live stream show."""

from itertools import pairwise

import numpy as np

from acquisition.stream import Block, Loss
from processing.arrays import Floats

HOLD_S = 2.5  # after a jump, for later stamps to make up for it
JITTERY_S = 30.0  # after a stamp off the grid, for which none is trusted
GRID_TOLERANCE = 0.1  # of a sample
MAX_STEP_S = 600.0  # a longer step between two stamps is not filled in as a loss


class StampReader:
    """Turns stamped values into blocks.

    Stamps show a loss exactly only if they lie on the grid of the samples and never step back. Those that were made at
    sending time jump back and forth; a loss among them is left to the timekeeper.
    """

    def __init__(self, fs_hz: float) -> None:
        self._fs_hz = fs_hz
        self._values = self._stamps_s = np.empty(0)  # that are held
        self._last_s: float | None = None  # of the last sample that was given out
        self._last_value = 0.0
        self._untrusted_samples = 0  # how many more are not checked for a loss

    @property
    def last_s(self) -> float:
        """The stamp of the last sample that was given out."""
        return self._last_s or 0.0

    def add(self, values: Floats, stamps_s: Floats) -> list[Block]:
        """The blocks of those samples whose place is known by now."""
        self._values, self._stamps_s = np.append(self._values, values), np.append(self._stamps_s, stamps_s)
        return self._release(HOLD_S)

    def flush(self) -> list[Block]:
        """The blocks of all that is held."""
        return self._release(0.0)

    def _release(self, hold_s: float) -> list[Block]:
        if self._values.size == 0:
            return []
        previous_s = self._stamps_s[0] - 1 / self._fs_hz if self._last_s is None else self._last_s
        steps = np.diff(self._stamps_s, prepend=previous_s) * self._fs_hz
        is_on_grid = (np.abs(steps - np.rint(steps)) < GRID_TOLERANCE) & (steps > 0.5)
        if not is_on_grid.all():
            self._untrusted_samples = round(JITTERY_S * self._fs_hz) + steps.size
        jumps = np.flatnonzero((steps > 1.5) & (steps < MAX_STEP_S * self._fs_hz) & (self._untrusted_samples <= 0))
        is_recent = steps.size - jumps < hold_s * self._fs_hz
        count = int(jumps[is_recent].min(initial=steps.size))
        if count == 0:
            return []
        lost = {at: round(steps[at]) - 1 for at in jumps[~is_recent].tolist()}
        blocks = self._blocks(self._values[:count], lost)
        self._last_s, self._untrusted_samples = self._stamps_s[count - 1], self._untrusted_samples - count
        self._values, self._stamps_s = self._values[count:], self._stamps_s[count:]
        return blocks

    def _blocks(self, values: Floats, lost: dict[int, int]) -> list[Block]:
        is_known, blocks = np.isfinite(values), []
        edges = {0, len(values), *lost, *(np.flatnonzero(np.diff(is_known)) + 1).tolist()}
        for start, stop in pairwise(sorted(edges)):
            missing = lost.get(start, 0) + (0 if is_known[start] else stop - start)
            if missing:
                blocks.append(Block(np.full((missing, 1), self._last_value), Loss.LOST))
            if is_known[start]:
                blocks.append(Block(values[start:stop, None]))
                self._last_value = values[stop - 1]
        return blocks
