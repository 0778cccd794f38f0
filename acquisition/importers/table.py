"""CSV and other text: a signal in a column, or a list of intervals."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.importers import cells, time_column
from acquisition.importers.beat_times import look_like_beat_times, read_beat_times
from acquisition.importers.channels import choose_channel, kind_of
from acquisition.importers.columns import Column, Columns, find_columns
from acquisition.importers.intervals import intervals_ms, look_like_intervals
from acquisition.importers.text import encoding_of
from acquisition.messages import Unclear, UserError
from acquisition.recording import ReadOptions, Recording, filled
from acquisition.stream import INTERVALS, Kind, Stream

_VOLTS = re.compile(r"(?<![a-z])([mµμu]?)v(?![a-z\d])", re.IGNORECASE)


def recognises(path: Path, head: bytes) -> bool:
    return encoding_of(head) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    columns = find_columns(path)
    numeric = [column for column in columns.found if not _is_row_number(column)]
    if len(numeric) == 1 and options.kind in (None, Kind.RR) and look_like_beat_times(numeric[0].sample):
        lines, (beat_times,) = columns.read(numeric[0])
        return read_beat_times(beat_times, lines)
    clocks = [column for column in columns.found if _is_clock(column, alone=len(columns.found) == 1)]
    channels = [column for column in columns.found if column not in clocks]
    channels = [column for column in channels if not _is_row_number(column)] or channels
    chosen, kind = choose_channel([column.name for column in channels], options)
    channel = channels[chosen]
    # Numbers are finer than written clock times, which are often those of arrival.
    clock = min(clocks, key=lambda column: column.parse is cells.clock_s, default=None)
    lines, (values, *times) = columns.read(channel, *([clock] if clock and kind != Kind.RR else []))
    if not np.isfinite(values).any():
        raise UserError("it holds no samples.")
    started_at = next(filter(None, (cells.moment(column.first_cell) for column in clocks)), None)
    if kind == Kind.RR or (kind is None and options.fs_hz is None and _are_intervals(values, times)):
        kept = slice(-1 if _last_value_is_cut(columns, values) else None)
        return Recording(INTERVALS, intervals_ms(values[kept], lines[kept]), started_at=started_at)

    fs_hz = options.fs_hz
    if fs_hz is None:
        if clock is None:
            raise Unclear("it does not say its sampling rate. Give the rate (--fs), or the kind rr for intervals.")
        unit_s = 1.0 if clock.parse is cells.clock_s else time_column.named_unit_s(clock.name)
        fs_hz, places = time_column.timing(clock.name, times[0], unit_s)
        spread = np.full(places[-1] + 1, np.nan)
        spread[places] = values
        values = spread
    samples, gaps = filled(values, np.isnan(values))
    return Recording(Stream(kind or Kind.ECG, fs_hz, channel.name, _unit(channel.name)), samples, gaps, (), started_at)


def _is_clock(column: Column, *, alone: bool) -> bool:
    if column.parse is cells.clock_s:
        return True
    if alone or kind_of(column.name):
        return False
    if column.named:
        return time_column.NAME.search(column.name.casefold()) is not None
    return column.position == 0 and bool((np.diff(column.sample) > 0).all()) and not _is_row_number(column)


def _is_row_number(column: Column) -> bool:
    return column.sample.size > 2 and bool((np.diff(column.sample) == 1).all())


def _are_intervals(values: NDArray[np.float64], times: list[NDArray[np.float64]]) -> bool:
    """Beside times, intervals add up to the time that passes."""
    if not look_like_intervals(values):
        return False
    if not times or values.size < 2:
        return True
    pace = (times[0][-1] - times[0][0]) / max(np.nansum(values[1:]), 1e-9)
    return any(abs(pace / factor - 1) < 0.1 for factor in (0.001, 1, 1000))


def _last_value_is_cut(columns: Columns, values: NDArray[np.float64]) -> bool:
    """A last interval that lost digits is far shorter than all the others."""
    if values.size < 2 or not values[-1] < np.nanmedian(values) / 5:
        return False
    *_, last = columns.table.rows()
    return not last.ended


def _unit(name: str) -> str:
    volts = _VOLTS.search(name)
    return "" if volts is None else {"": "V", "m": "mV"}.get(volts[1].lower(), "µV")
