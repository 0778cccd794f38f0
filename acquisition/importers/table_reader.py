"""Turns a table's columns into a recording: chooses the channel, and reads it as beats, intervals or a wave."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import column_roles, interval_columns, intervals, kind_guess
from acquisition.importers.beat_times import read_beat_times
from acquisition.importers.channels import ChannelChoice, choose_channel, kind_of, may_name_heart_rate, unit_in
from acquisition.importers.columns import ArrayTable, Column, read_all
from acquisition.importers.interval_stamps import IntervalStamps
from acquisition.importers.interval_table import read_interval_rows
from acquisition.importers.table_rows import TableRows
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.wave_table import WaveSettings, read_wave
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind
from processing.messages import Message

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
    numeric = column_roles.numeric_among(table.columns)
    may_hold_beats = not info.kinds and options.kind in (None, Kind.RR)
    if may_hold_beats and (beats := interval_columns.beat_times_among(numeric)):
        return _read_beats(TableRows(table, beats), options, info)
    may_hold_lines = may_hold_beats and isinstance(table, TextColumns) and not options.channel
    if may_hold_lines and (first := interval_columns.lines_of_intervals(numeric)):
        numeric = [first]
    clocks = column_roles.clocks_among(numeric, info.kinds or (), may_guess=not any(info.stated_hz.values()))
    channels = _channels([column for column in numeric if column not in clocks], info)
    names = [column.name for column in channels]
    try:
        choice = choose_channel(names, _kinds(channels, next(iter(clocks), None), info), options)
        rows = _rows_of(table, choice, channels, () if info.fs_hz or info.counter else clocks, options)
        choice = _with_kind_of_values(choice, rows, options, info)
        if choice.kind == Kind.RR:
            recording = read_interval_rows(rows, options.fs_hz)
        else:
            unit = info.units.get(choice.name) or unit_in(f"{choice.name} {rows.channel.unit}")
            given_hz, stated_hz = info.fs_hz or options.fs_hz, info.stated_hz.get(choice.name)
            counter = _counter([column for column in numeric if column not in (*clocks, *channels)], info)
            if rows.timebase is None and counter:
                rows = TableRows(table, rows.channel, counter)
            recording = read_wave(rows, WaveSettings(choice, unit, given_hz, stated_hz, options.preview), clocks)
    except AmbiguousFile as error:
        raise error.with_channels(names) from None
    if not clocks and isinstance(table, TextColumns) and (name := column_roles.unread_clock(table)):
        recording = recording.with_remark(
            Message("Its times in {name} cannot be read, so they check nothing.", name=name)
        )
    return choice.add_to(replace(recording, started_at=info.started_at or column_roles.start_of(clocks)))


def _read_beats(rows: TableRows, options: ReadOptions, info: TableInfo) -> Recording:
    lines, (values,) = read_all(rows)
    rows.skipped.refuse()
    name = rows.channel.name
    heading = " ".join([name, rows.channel.unit, *_UNIT_LINE.findall(info.preamble)])
    return replace(read_beat_times(values, lines, heading, options.fs_hz or info.stated_hz.get(name)), channels=(name,))


def _rows_of(
    table: ArrayTable | TextColumns,
    choice: ChannelChoice,
    channels: Sequence[Column],
    clocks: Sequence[Column],
    options: ReadOptions,
) -> TableRows:
    """The rows of the chosen channel, with the clock that tells most about it."""
    channel, clock = channels[choice.position], next(iter(clocks), None)
    if choice.kind == Kind.RR:
        clock = next((other for other in clocks if not interval_columns.is_running_sum(other, channel)), clock)
    could_be_intervals = choice.kind is None and not options.fs_hz and intervals.ms_per_unit(channel.sample)
    if isinstance(table, TextColumns) and (choice.kind == Kind.RR or (could_be_intervals and len(channels) == 1)):
        channel = interval_columns.with_further_cells(channel, () if options.channel else table.header, channels, clock)
    return TableRows(table, channel, clock)


def _counter(others: Sequence[Column], info: TableInfo) -> Column | None:
    """The column that numbers the samples: the one that the format names, else any that counts up."""
    if info.kinds:
        return next((column for column in others if column.name == info.counter), None)
    return next(filter(column_roles.is_row_number, others), None)


def _channels(columns: Sequence[Column], info: TableInfo) -> Sequence[Column]:
    if info.kinds is not None:
        return [column for column in columns if column.name in info.kinds]
    return column_roles.channels_among(columns)


def _kinds(channels: Sequence[Column], clock: Column | None, info: TableInfo) -> list[Kind | None]:
    if info.kinds:
        return [info.kinds[column.name] for column in channels]
    kinds = interval_columns.keep_likeliest(channels, [kind_of(column.name) for column in channels])
    if clock is None or len(channels) == 1 or not (Kind.RR in kinds or not any(kinds)):
        return kinds
    # With a row for each beat, a column called Pulse is a rate, and one that no name explains may be the intervals.
    wanted = Kind.RR if Kind.RR in kinds else None
    fits = [kind == wanted and interval_columns.adds_up_to(c, clock) for c, kind in zip(channels, kinds, strict=True)]
    if any(fits):
        return [Kind.RR if fit else None for fit in fits]
    return [None if _holds_heart_rates(column) else kind for column, kind in zip(channels, kinds, strict=True)]


def _holds_heart_rates(column: Column) -> bool:
    return may_name_heart_rate(column.name) and kind_guess.could_be_heart_rates(column.sample)


def _with_kind_of_values(
    choice: ChannelChoice, rows: TableRows, options: ReadOptions, info: TableInfo
) -> ChannelChoice:
    """The choice with the kind rr if its values are intervals, and with none if they belie its name."""
    if options.kind is None and not info.kinds and _holds_heart_rates(rows.channel):
        if not (options.fs_hz or kind_guess.has_beats(rows.head[0])):
            raise AmbiguousFile(kind_guess.HOLDS_HEART_RATES)
        return choice._replace(kind=None)
    if choice.kind is not None or info.fs_hz or (options.fs_hz and not rows.timebase):
        return choice
    stamps = IntervalStamps(column_roles.describe_clock(rows.timebase), rows.head[1]) if rows.timebase else None
    if not intervals.are_intervals(rows.head[0], stamps):
        return choice
    if info.stated_hz.get(choice.name) and not stamps:
        raise AmbiguousFile("it states a sampling rate, but its values look like intervals. Give its kind (--kind).")
    if not stamps:
        rows.remarks.append(Message("It does not say what it holds. It is read as intervals, since it shows no wave."))
    return choice._replace(kind=Kind.RR)
