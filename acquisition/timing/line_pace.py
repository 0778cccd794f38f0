"""Times the samples of a board that prints them as lines, and puts them on an even grid.

A sketch without a timer prints as fast as its serial line allows, so a short number takes less time than a long one.
There each sample's time is the number of bytes before it.
"""

import numpy as np

from acquisition.timing.rate_meter import Rates
from processing.arrays import Floats, Ints

BITS_PER_BYTE = 10  # with a start and a stop bit
MIN_FULL, MAX_FULL = 0.993, 1.012  # of what the baud rate allows
FAST_BAUD, MAX_FULL_IF_FAST = 57_600, 1.033  # from there on, an Arduino's own baud rate is 2 % high
USUAL_LINE_BYTES = 5  # three digits and the end of the line
BURST_S = 0.3  # by which bytes may be early or late
ROUGH_TOLERANCE = 0.1  # of the rate of bytes, before it is measured
MAX_RATE_CHANGE = 0.03  # a smaller one is left to the clock's fit
MAX_DISAGREEMENT = 0.015  # between two measurements of one pace


class LinePace:
    """How long a board's lines last, as far as the measurements of its pace tell."""

    def __init__(self, baud: int, given_hz: float | None) -> None:
        self.fs_hz = given_hz  # of the stream; None until it is measured
        self.is_measured = False
        self._baud, self._is_automatic = baud, given_hz is None
        self._grid_hz = given_hz or 0.0  # the rate at which samples are given out; a given rate may be wrong
        self._is_by_bytes = False
        self._samples_per_line = 1.0
        self._previous: Rates | None = None

    @property
    def is_even(self) -> bool:
        """Whether each line is one sample of the grid, as with a timer."""
        return not self._is_by_bytes and self._samples_per_line == 1

    @property
    def full_line_hz(self) -> float | None:
        """The rate of the grid, if samples are timed by their bytes."""
        return self._grid_hz if self._is_by_bytes else None

    def may_be_full(self, size: int, elapsed_s: float) -> bool:
        """Whether that many bytes in that time leave it open that the line is full."""
        allowed = elapsed_s * self._max_bytes_hz
        return abs(size - allowed) < ROUGH_TOLERANCE * allowed + BURST_S * self._max_bytes_hz

    def lengths(self, sizes: Ints) -> Floats:
        """How many samples of the grid pass while lines of so many bytes are sent."""
        if self._is_by_bytes:
            return np.asarray(sizes * self._grid_hz / self._max_bytes_hz)
        return np.full(sizes.size, self._samples_per_line)

    def update(self, rates: Rates) -> bool:
        """Take in a measurement, and return whether the pace is now another. That takes two which agree."""
        before = self._is_by_bytes, self._samples_per_line
        previous, self._previous = self._previous or rates, rates
        if not self.is_measured:
            self._begin(rates)
        elif self._is_full(rates):
            self._is_by_bytes |= self._is_full(previous) and bool(rates.lines_hz and previous.lines_hz)
        elif not self._is_full(previous) and (lines_hz := _agreed_hz(previous.lines_hz, rates.lines_hz)):
            self._follow(lines_hz)
        return before != (self._is_by_bytes, self._samples_per_line)

    @property
    def _max_bytes_hz(self) -> float:
        return self._baud / BITS_PER_BYTE

    def _is_full(self, rates: Rates) -> bool:
        share = rates.bytes_hz / self._max_bytes_hz
        return MIN_FULL <= share <= (MAX_FULL_IF_FAST if self._baud >= FAST_BAUD else MAX_FULL)

    def _begin(self, rates: Rates) -> None:
        # With a whole number of bytes to a sample, lines of the usual length stay as they are.
        size = _line_bytes(rates.bytes_hz, rates.lines_hz)
        given_size = _line_bytes(rates.bytes_hz, self.fs_hz)
        if given_size and abs(given_size - (size or USUAL_LINE_BYTES)) <= 1:
            size = given_size
        if self._is_full(rates) and size:
            self._is_by_bytes, self._grid_hz = True, self._max_bytes_hz / size
        elif rates.lines_hz:
            self._grid_hz = round(rates.lines_hz, 1)
        else:
            return
        self.fs_hz, self.is_measured = self.fs_hz or self._grid_hz, True

    def _follow(self, lines_hz: float) -> None:
        samples_per_line = self._grid_hz / lines_hz
        if not (self._is_automatic or self._is_by_bytes or self._samples_per_line != 1):
            self._grid_hz = lines_hz
        elif abs(samples_per_line - 1) < MAX_RATE_CHANGE / 2:
            self._samples_per_line = 1.0
        elif self._is_by_bytes or abs(samples_per_line / self._samples_per_line - 1) > MAX_RATE_CHANGE:
            self._samples_per_line = samples_per_line
        self._is_by_bytes = False


def _line_bytes(bytes_hz: float, lines_hz: float | None) -> int:
    """The usual length of a line, or 0 if the rate of the lines is unknown."""
    if not lines_hz:
        return 0
    return max(round(bytes_hz / lines_hz), 1)


def _agreed_hz(first_hz: float | None, second_hz: float | None) -> float | None:
    if first_hz and second_hz and abs(first_hz / second_hz - 1) < MAX_DISAGREEMENT:
        return (first_hz + second_hz) / 2
    return None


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
