"""The one type for a range of time. Phases, windows, gaps and faults are kinds of it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from processing.arrays import Floats


@dataclass(frozen=True)
class TimeRange:
    """Seconds on a signal's own clock."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def overlap_s(self, other: "TimeRange") -> float:
        """How much time the two share."""
        return max(0.0, min(self.end_s, other.end_s) - max(self.start_s, other.start_s))

    def outside(self, other: "TimeRange") -> list[Self]:
        """The parts of this range that lie before and after the other."""
        parts = []
        if self.start_s < other.start_s:
            parts.append(replace(self, end_s=min(self.end_s, other.start_s)))
        if self.end_s > other.end_s:
            parts.append(replace(self, start_s=max(self.start_s, other.end_s)))
        return parts


def as_rows(ranges: Iterable[TimeRange]) -> Floats:
    """An array with a row of (start_s, end_s) for each range."""
    return np.array([(one.start_s, one.end_s) for one in ranges], dtype=np.float64).reshape(-1, 2)
