"""Turns a table's columns into a recording: finds the clock, the signal, and the kind of signal."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain

import numpy as np

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import cells, gaps, intervals, time_column
from acquisition.importers.channels import choose_channel, kind_of, unit_in
from acquisition.importers.columns import ArrayTable, Column, LabelCodes, RowChunk, read_all
from acquisition.importers.intervals import look_like_beat_times, read_beat_times
from acquisition.importers.marker_column import MarkerColumn
from acquisition.importers.source_file import PREVIEW_SAMPLES
from acquisition.importers.spool import Spool
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.time_column import SampleTiming
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind, Stream
from processing.arrays import Floats
from processing.messages import UserError

_COUNTER_NAME = re.compile(
    r"(sample[ _]?)?(index|idx|no\.?|nr\.?|number|#)|samples?[ _]?(num|count)|n?seq\w*|counter|packet\w*|序号"
)
MIN_FILLED = 0.6  # a column with fewer values than this share of the rows runs at a lower rate than the table


@dataclass(frozen=True)
class TableInfo:
    """What a format knows about its table. With `kinds`, only those columns are channels."""

    kinds: Mapping[str, Kind | None] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    fs_hz: float | None = None  # the device's rate, which neither a clock nor a user overrules
    stated_hz: Mapping[str, float | None] = field(default_factory=dict)  # in a remark or a setting, for each column
    started_at: datetime | None = None
    counter: str | None = None  # the column with the device's sample counter


def read_table(table: ArrayTable | TextColumns, options: ReadOptions, info: TableInfo) -> Recording:
    """Read a table's signal as beat times, intervals or a wave, whichever it holds."""
    marks = [MarkerColumn(column) for column in table.columns if isinstance(column.parse, LabelCodes)]
    numeric = [column for column in table.columns if not isinstance(column.parse, LabelCodes)]
    if beats := _beat_times_among(numeric, options, info):
        lines, (values,) = read_all(table.read([beats]))
        return replace(read_beat_times(values, lines), channels=(beats.name,))
    clocks = _clocks(numeric, info)
    channels = _channels([column for column in numeric if column not in clocks], info)
    names = [column.name for column in channels]
    # Numbers are finer than written clock times, which are often those of arrival, unless they were rounded off.
    clock = min(clocks, key=lambda column: (_is_rounded_off(column), column.is_written_clock), default=None)
    choice = choose_channel(names, _kinds(channels, clock, info), options)
    channel = channels[choice.position]
    fixed_hz, stated_hz = info.fs_hz or options.fs_hz, info.stated_hz.get(channel.name)
    counter = next((column for column in numeric if column.name == info.counter), None)
    timebase = counter or (None if fixed_hz and choice.kind != Kind.RR else clock)
    wanted = [channel, timebase] if timebase else [channel]
    rows = _feed_markers(table.read(wanted + [marker.column for marker in marks]), marks)
    first_values, rows = _peek(rows)
    try:
        if choice.kind is None and not fixed_hz and intervals.are_intervals(*first_values[: len(wanted)]):
            if stated_hz and not timebase:
                raise AmbiguousFile(
                    "it states a sampling rate, but its values look like intervals. Give its kind (--kind)."
                )
            choice = choice._replace(kind=Kind.RR)
        if choice.kind == Kind.RR:
            recording = _interval_recording(rows, timebase, marks)
        else:
            if timebase and not counter and not marks and np.isfinite(first_values[0]).mean() < MIN_FILLED:
                rows = _without_empty_rows(rows)
            values, timing = _read_wave(rows, timebase, fixed_hz or stated_hz, options, is_counted=bool(counter))
            unit = info.units.get(channel.name) or unit_in(f"{channel.name} {channel.unit}")
            recording = _wave_recording(choice.stream(timing.fs_hz, unit), values, timing, marks)
    except AmbiguousFile as error:
        raise error.with_channels(names) from None
    return choice.add_to(replace(recording, started_at=info.started_at or _start_of(clocks)))


def _read_wave(
    rows: Iterator[RowChunk], timebase: Column | None, rate_hz: float | None, options: ReadOptions, *, is_counted: bool
) -> tuple[Spool, SampleTiming]:
    """The samples, and their rate and losses. `timebase` is the clock or counter column, if there is one."""
    if timebase is None and rate_hz is None:
        raise AmbiguousFile("it does not say its sampling rate. Give the rate (--fs), or the kind rr for intervals.")
    values, stamps = Spool(), Spool()
    for chunk in rows:
        values.append(chunk.values[0])
        stamps.append(chunk.values[1] if timebase else np.empty(0))
        if options.preview and len(values) > PREVIEW_SAMPLES:
            break
    if timebase is None or is_counted:
        return values, SampleTiming(rate_hz or 0.0, gaps.lost_by_counter(stamps))
    unit_s = 1.0 if timebase.is_written_clock else time_column.named_unit_s(f"{timebase.name} {timebase.unit}")
    try:
        return values, time_column.infer_timing(timebase.name, stamps, unit_s)
    except AmbiguousFile:
        if rate_hz is None:
            raise
        return values, SampleTiming(rate_hz, {})


def _wave_recording(stream: Stream, values: Spool, timing: SampleTiming, marks: list[MarkerColumn]) -> Recording:
    samples, lost = gaps.fill(gaps.insert_nans(values, timing.losses))
    markers = []
    for column in marks:
        markers += column.markers(lambda at: gaps.positions(at, timing.losses) / timing.fs_hz)
    return Recording(stream, samples, lost, tuple(markers), remarks=timing.remarks)


