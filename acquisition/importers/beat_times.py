"""A list of the times of beats."""

import numpy as np
from numpy.typing import NDArray

from acquisition.importers.cells import epoch_moment
from acquisition.importers.intervals import LATEST_START_S, milliseconds_a_unit
from acquisition.recording import Recording
from acquisition.stream import INTERVALS
from processing.arrays import Flags, Floats
from processing.messages import Message, UserError


def look_like_beat_times(values: Floats) -> bool:
    """Whether the values rise by plausible intervals that, unlike the steps of a time column, are uneven."""
    steps = np.diff(values[np.isfinite(values)].clip(-1e30, 1e30))
    if steps[-1:].sum() < 0:  # the last line may be cut
        steps = steps[:-1]
    if steps.size < 5 or np.mean(steps > 0) < 0.99 or milliseconds_a_unit(steps) is None:
        return False
    return bool(np.ptp(steps) > 1e-3 * np.median(steps))


def read_beat_times(values: Floats, lines: NDArray[np.int64]) -> Recording:
    """The intervals between beat times in s or ms. `lines` are their line numbers, for errors."""
    times, lines = values[np.isfinite(values)].clip(-1e30, 1e30), lines[np.isfinite(values)]
    steps = np.diff(times[:-1] if times.size > 2 and times[-1] < times[-2] / 5 else times)
    check_order(steps <= 0, lines[1:])
    factor = milliseconds_a_unit(steps) or 1.0
    first_s = times[0] * factor / 1000
    rr_ms = np.round(steps * factor, 6)
    ends_s = first_s + np.cumsum(rr_ms) / 1000 if 0 < first_s < LATEST_START_S else None
    remark = Message("The values are taken as the times of beats, in {unit}.", unit="ms" if factor == 1 else "s")
    return Recording(INTERVALS, rr_ms, started_at=epoch_moment(times[0]), ends_s=ends_s, remarks=(remark,))


def check_order(is_misplaced: Flags, lines: NDArray[np.int64]) -> None:
    """Refuse a list of beats at the first line whose beat is out of order."""
    if is_misplaced.any():
        line = lines[is_misplaced.argmax()]
        raise UserError("line {line}: its beat is not later than the one before. Sort the file.", line=line)
