"""Lists of the times, or the sample numbers, of beats."""

import re

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import AmbiguousFile
from acquisition.importers.cells import epoch_datetime
from acquisition.importers.intervals import MAX_START_S, ms_per_unit
from acquisition.importers.time_column import bounded, named_unit_s
from acquisition.recording import Recording
from acquisition.remarks import TimingWarning
from acquisition.stream import INTERVALS
from processing.arrays import Flags, Floats
from processing.messages import Message, UserError

MIN_INTERVAL_SAMPLES = 12  # 125 bpm at 25 Hz
MAX_INTERVAL_SAMPLES = 1e5
RESTING_MS = (680.0, 1300.0)  # outside these, whole numbers may as well be samples at a usual rate
_NAMES_SAMPLE_NUMBERS = re.compile(r"sampl|ind[ei][xc]|idx|采样点")


def look_like_beat_times(values: Floats) -> bool:
    """Whether the values rise by plausible intervals that, unlike the steps of a time column, are uneven."""
    steps = np.diff(bounded(values[np.isfinite(values)]))
    if steps[-1:].sum() < 0:  # the last line may be cut
        steps = steps[:-1]
    if steps.size < 5 or np.mean(steps > 0) < 0.99:
        return False
    usual = np.median(steps)
    are_samples = _are_whole(steps) and MIN_INTERVAL_SAMPLES <= usual < MAX_INTERVAL_SAMPLES and np.ptp(steps) > 1
    return bool((ms_per_unit(steps) or are_samples) and np.ptp(steps) > 1e-3 * usual)


def read_beat_times(
    values: Floats, lines: NDArray[np.int64], heading: str = "", fs_hz: float | None = None
) -> Recording:
    """The intervals between beats. Whole numbers are samples at `fs_hz`, unless the heading names a unit of time.

    `lines` are their line numbers, for errors.
    """
    times, lines = bounded(values[np.isfinite(values)]), lines[np.isfinite(values)]
    is_last_line_cut = times.size > 2 and times[-1] < times[-2] / 5  # it has lost a digit
    steps = np.diff(times[:-1] if is_last_line_cut else times)
    check_order(steps <= 0, lines[1:])
    may_be_samples = _are_whole(times) and not named_unit_s(heading) and not epoch_datetime(times[0])
    factor, remark = _unit_of_samples(steps, heading, fs_hz) if may_be_samples else _unit_of_time(steps)
    first_s = times[0] * factor / 1000
    rr_ms = np.round(steps * factor, 6)
    ends_s = first_s + np.cumsum(rr_ms) / 1000 if 0 < first_s < MAX_START_S else None
    return Recording(INTERVALS, rr_ms, started_at=epoch_datetime(times[0]), ends_s=ends_s, remarks=(remark,))


def check_order(is_misplaced: Flags, lines: NDArray[np.int64]) -> None:
    """Refuse a list of beats at the first line whose beat is out of order."""
    if is_misplaced.any():
        line = lines[is_misplaced.argmax()]
        raise UserError("line {line}: its beat is not later than the one before. Sort the file.", line=line)


def _unit_of_time(steps: Floats) -> tuple[float, Message]:
    factor = ms_per_unit(steps) or 1.0
    return factor, Message("The values are taken as the times of beats, in {unit}.", unit="ms" if factor == 1 else "s")


def _unit_of_samples(steps: Floats, heading: str, fs_hz: float | None) -> tuple[float, Message]:
    if fs_hz:
        return 1000 / fs_hz, Message("The values are taken as the sample numbers of beats, at {rate:g} Hz.", rate=fs_hz)
    if ms_per_unit(steps) is None or _NAMES_SAMPLE_NUMBERS.search(heading.casefold()):
        raise AmbiguousFile("it holds the sample numbers of beats. Give the sampling rate (--fs).")
    if ms_per_unit(steps) == 1 and not RESTING_MS[0] <= np.median(steps) <= RESTING_MS[1]:
        template = (
            "The values are taken as the times of beats, in ms. If they are sample numbers, give the rate (--fs)."
        )
        return 1.0, TimingWarning(template)
    return _unit_of_time(steps)


def _are_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())