def _interval_recording(rows: Iterator[RowChunk], clock: Column | None, marks: list[MarkerColumn]) -> Recording:
    lines, (values, *others) = read_all(rows)
    kept = np.flatnonzero(np.isfinite(values) | (np.isfinite(values).mean() >= MIN_FILLED))
    recording = intervals.read_intervals(values[kept], lines[kept], others[0][kept] if clock else None)
    rr_ms = np.nan_to_num(recording.samples[:])
    ends_s = np.cumsum(rr_ms) / 1000 if recording.ends_s is None else recording.ends_s[rr_ms > 0]
    edges_s = np.append(0, ends_s)
    markers = []
    for column in marks:
        if not column.may_describe_beats:
            markers += column.markers(lambda at: edges_s.take(np.searchsorted(kept, at), mode="clip"))
    return replace(recording, markers=tuple(markers))


def _beat_times_among(numeric: Sequence[Column], options: ReadOptions, info: TableInfo) -> Column | None:
    """The only column of a list of beats, or the time beside their amplitudes or labels."""
    if info.kinds or options.fs_hz or options.kind not in (None, Kind.RR):
        return None
    columns = [column for column in numeric if not _is_row_number(column)]
    if not columns or any(kind_of(column.name) for column in columns if len(columns) > 1):
        return None
    is_named = len(columns) == 1 or re.search(r"beat|peak|心搏", " ".join(column.name for column in columns).casefold())
    return columns[0] if is_named and look_like_beat_times(columns[0].sample) else None


def _channels(columns: Sequence[Column], info: TableInfo) -> Sequence[Column]:
    if info.kinds is not None:
        return [column for column in columns if column.name in info.kinds]
    return [column for column in columns if not _is_counter(column)] or columns


def _kinds(channels: Sequence[Column], clock: Column | None, info: TableInfo) -> list[Kind | None]:
    if info.kinds:
        return [info.kinds[column.name] for column in channels]
    kinds = [kind_of(column.name) for column in channels]
    if clock and Kind.RR in kinds:
        rr = channels[kinds.index(Kind.RR)].sample
        if rr.size == clock.sample.size and intervals.are_intervals(rr, clock.sample):
            return [kind if kind == Kind.RR else None for kind in kinds]  # a row for each beat: its "Pulse" is a rate
    return kinds


def _clocks(numeric: Sequence[Column], info: TableInfo) -> list[Column]:
    others = [column for column in numeric if column.name not in (info.kinds or ())]
    if len(numeric) == 1:
        return [column for column in others if column.is_written_clock]
    others = [column for column in others if column.is_written_clock or not kind_of(column.name)]
    # If no column has a known name for time, the first may have one in another language.
    return list(filter(_is_clock, others)) or [c for c in others if c.position == 0 and _runs_evenly(c)]


def _is_clock(column: Column) -> bool:
    if column.is_written_clock:
        return True
    if column.named:
        return time_column.NAME.search(column.name.casefold()) is not None
    later, earlier = column.sample[1:], column.sample[:-1]
    rises = later.size > 0 and np.mean(later >= earlier) > 0.99 and np.mean(later > earlier) > 0.9
    return bool(rises) and not _is_row_number(column)


def _runs_evenly(column: Column) -> bool:
    if column.sample.size < 100 or _is_counter(column):
        return False
    steps = np.diff(column.sample.clip(-1e30, 1e30))
    return bool(np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2) > 0.95)


def _is_rounded_off(clock: Column) -> bool:
    """Whether a spreadsheet has shortened the stamps, as in 1.71641E+12."""
    return re.fullmatch(r"\d([.,]\d{1,6})?e\+(09|1\d)", clock.first_cell.casefold()) is not None


def _is_counter(column: Column) -> bool:
    return _is_row_number(column) or _COUNTER_NAME.fullmatch(column.name.casefold()) is not None


def _is_row_number(column: Column) -> bool:
    """Whether the column counts up by one. It may wrap around."""
    return column.sample.size > 2 and bool(np.mean(column.sample[1:] == column.sample[:-1] + 1) > 0.99)


def _start_of(clocks: Sequence[Column]) -> datetime | None:
    written = (cells.parse_datetime(column.first_cell) for column in clocks)
    counted = (cells.epoch_datetime(c.sample[0]) for c in clocks if not (c.is_written_clock or _is_rounded_off(c)))
    return next(filter(None, chain(written, counted)), None)


def _feed_markers(rows: Iterator[RowChunk], marks: list[MarkerColumn]) -> Iterator[RowChunk]:
    for chunk in rows:
        for column, codes in zip(marks, chunk.values[len(chunk.values) - len(marks) :], strict=True):
            column.add(codes)
        yield chunk


def _peek(rows: Iterator[RowChunk]) -> tuple[Floats, Iterator[RowChunk]]:
    """Enough values to judge what the first column holds, and an iterator over all the rows again."""
    head: list[RowChunk] = []
    for chunk in rows:
        head.append(chunk)
        if sum(seen.lines.size for seen in head) >= intervals.JUDGED_VALUES:
            break
    else:
        if not any(np.isfinite(chunk.values[0]).any() for chunk in head):
            raise UserError("it holds no samples.")
    return np.hstack([chunk.values for chunk in head]), chain(head, rows)


def _without_empty_rows(rows: Iterator[RowChunk]) -> Iterator[RowChunk]:
    for chunk in rows:
        known = np.isfinite(chunk.values[0])
        yield RowChunk(chunk.lines[known], chunk.values[:, known])
