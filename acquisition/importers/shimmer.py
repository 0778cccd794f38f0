"""Shimmer's Consensys and ShimmerCapture. Names take one row or three, and their units the next."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from acquisition.importers.channels import kind_of
from acquisition.importers.columns import Column, RowChunk, SkippedLines
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.text_file import split
from acquisition.importers.text_table import find_columns
from acquisition.recording import ReadOptions, Recording
from acquisition.remarks import TimingWarning
from acquisition.stream import Kind
from processing.arrays import Floats

TICKS_HZ = 32_768
SHORT_PERIOD, LONG_PERIOD = 2**16, 2**24  # of the tick counter, in older and in newer firmware
MAX_BACK_TICKS = 2048  # a shorter step back is a packet out of order, not the counter starting again
_HEADER = re.compile(
    r"timestamp\w*_(un)?cal\b|timestamp_raw\b.*_(un)?cal\b|shimmer\w*_timestamp_raw\b"
    r"|^(raw|(un)?cal)([\t,;](raw|(un)?cal))+\W*$",
    re.MULTILINE,
)
_UNCALIBRATED = re.compile(r"_(uncal|raw)$", re.IGNORECASE)
_CLOCK = re.compile(r"(?P<device>|.*?_)(?P<computer>system[_ ])?timestamp", re.IGNORECASE)
_TICKS = re.compile(r"(?<!system[_ ])timestamp_(uncal|raw)$", re.IGNORECASE)


@dataclass
class _TickClock:
    """Turns the device's tick counter into seconds, one chunk of rows after another."""

    last: float | None = None
    elapsed: float = 0.0
    has_short_period: bool = False

    def seconds(self, ticks: Floats) -> Floats:
        is_known = np.isfinite(ticks)
        if not is_known.any():
            return ticks
        known = ticks[is_known]
        before = np.append(known[0] if self.last is None else self.last, known[:-1])
        steps = known - before
        wraps = (steps < -MAX_BACK_TICKS) & (before < LONG_PERIOD)
        is_short = before < SHORT_PERIOD
        steps += wraps * np.where(is_short, SHORT_PERIOD, LONG_PERIOD)
        self.has_short_period |= bool((wraps & is_short).any())
        elapsed = np.full(ticks.size, np.nan)
        elapsed[is_known] = self.elapsed + np.cumsum(steps)
        self.last, self.elapsed = known[-1], elapsed[is_known][-1]
        return np.asarray(elapsed / TICKS_HZ)


@dataclass(frozen=True)
class _ShimmerColumns(TextColumns):
    """A table whose ticks are read as seconds, and whose intervals are missing between beats, where it has -1."""

    ticks: Column | None = None
    intervals: Sequence[Column] = ()
    clocks: list[_TickClock] = field(default_factory=list)  # one for each time that the ticks were read

    def read(self, wanted: Sequence[Column], skipped: SkippedLines | None = None) -> Iterator[RowChunk]:
        self.clocks.append(clock := _TickClock())
        for chunk in super().read(wanted, skipped):
            for column, values in zip(wanted, chunk.values, strict=True):
                if column is self.ticks:
                    values[:] = clock.seconds(values)
                elif any(column.position == other.position for other in self.intervals):
                    values[values <= 0] = np.nan
            yield chunk


def recognises(source: SourceFile) -> bool:
    return _HEADER.search(source.text[:8000]) is not None


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read a channel. An uncalibrated column is used only where the file has no calibrated one in its place."""
    table = _find_named_columns(source)
    stamps = {column: found for column in table.columns if (found := _CLOCK.match(column.name))}
    channels = _without_raw_copies([column for column in table.columns if column not in stamps])
    clocks = _without_raw_copies(list(stamps))
    ticks = next(filter(_counts_ticks, clocks), None)
    clocks = [column for column in clocks if not _counts_ticks(column)]
    if ticks and all(stamps[column]["computer"] for column in clocks):  # the computer stamps only arrivals
        ticks = replace(ticks, name="time", unit="s", sample=_TickClock().seconds(ticks.sample))
        clocks.insert(0, ticks)
    # The user names the device, and a name such as "ECG" says nothing about each of its channels.
    device = min((found["device"] for found in stamps.values()), key=len, default="")
    kinds = {column.name: kind_of(column.name.removeprefix(device)) for column in channels}
    intervals = [column for column in channels if kinds[column.name] == Kind.RR]
    if options.channel is None and options.kind != Kind.RR and len(channels) > 1:
        kinds |= {column.name: None for column in intervals}  # derived from a wave, whose name may say nothing
    table = replace(table, columns=[*clocks, *channels])
    columns = _ShimmerColumns(**vars(table), ticks=ticks, intervals=intervals)
    recording = read_table(columns, options, TableInfo(kinds))
    if recording.gaps and any(clock.has_short_period for clock in columns.clocks):
        template = "Its clock starts again every 2 s, so its gaps may be longer than they seem."
        return recording.with_remark(TimingWarning(template))
    return recording


def _find_named_columns(source: SourceFile) -> TextColumns:
    table = find_columns(source)
    above = [split(line, table.delimiter) for line in table.preamble.splitlines()]
    above = [row for row in above if len(row) >= table.width > 1]
    if len(above) > 2 and {cell.casefold() for cell in above[-2]} <= {"raw", "cal", "uncal"}:
        table = find_columns(source, ["_".join(parts) for parts in zip(*above[-4:-1], strict=False)])
        units = dict(enumerate(above[-1]))
        table = replace(table, columns=[replace(c, unit=units.get(c.position, "")) for c in table.columns])
    return table


def _without_raw_copies(columns: list[Column]) -> list[Column]:
    """The calibrated columns, and then the uncalibrated ones that hold something else."""
    calibrated = [column for column in columns if not _UNCALIBRATED.search(column.name)]
    names = {column.name.casefold() for column in calibrated}
    raw = [column for column in columns if column not in calibrated]
    return calibrated + [column for column in raw if _UNCALIBRATED.sub("_cal", column.name).casefold() not in names]


def _counts_ticks(column: Column) -> bool:
    return _TICKS.search(column.name) is not None and not column.unit.casefold().startswith("ms")
