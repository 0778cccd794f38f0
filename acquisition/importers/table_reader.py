"""Turns a table's columns into a recording: chooses the channel, and reads it as beats, intervals or a wave."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import column_roles, gaps, interval_columns, intervals, kind_guess
from acquisition.importers.beat_times import read_beat_times
from acquisition.importers.channels import ChannelChoice, choose_channel, kind_of, may_name_heart_rate, unit_in
from acquisition.importers.columns import ArrayTable, Column, LabelCodes, read_all
from acquisition.importers.interval_stamps import IntervalStamps
from acquisition.importers.sample_times import MAX_RATE_ERROR, SampleTiming, infer_timing
from acquisition.importers.source_file import PREVIEW_SAMPLES
from acquisition.importers.spool import Spool
from acquisition.importers.table_rows import TableRows
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.time_column import TimeColumn
from acquisition.recording import ReadOptions, Recording
from acquisition.remarks import TimingWarning
from acquisition.stream import Kind
from processing.messages import Message

MIN_FILLED = 0.6  # a column with fewer values than this share of the rows runs at a lower rate than the table
MAX_CLOCK_DIFFERENCE_S = 3.0  # between a sensor's stamps and those of arrival
_UNIT_LINE = re.compile(r"^\W*units?\W.*", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class TableInfo:
    """What a format knows about its table. With `kinds`, only those columns are channels."""

    kinds: Mapping[str, Kind | None] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    fs_hz: float | None = None  # the device's rate, which neither a clock nor a user overrules
    stated_hz: Mapping[str, float | None] = field(default_factory=dict)  # in a remark or a setting, for each column
    started_at: datetime | None = None
    counter: str | None = None  # the column with the device's sample counter
    preamble: str = ""  # the lines above the numbers


def read_table(table: ArrayTable | TextColumns, options: ReadOptions, info: TableInfo) -> Recording:
    """Read a table's signal as beat times, intervals or a wave, whichever it holds."""
    numeric = [column for column in table.columns if not isinstance(column.parse, LabelCodes)]
    may_hold_beats = not info.kinds and options.kind in (None, Kind.RR)
    if may_hold_beats and (beats := interval_columns.beat_times_among(numeric)):
        rows = TableRows(table, beats)
        lines, (values,) = read_all(rows)
        rows.skipped.refuse()
        heading = " ".join([beats.name, beats.unit, *_UNIT_LINE.findall(info.preamble)])
        recording = read_beat_times(values, lines, heading, options.fs_hz or info.stated_hz.get(beats.name))
        return replace(recording, channels=(beats.name,))
    may_hold_lines = may_hold_beats and isinstance(table, TextColumns) and not options.channel
    if may_hold_lines and (first := interval_columns.lines_of_intervals(numeric)):
        numeric = [first]
    clocks = column_roles.clocks_among(numeric, info.kinds or (), may_guess=not any(info.stated_hz.values()))
    clock = next(iter(clocks), None)
    channels = _channels([column for column in numeric if column not in clocks], info)
    names = [column.name for column in channels]
    try:
        choice = choose_channel(names, _kinds(channels, clock, info), options)
        counter = next((column for column in numeric if column.name == info.counter), None)
        channel = channels[choice.position]
        if choice.kind == Kind.RR:
            clock = next((other for other in clocks if not interval_columns.is_running_sum(other, channel)), clock)
        if isinstance(table, TextColumns) and _may_list_intervals(channel, choice, options):
            channel = interval_columns.with_further_cells(
                channel, () if options.channel else table.header, channels, clock
            )
        rows = TableRows(table, channel, counter or (None if info.fs_hz else clock))
        choice = _with_kind_of_values(choice, rows, options, info)
        if choice.kind == Kind.RR:
            recording = _read_intervals(rows, options)
        else:
            recording = _read_wave(rows, choice, options, info)
            if isinstance(table, TextColumns) and rows.timebase is clock and not (options.preview or options.fs_hz):
                rows.remarks += _check_other_clocks(table, clocks, recording)
    except AmbiguousFile as error:
        raise error.with_channels(names) from None
    recording = replace(recording, remarks=(*recording.remarks, *rows.remarks))
    return choice.add_to(replace(recording, started_at=info.started_at or column_roles.start_of(clocks)))


