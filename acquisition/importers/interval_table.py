"""Reads a table's channel as intervals."""

from dataclasses import replace

import numpy as np

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import interval_columns, intervals
from acquisition.importers.column_roles import describe_clock
from acquisition.importers.columns import Column, read_all
from acquisition.importers.interval_stamps import USUAL_BEAT_S, IntervalStamps
from acquisition.importers.table_rows import MIN_FILLED, TableRows
from acquisition.importers.time_column import named_unit_s
from acquisition.recording import Recording
from acquisition.remarks import TimingWarning
from processing.arrays import Floats
from processing.messages import Message


def read_interval_rows(rows: TableRows, fs_hz: float | None) -> Recording:
    """The intervals in these rows, with their marks. `fs_hz` is a rate that the user gave."""
    lines, (values, *others) = read_all(rows)
    rows.skipped.refuse()  # a word may stand for a beat
    is_sparse = not rows.timebase and np.isfinite(values).mean() < MIN_FILLED
    kept = np.flatnonzero(np.isfinite(values) | (not is_sparse))
    values, lines = values[kept], lines[kept]
    stamps = None
    if rows.timebase:
        stamps = IntervalStamps(describe_clock(rows.timebase)._replace(line_of=lambda row: int(lines[row])), others[0])
    unit_hz, remarks = _unit_hz(rows.channel, values[values > 0], fs_hz, has_clock=stamps is not None)
    timed = intervals.time_intervals(values, lines, stamps, unit_hz)
    markers = []
    for marks in rows.marks:
        if not marks.may_describe_beats:
            markers += marks.markers(lambda at: timed.row_starts_s[np.searchsorted(kept, at)])
    remarks += [*timed.remarks, *rows.remarks]
    return replace(intervals.as_recording(timed), markers=tuple(markers), remarks=tuple(remarks))


def _unit_hz(
    channel: Column, values: Floats, fs_hz: float | None, *, has_clock: bool
) -> tuple[float | None, list[Message]]:
    """How many of the intervals' units make a second, if their heading or the rate that was given tells."""
    if unit_hz := interval_columns.named_unit_hz(channel):
        return unit_hz, []
    if interval_columns.counts_samples(channel):
        if not fs_hz:
            raise AmbiguousFile("its intervals are counted in samples. Give the sampling rate (--fs).")
        return fs_hz, []
    if not fs_hz or not intervals.ms_per_unit(values):
        return fs_hz, []
    may_be_samples = not (has_clock or named_unit_s(f"{channel.name} {channel.unit}")) and (values % 1 == 0).all()
    # The rate may have been meant for other files of one import, so the likelier heart rate decides.
    as_samples, as_ms = (abs(np.log(np.median(values) / hz / USUAL_BEAT_S)) for hz in (fs_hz, 1000))
    if may_be_samples and as_samples < as_ms:
        template = "The intervals are taken as samples at {rate:g} Hz. If they are in ms, give no rate."
        return fs_hz, [TimingWarning(template, rate=fs_hz)]
    return None, [Message("The intervals are taken as times, so the rate that was given is not used.")]
