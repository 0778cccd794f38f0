"""Reads a table's channel as a wave, timed by its clock or its counter."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import column_roles, gaps
from acquisition.importers.channels import ChannelChoice
from acquisition.importers.columns import Column
from acquisition.importers.sample_times import MAX_RATE_ERROR, SampleTiming, declared_rate_remark, infer_timing
from acquisition.importers.source_file import PREVIEW_SAMPLES
from acquisition.importers.spool import Spool
from acquisition.importers.table_rows import MIN_FILLED, TableRows
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.time_column import TimeColumn
from acquisition.importers.unsteady_rate import at_even_times
from acquisition.recording import Recording
from acquisition.remarks import TimingWarning

MIN_CLOCK_DIFFERENCE_S = 0.05  # over the whole file; from here on, a computed clock is checked row by row
MAX_CLOCK_DIFFERENCE_S = 3.0  # between a sensor's stamps and those of arrival


class WaveSettings(NamedTuple):
    """What is known of the wave before its rows are read."""

    choice: ChannelChoice
    unit: str
    given_hz: float | None  # by the device or the user; it overrules a clock
    stated_hz: float | None  # in a remark or a setting; a clock overrules it
    is_preview: bool


def read_wave(rows: TableRows, settings: WaveSettings, clocks: Sequence[Column]) -> Recording:
    """The wave in these rows. Their timebase is a counter unless it is among the clocks, whose others check it."""
    recording = _read(rows, settings, is_counted=rows.timebase not in clocks)
    if rows.timebase not in clocks or settings.is_preview or not isinstance(rows.table, TextColumns):
        return recording
    first, length_s = clocks[0], len(recording.samples) / recording.stream.ticks_hz
    for other in clocks[1:]:
        other_s = column_roles.length_s(other, rows.table.last_values([other]))
        if other_s is None:
            continue
        # Times that begin at 0 and never jump may only have been computed from the row's number.
        may_be_computed = not recording.gaps and first.sample[0] == 0
        if may_be_computed and other_s - length_s > MIN_CLOCK_DIFFERENCE_S:
            by_other = _read(TableRows(rows.table, rows.channel, other), settings, is_counted=False)
            if by_other.gaps:
                return by_other
        if not settings.given_hz and abs(other_s - length_s) > MAX_CLOCK_DIFFERENCE_S + MAX_RATE_ERROR * length_s:
            template = "Its times in {name} run for {length:.0f} s, but those in {other} for {other_length:.0f} s."
            warning = TimingWarning(template, name=first.name, length=length_s, other=other.name, other_length=other_s)
            return recording.with_remark(warning)
    return recording


def _read(rows: TableRows, settings: WaveSettings, *, is_counted: bool) -> Recording:
    rate_hz = settings.given_hz or settings.stated_hz
    if is_counted and rate_hz is None:
        raise AmbiguousFile("it does not say its sampling rate. Give the rate (--fs), or the kind rr for intervals.")
    rows.drops_empty_rows = not (is_counted or rows.marks) and np.isfinite(rows.head[0]).mean() < MIN_FILLED
    values, stamps = Spool(), Spool()
    for chunk in rows:
        values.append(chunk.values[0])
        stamps.append(chunk.values[1] if rows.timebase else np.empty(0))
        if settings.is_preview and len(values) > PREVIEW_SAMPLES:
            break
    if rows.timebase is None or is_counted:
        timing = SampleTiming(rate_hz or 0.0, gaps.lost_by_counter(stamps))
    else:
        column = column_roles.describe_clock(rows.timebase)._replace(line_of=rows.line_of)
        timing = _timing_by_clock(column, stamps, settings.given_hz, settings.stated_hz)
    samples, lost = gaps.fill(gaps.insert_nans(values, timing.losses))
    markers = []
    for marks in rows.marks:
        markers += marks.markers(lambda at: gaps.positions(at, timing.losses) / timing.fs_hz)
    stream = settings.choice.stream(timing.fs_hz, settings.unit)
    recording = Recording(stream, samples, lost, tuple(markers), remarks=(*timing.remarks, *rows.remarks))
    if timing.true_times is None:
        return recording
    return replace(at_even_times(recording, timing.true_times), raw=values)


def _timing_by_clock(
    column: TimeColumn, stamps: Spool, given_hz: float | None, stated_hz: float | None
) -> SampleTiming:
    try:
        timing = infer_timing(column, stamps, given_hz)
    except AmbiguousFile:
        if (rate_hz := given_hz or stated_hz) is None:
            raise
        return _timing_by_rate(column, stamps, rate_hz)
    if stated_hz and not given_hz and abs(stated_hz / timing.fs_hz - 1) > MAX_RATE_ERROR + timing.error:
        return timing._replace(remarks=(*timing.remarks, declared_rate_remark(stated_hz, timing.fs_hz)))
    return timing


def _timing_by_rate(column: TimeColumn, stamps: Spool, rate_hz: float) -> SampleTiming:
    """The timing where the times give no rate. They may still show the losses."""
    try:
        return infer_timing(column, stamps, rate_hz)
    except AmbiguousFile:
        template = "Its times in {name} cannot be used, so neither the rate nor lost samples are checked."
        return SampleTiming(rate_hz, {}, (TimingWarning(template, name=column.name),))
