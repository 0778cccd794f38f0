"""Heart rate variability."""

from numpy.typing import ArrayLike

from processing.hrv.indexes import GROUPS, INDEX_BY_KEY, INDEXES, Index, Indexes, compute
from processing.hrv.intervals import Intervals
from processing.hrv.settings import Settings
from processing.hrv.window import Window

__all__ = [
    "GROUPS",
    "INDEXES",
    "INDEX_BY_KEY",
    "Index",
    "Indexes",
    "Intervals",
    "Settings",
    "Window",
    "compute",
    "hrv_indexes",
]


def hrv_indexes(rr_ms: ArrayLike) -> Indexes:
    """Every index that intervals alone can give, by key. The intervals are neither corrected nor detrended.

    A NaN is a break that nothing is computed across. An index that cannot be given is None, and the result's
    `reasons` says why.
    """
    window = Window(Intervals.from_rr(rr_ms), Settings())
    return compute(window, [index for index in INDEXES if not index.needs_signal])