def _channels(columns: Sequence[Column], info: TableInfo) -> Sequence[Column]:
    if info.kinds is not None:
        return [column for column in columns if column.name in info.kinds]
    return column_roles.channels_among(columns)


def _kinds(channels: Sequence[Column], clock: Column | None, info: TableInfo) -> list[Kind | None]:
    if info.kinds:
        return [info.kinds[column.name] for column in channels]
    kinds = [kind_of(column.name) for column in channels]
    kinds = interval_columns.keep_likeliest(channels, kinds)
    if clock is None or len(channels) == 1 or not (Kind.RR in kinds or not any(kinds)):
        return kinds
    # With a row for each beat, a column called Pulse is a rate, and one that no name explains may be the intervals.
    wanted = Kind.RR if Kind.RR in kinds else None
    fits = [kind == wanted and interval_columns.adds_up_to(c, clock) for c, kind in zip(channels, kinds, strict=True)]
    if any(fits):
        return [Kind.RR if fit else None for fit in fits]
    return [None if _holds_heart_rates(column) else kind for column, kind in zip(channels, kinds, strict=True)]


def _may_list_intervals(channel: Column, choice: ChannelChoice, options: ReadOptions) -> bool:
    could_be_intervals = choice.kind is None and not options.fs_hz and intervals.ms_per_unit(channel.sample)
    return choice.kind == Kind.RR or bool(could_be_intervals and len(choice.names) == 1)


def _holds_heart_rates(column: Column) -> bool:
    return may_name_heart_rate(column.name) and kind_guess.could_be_heart_rates(column.sample)


def _with_kind_of_values(
    choice: ChannelChoice, rows: TableRows, options: ReadOptions, info: TableInfo
) -> ChannelChoice:
    """The choice with the kind rr if its values are intervals, and with none if they belie its name."""
    values = rows.head[0]
    if options.kind is None and not info.kinds and _holds_heart_rates(rows.channel):
        if not (options.fs_hz or kind_guess.has_beats(values)):
            raise AmbiguousFile(kind_guess.HEART_RATES)
        return choice._replace(kind=None)
    if choice.kind is not None or info.fs_hz or (options.fs_hz and not rows.timebase):
        return choice
    stamps = IntervalStamps(column_roles.describe_clock(rows.timebase), rows.head[1]) if rows.timebase else None
    if not intervals.are_intervals(values, stamps):
        return choice
    if info.stated_hz.get(choice.name) and not stamps:
        raise AmbiguousFile("it states a sampling rate, but its values look like intervals. Give its kind (--kind).")
    if not stamps:
        rows.remarks.append(Message("It does not say what it holds. It is read as intervals, since it shows no wave."))
    return choice._replace(kind=Kind.RR)


def _read_intervals(rows: TableRows, options: ReadOptions) -> Recording:
    lines, (values, *others) = read_all(rows)
    rows.skipped.refuse()  # a word may stand for a beat
    is_sparse = not rows.timebase and np.isfinite(values).mean() < MIN_FILLED
    kept = np.flatnonzero(np.isfinite(values) | (not is_sparse))
    values, lines = values[kept], lines[kept]
    stamps = None
    if rows.timebase:
        column = column_roles.describe_clock(rows.timebase)._replace(line_of=lambda row: int(lines[row]))
        stamps = IntervalStamps(column, others[0])
    unit_hz = interval_columns.named_unit_hz(rows.channel)
    if interval_columns.counts_samples(rows.channel) or not intervals.ms_per_unit(values[values > 0]):
        unit_hz = unit_hz or options.fs_hz
    if interval_columns.counts_samples(rows.channel) and not unit_hz:
        raise AmbiguousFile("its intervals are counted in samples. Give the sampling rate (--fs).")
    if options.fs_hz and not unit_hz:
        rows.remarks.append(Message("The rate that was given is not used: its intervals are times, not samples."))
    timed = intervals.time_intervals(values, lines, stamps, unit_hz)
    markers = []
    for column_of_marks in rows.marks:
        if not column_of_marks.may_describe_beats:
            markers += column_of_marks.markers(lambda at: timed.row_starts_s[np.searchsorted(kept, at)])
    return replace(intervals.as_recording(timed), markers=tuple(markers))


