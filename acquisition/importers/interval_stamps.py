"""The column of times beside a list of intervals, as seconds that only go forward."""

from typing import NamedTuple

import numpy as np

from acquisition.importers.cells import epoch_unit_s
from acquisition.importers.time_column import DAY_S, HOUR_S, MAX_MAGNITUDE, TimeColumn, steps_of
from processing.arrays import Flags, Floats, Ints, rows_around
from processing.messages import UserError

# .NET counts 100 ns, and a spreadsheet days.
STAMP_UNITS_S = np.array([1e-9, 1e-7, 1e-6, 1e-3, 1.0, 60.0, HOUR_S, DAY_S])
USUAL_BEAT_S = 0.8
MAX_BACK_S = 3.0  # by which stamps of arrival may be out of order
MAX_SET_BACK_S = 120.0  # by which a phone may correct its clock
MAX_PAUSE_S = 12 * HOUR_S  # after a longer one, another recording begins
MIN_FORWARD_SHARE = 0.7  # of a clock's steps
MAX_RESTARTS = 3  # a column that goes back more often is no clock


class IntervalStamps(NamedTuple):
    """A time for each row of intervals; NaN where a row has none."""

    column: TimeColumn
    times: Floats
    start_s: float | None = None  # of the recording, if the file says

    @property
    def is_unit_known(self) -> bool:
        """Whether the heading gives the unit, or the times are Unix times."""
        return bool(self.column.unit_s or epoch_unit_s(self.times[self.times.size // 2]))

    @property
    def may_count_rows(self) -> bool:
        """Whether the times are 0, 1, 2 and so on, with nothing to say that they are seconds."""
        return self.column.unit_s is None and self.times[0] in (0, 1) and bool((np.diff(self.times) == 1).all())


class Clock(NamedTuple):
    """Stamps in seconds that only go forward."""

    stamps_s: Floats  # NaN for a row with none, or with a garbled one
    set_back_rows: Ints  # the clock was set back before these, so the time since the row before is a guess


def read_clock(stamps: IntervalStamps, values: Floats) -> Clock | None:
    """The stamps beside these intervals in seconds. None if they are no clock.

    Raises UserError where they show that the file holds several recordings, or runs backward.
    """
    column, written = stamps.column, _beside_intervals(stamps.times, values)
    rows = np.flatnonzero(np.abs(written) < MAX_MAGNITUDE)
    steps = steps_of(written[rows], column.period)
    if rows.size < 3 or not steps.any():
        return None
    forward_share = np.mean(steps[steps != 0] > 0)
    if forward_share == 0 and np.count_nonzero(steps) > 5:
        raise UserError("its times in {name} run backward. Sort it, with the earliest row first.", name=column.name)
    times = written[rows[0]] + np.cumsum(np.append(0, steps))
    if forward_share < MIN_FORWARD_SHARE:
        return None
    unit_s = _unit_s(column, times, values[rows])
    if unit_s is None:
        return None
    is_kept = ~_is_garbled(times * unit_s)
    rows = rows[is_kept]
    times_s, was_set_back = _without_clock_corrections(times[is_kept] * unit_s)
    steps_s = np.diff(times_s)
    restarts = rows[1:][_is_discontinuity(steps_s)]
    if np.count_nonzero(steps_s < -MAX_BACK_S) > MAX_RESTARTS + rows.size / 100:
        return None
    if restarts.size:
        raise UserError(
            "it holds several recordings: its times in {name} start again at line {line}. Split the file there.",
            name=column.name,
            line=column.line_of(int(restarts[0])),
        )
    stamps_s = np.full(stamps.times.size, np.nan)
    stamps_s[rows] = times_s
    return Clock(stamps_s, rows[1:][was_set_back])


def _beside_intervals(times: Floats, values: Floats) -> Floats:
    """The times, with each that has a row of its own moved down to an interval that has none."""
    is_alone = np.isfinite(times[:-1]) & np.isnan(values[:-1])
    rows = np.flatnonzero(is_alone & np.isnan(times[1:]) & np.isfinite(values[1:]))
    moved = times.copy()
    moved[rows], moved[rows + 1] = np.nan, times[rows]
    return moved


def _unit_s(column: TimeColumn, times: Floats, values: Floats) -> float | None:
    """The unit in which the time from one new value to the next is about a beat."""
    is_written_as_minutes = column.period == HOUR_S  # 10:55 may also be hours and minutes
    if column.unit_s and not is_written_as_minutes:
        return column.unit_s
    known = np.isfinite(values)
    times = times[known][np.diff(values[known], prepend=np.nan) != 0]
    size = min(times.size // 2, 150)
    if size == 0 or not (per_beat := np.median(times[size:] - times[:-size]) / size) > 0:
        return column.unit_s
    # Dropouts only ever lengthen it, so the choice leans to the longer.
    errors = np.abs(np.log(per_beat * STAMP_UNITS_S / (1.5 * USUAL_BEAT_S)))
    return float(STAMP_UNITS_S[errors.argmin()])


def _without_clock_corrections(times_s: Floats) -> tuple[Floats, Flags]:
    """The times with a usual beat in place of each step at which the clock was set back a little, and those steps."""
    steps_s = np.diff(times_s)
    was_set = (steps_s < -MAX_BACK_S) & (steps_s > -MAX_SET_BACK_S) & (times_s[1:] > times_s[0] + MAX_BACK_S)
    corrections_s = np.cumsum(np.where(was_set, steps_s - USUAL_BEAT_S, 0))
    return times_s - np.append(0, corrections_s), was_set


def _is_discontinuity(steps_s: Floats) -> Flags:
    """Which steps go too far back or forward for one recording."""
    return (steps_s < -MAX_BACK_S) | (steps_s > MAX_PAUSE_S)


def _is_garbled(times_s: Floats) -> Flags:
    """Which stamps lie far off the line of their neighbours. A first or last line may be cut."""
    is_wild = _is_discontinuity(np.diff(times_s))
    if not is_wild.any():
        return np.zeros(times_s.size, bool)
    near_s = np.median(rows_around(times_s, np.arange(times_s.size), np.arange(-2, 3)), axis=1)
    is_garbled = np.abs(times_s - near_s) > MAX_BACK_S
    is_garbled[[0, -1]] = is_wild[[0, -1]]
    return np.asarray(is_garbled)
