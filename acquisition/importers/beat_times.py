"""A list of the times of beats."""

import numpy as np
from numpy.typing import NDArray

from acquisition.importers.intervals import milliseconds_a_unit
from acquisition.messages import UserError
from acquisition.recording import Recording
from acquisition.stream import INTERVALS

LATEST_START_S = 3600.0  # times that begin later are a clock's, not a recording's


def look_like_beat_times(values: NDArray[np.float64]) -> bool:
    """They rise by plausible intervals, and unlike a wave's time column, by uneven ones."""
    steps = np.diff(values[np.isfinite(values)])
    if steps.size < 5 or np.mean(steps > 0) < 0.99 or milliseconds_a_unit(steps) is None:
        return False
    return bool(np.ptp(steps) > 1e-3 * np.median(steps))


def read_beat_times(values: NDArray[np.float64], lines: NDArray[np.int64]) -> Recording:
    times, lines = values[np.isfinite(values)], lines[np.isfinite(values)]
    steps = np.diff(times)
    if (back := np.flatnonzero(steps <= 0)).size:
        raise UserError(
            "line {line}: its beat is not later than the one before. Sort the file.", line=lines[back[0] + 1]
        )
    factor = milliseconds_a_unit(steps) or 1.0
    first_s = times[0] * factor / 1000
    return Recording(
        INTERVALS, np.round(steps * factor, 6), first_beat_s=first_s if 0 < first_s < LATEST_START_S else 0
    )
