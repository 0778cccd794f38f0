"""Times the samples of a board that prints them as lines, and puts them on an even grid.

A sketch without a timer prints as fast as its serial line allows, so a short number takes less time than a long one.
There each sample's time is the number of bytes before it.
"""

import numpy as np

from acquisition.timing.rate_meter import Rates
from processing.arrays import Floats, Ints

BITS_PER_BYTE = 10  # with a start and a stop bit
MIN_FULL, MAX_FULL = 0.988, 1.012  # of what the baud rate allows
FAST_BAUD, MAX_FULL_IF_FAST = 57_600, 1.033  # from there on, an Arduino's own baud rate is 2 % high
MAX_RATE_CHANGE = 0.03  # a smaller one is left to the clock's fit
MAX_DISAGREEMENT = 0.015  # between two measurements of one pace


class LinePace:
    """How long a board's lines last, as far as the measurements of its pace tell."""

    def __init__(self, baud: int, given_hz: float | None) -> None:
        self.fs_hz = given_hz  # of the grid; None until it is measured
        self._baud, self._is_automatic = baud, given_hz is None
        self._bytes_per_sample: float | None = None  # while the line is full
        self._samples_per_line = 1.0
        self._previous: Rates | None = None

    @property
    def is_even(self) -> bool:
        """Whether each line is one sample of the grid, as with a timer."""
        return self._bytes_per_sample is None and self._samples_per_line == 1

    def lengths(self, sizes: Ints) -> Floats:
        """How many samples of the grid pass while lines of so many bytes are sent."""
        if self._bytes_per_sample:
            return np.asarray(sizes / self._bytes_per_sample)
        return np.full(sizes.size, self._samples_per_line)

    def update(self, rates: Rates) -> None:
        """Take in a measurement. Only two that agree change the pace, since one may have missed a loss."""
        previous, self._previous = self._previous or rates, rates
        if self._is_full(rates):
            if self._bytes_per_sample is None and self._is_full(previous):
                self._time_by_bytes(rates)
        elif self.fs_hz is None:
            self.fs_hz = round(rates.lines_hz, 1)
        elif not self._is_full(previous) and abs(rates.lines_hz / previous.lines_hz - 1) < MAX_DISAGREEMENT:
            self._bytes_per_sample = None
            self._follow(self.fs_hz / np.mean([rates.lines_hz, previous.lines_hz]))

    def _is_full(self, rates: Rates) -> bool:
        share = rates.bytes_hz * BITS_PER_BYTE / self._baud
        return MIN_FULL <= share <= (MAX_FULL_IF_FAST if self._baud >= FAST_BAUD else MAX_FULL)

    def _time_by_bytes(self, rates: Rates) -> None:
        bytes_hz, usual = self._baud / BITS_PER_BYTE, round(rates.bytes_hz / rates.lines_hz)
        if self.fs_hz is None:
            self.fs_hz, self._bytes_per_sample = bytes_hz / usual, usual
        elif self._is_automatic and abs(bytes_hz / self.fs_hz / usual - 1) > MAX_RATE_CHANGE:
            self._bytes_per_sample = bytes_hz / self.fs_hz
        else:  # with a whole number of bytes, lines of the usual length stay as they are
            implied = round(bytes_hz / self.fs_hz)
            self._bytes_per_sample = implied if abs(implied - usual) <= 1 else usual

    def _follow(self, samples_per_line: float) -> None:
        if not self._is_automatic or abs(samples_per_line - 1) < MAX_RATE_CHANGE / 2:
            self._samples_per_line = 1.0
        elif abs(samples_per_line / self._samples_per_line - 1) > MAX_RATE_CHANGE:
            self._samples_per_line = float(samples_per_line)


class Resampler:
    """Turns values at uneven times into samples at whole positions, piece by piece."""

    def __init__(self) -> None:
        self._last: tuple[float, int] | None = None  # the value before this piece, and its code
        self._position = 0.0  # of that value, past the last sample that was given

    def add(self, values: Floats, codes: Ints, steps: Floats) -> tuple[Floats, Ints]:
        """The samples up to the last of these values, each of which lies its step after the one before.

        A sample has the higher code of the two values that it lies between.
        """
        if self._last is None:
            self._last, steps = (values[0], codes[0]), np.append(1.0, steps[1:])
        values, codes = np.append(self._last[0], values), np.append(self._last[1], codes)
        positions = np.round(self._position + np.cumsum(np.append(0, steps)), 9)
        grid = np.arange(1, int(positions[-1]) + 1)
        self._last, self._position = (values[-1], codes[-1]), positions[-1] % 1
        before, after = np.searchsorted(positions, grid, "right") - 1, np.searchsorted(positions, grid)
        return np.interp(grid, positions, values), np.maximum(codes[before], codes[after])

    def align(self) -> None:
        """Let the next value fall on a sample if it comes a whole step later."""
        self._position = 0.0