def _read_wave(rows: TableRows, choice: ChannelChoice, options: ReadOptions, info: TableInfo) -> Recording:
    is_counted = rows.timebase is not None and rows.timebase.name == info.counter
    rate_hz = info.fs_hz or options.fs_hz or info.stated_hz.get(choice.name)
    if rows.timebase is None and rate_hz is None:
        raise AmbiguousFile("it does not say its sampling rate. Give the rate (--fs), or the kind rr for intervals.")
    if rows.timebase and not (is_counted or rows.marks) and np.isfinite(rows.head[0]).mean() < MIN_FILLED:
        rows.has_empty_rows_dropped = True
    values, stamps = Spool(), Spool()
    for chunk in rows:
        values.append(chunk.values[0])
        stamps.append(chunk.values[1] if rows.timebase else np.empty(0))
        if options.preview and len(values) > PREVIEW_SAMPLES:
            break
    if rows.timebase is None or is_counted:
        timing = SampleTiming(rate_hz or 0.0, gaps.lost_by_counter(stamps))
    else:
        timing = _timing_by_clock(rows, stamps, options.fs_hz, info.stated_hz.get(choice.name))
    samples, lost = gaps.fill(gaps.insert_nans(values, timing.losses))
    markers = []
    for column in rows.marks:
        markers += column.markers(lambda at: gaps.positions(at, timing.losses) / timing.fs_hz)
    unit = info.units.get(choice.name) or unit_in(f"{choice.name} {rows.channel.unit}")
    return Recording(choice.stream(timing.fs_hz, unit), samples, lost, tuple(markers), remarks=timing.remarks)


def _check_other_clocks(table: TextColumns, clocks: Sequence[Column], recording: Recording) -> list[Message]:
    """A warning if another clock disagrees with the first, which may only have been computed from the row's number."""
    length_s = len(recording.samples) / recording.stream.ticks_hz
    for other in clocks[1:]:
        other_s = column_roles.length_s(other, table.last_values([other]))
        if other_s and abs(other_s - length_s) > MAX_CLOCK_DIFFERENCE_S + MAX_RATE_ERROR * length_s:
            template = "Its times in {name} run for {length:.0f} s, but those in {other} for {other_length:.0f} s."
            return [
                TimingWarning(template, name=clocks[0].name, length=length_s, other=other.name, other_length=other_s)
            ]
    return []


def _timing_by_clock(rows: TableRows, stamps: Spool, given_hz: float | None, stated_hz: float | None) -> SampleTiming:
    """The timing by the time column. A rate that the user gives overrules it, and it overrules one that is stated."""
    assert rows.timebase is not None
    column = column_roles.describe_clock(rows.timebase)._replace(line_of=rows.line_of)
    try:
        timing = infer_timing(column, stamps, given_hz)
    except AmbiguousFile:
        if (rate_hz := given_hz or stated_hz) is None:
            raise
        return _timing_by_rate(column, stamps, rate_hz)
    if stated_hz and not given_hz and abs(stated_hz / timing.fs_hz - 1) > MAX_RATE_ERROR + timing.error:
        template = "It declares {declared:g} Hz, but its time stamps give {measured:.5g} Hz, which is used."
        remark = TimingWarning(template, declared=stated_hz, measured=timing.fs_hz)
        return timing._replace(remarks=(*timing.remarks, remark))
    return timing


def _timing_by_rate(column: TimeColumn, stamps: Spool, rate_hz: float) -> SampleTiming:
    """The timing where the times give no rate. They may still show the losses."""
    try:
        return infer_timing(column, stamps, rate_hz)
    except AmbiguousFile:
        template = "Its times in {name} cannot be used, so neither the rate nor lost samples are checked."
        return SampleTiming(rate_hz, {}, (TimingWarning(template, name=column.name),))
