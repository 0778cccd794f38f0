"""Entropy of a series in which NaN marks a break. The dimension is 2, and no template holds a break."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, Ints
from processing.messages import Unavailable

MIN_TEMPLATES = 50  # of three values; half of what the shortest series gives without gaps
BLOCK = 2048  # templates whose matches are held as one row of bits


class Matches(NamedTuple):
    """For each template of two values, how many lie within the tolerance of it, itself included."""

    of_two: Ints
    of_two_among_whole: Ints
    of_three: Ints
    is_whole: Flags  # a third value follows it

    @classmethod
    def of(cls, series: Floats, r_sd: float) -> Self:
        """Count the matches within `r_sd` standard deviations.

        It is exact, and quick for a whole day: only blocks near in the first value are compared, 64 pairs at a time.
        """
        templates = sliding_window_view(np.append(series, [np.nan, np.nan]), 3)
        templates = templates[np.isfinite(templates[:, :2]).all(axis=1)]
        templates = templates[np.argsort(templates[:, 0])]
        is_whole = np.isfinite(templates[:, 2])
        if is_whole.sum() < MIN_TEMPLATES:
            raise Unavailable("too few intervals adjoin")
        if np.nanmin(series) == np.nanmax(series):
            raise Unavailable("the values do not vary")
        tolerance = r_sd * float(np.nanstd(series, ddof=1))
        counts = np.zeros((3, len(templates)), dtype=np.intp)
        for start in range(0, len(templates), BLOCK):
            block = templates[start : start + BLOCK]
            first = np.searchsorted(templates[:, 0] + tolerance, block[0, 0])
            stop = np.searchsorted(templates[:, 0] - tolerance, block[-1, 0], "right")
            tables = [_ToleranceTable(column, tolerance) for column in block.T]
            for rows in (slice(row, min(row + BLOCK, stop)) for row in range(first, stop, BLOCK)):
                two = tables[0].of(templates[rows, 0]) & tables[1].of(templates[rows, 1])
                three = two & tables[2].of(templates[rows, 2])
                for count, bits in zip(counts, (two, two & tables[2].known, three), strict=True):
                    count[rows] += np.bitwise_count(bits).sum(axis=1, dtype=np.intp)
        return cls(counts[0], counts[1], counts[2], is_whole)

    def sample_entropy(self) -> float:
        """SampEn (Richman and Moorman 2000, doi:10.1152/ajpheart.2000.278.6.H2039)."""
        two, three = ((counts[self.is_whole] - 1).sum() for counts in (self.of_two_among_whole, self.of_three))
        if three == 0:
            raise Unavailable("no pattern of three beats repeats")
        return float(np.log(two / three))

    def approximate_entropy(self) -> float:
        """ApEn (Pincus 1991, doi:10.1073/pnas.88.6.2297)."""
        two, three = (np.log(counts / counts.size).mean() for counts in (self.of_two, self.of_three[self.is_whole]))
        return float(two - three)


class _ToleranceTable:
    """Which of some values lie within a tolerance of others, as a row of bits for each."""

    def __init__(self, values: Floats, tolerance: float) -> None:
        order = np.argsort(values)[: np.count_nonzero(np.isfinite(values))]
        self._sorted, self._tolerance = values[order], tolerance
        single = np.zeros((order.size + 1, -(-values.size // 64)), dtype=np.uint64)
        single[np.arange(1, order.size + 1), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
        self._lowest = np.bitwise_or.accumulate(single)  # row k: the k lowest values
        self.known = self._lowest[-1]

    def of(self, others: Floats) -> NDArray[np.uint64]:
        below = np.searchsorted(self._sorted, others - self._tolerance)
        up_to = np.searchsorted(self._sorted, others + self._tolerance, "right")
        return np.asarray(self._lowest[up_to] ^ self._lowest[below])
