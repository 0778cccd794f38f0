"""Heart rate variability: the correction of intervals, and the indexes of a window of them."""

from numpy.typing import ArrayLike

from processing.hrv.indexes import INDEX_BY_KEY, INDEXES, Index, Indexes, compute
from processing.hrv.intervals import Intervals, as_vector
from processing.hrv.settings import HrvSettings
from processing.hrv.window import Window
from processing.messages import Unavailable

__all__ = ["INDEXES", "INDEX_BY_KEY", "HrvSettings", "Index", "Intervals", "Window", "compute", "hrv_indexes"]


def hrv_indexes(rr_ms: ArrayLike) -> Indexes:
    """Every index that intervals alone can give, by key. The intervals are neither corrected nor detrended.

    A NaN, or an interval over 3 s or under 200 ms, is a gap that no successive difference crosses. An index that cannot
    be given is None, and the result's `reasons` says why. All are None if the values are not in milliseconds.
    """
    raw_ms = as_vector(rr_ms)
    wanted = [index for index in INDEXES if not index.needs_signal]
    try:
        intervals = Intervals.from_unchecked_rr(raw_ms)
    except Unavailable as error:
        return Indexes.unavailable(wanted, error.message)
    return compute(Window(intervals, HrvSettings()), wanted)
