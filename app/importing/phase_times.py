"""When a manifest's phases start and end: as numbers, as mm:ss, or as clock times."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from acquisition.importers.cells import MISSING, clock_s, parse_datetime
from acquisition.importers.sheets import NumberParser, folded_heading
from acquisition.importers.text_file import TextRow
from acquisition.importers.time_column import DAY_S
from processing.messages import Message, UserError

START, END, DURATION, RECORDING_START = "start_s", "end_s", "duration_s", "recording_start"
MAX_OVERHANG_S = 30.0
MAX_EARLY_S = 60.0  # a clock time is often noted in whole minutes
ROLES = {
    RECORDING_START: "(recording|record|file)(start|started|begin)|记录开始|录制开始",
    START: "start|started|begin|beginning|beginn|onset|from|开始|起始|起点",
    END: "end|ended|ende|stop|stopped|finish|offset|to|until|结束|终止|截止|终点",
    DURATION: "duration|dur|dauer|length|时长|持续",
}
UNITS_S = {
    "s|secs?|seconds?|秒": 1.0,
    "ms|msec|milliseconds?|毫秒": 0.001,
    "mins?|minutes?|分|分钟": 60.0,
    "h|hours?|小时": 3600.0,
}
ELAPSED, CLOCK, HOURS_MINUTES, SAMPLES = "mmss|minsec|elapsed", "clock|clocktime|timeofday|时刻", "hhmm", "samples?"
_UNITS = "|".join([*UNITS_S, ELAPSED, CLOCK, HOURS_MINUTES, SAMPLES, "hh?mmss"])
_TIME_WORDS = re.compile(r"(^|[\W_])(time|start|begin|onset|end|stop|offset|duration|t[012])($|[\W_])|时间|时刻", re.I)


class PhaseTimeColumn(NamedTuple):
    """A column of times, with the unit that its heading names."""

    position: int
    heading: str
    unit: str


class WrittenTime(NamedTuple):
    """A cell, with the two ways in which it can be meant: 10:05 is 605 s, or five past ten."""

    text: str
    elapsed_s: float | None
    time_of_day_s: float | None = None
    moment: datetime | None = None  # if it has a date too

    @property
    def is_number(self) -> bool:
        return ":" not in self.text


class WrittenRange(NamedTuple):
    """The times of one row."""

    line: int
    start: WrittenTime | None = None
    end: WrittenTime | None = None
    duration_s: float | None = None
    recording_start: WrittenTime | None = None

    @property
    def cells(self) -> list[WrittenTime]:
        return [cell for cell in (self.start, self.end) if cell]


Times = tuple[float, float | None]


def time_columns(header: Sequence[str]) -> dict[str, PhaseTimeColumn]:
    """The columns of times, by their role. Of two with one role, that in seconds is used."""
    found: dict[str, list[PhaseTimeColumn]] = {}
    for position, heading in enumerate(header):
        for role, words in ROLES.items():
            pattern = f"(phase|阶段|time|t)?({words})(time|at|时间)?(in)?(?P<unit>{_UNITS})?"
            if match := re.fullmatch(pattern, folded_heading(heading)):
                found.setdefault(role, []).append(PhaseTimeColumn(position, heading, match["unit"] or ""))
    columns = {role: _chosen(candidates) for role, candidates in found.items()}
    if START not in columns and END in columns and "offset" in folded_heading(columns[END].heading):
        columns[START] = columns.pop(END)  # with no onset, an offset is how far into the file a phase begins
    return columns


def _chosen(candidates: list[PhaseTimeColumn]) -> PhaseTimeColumn:
    column, *others = [column for column in candidates if _unit_s(column.unit) == 1] or candidates
    if others:
        template = "its columns {first} and {second} give the same time. Remove or rename one."
        raise UserError(template, first=column.heading, second=others[0].heading)
    if re.fullmatch(SAMPLES, column.unit):
        raise UserError("its column {name} is not in seconds. Give start_s and end_s instead.", name=column.heading)
    return column


def looks_like_time(heading: str, cells: Sequence[str]) -> bool:
    """Whether a column's heading or its cells suggest times."""
    filled = [cell for cell in cells if cell.casefold() not in MISSING]
    return bool(filled) and (bool(_TIME_WORDS.search(heading)) or all(clock_s(cell) is not None for cell in filled))


def read_range(row: TextRow, columns: Mapping[str, PhaseTimeColumn], parser: NumberParser) -> WrittenRange:
    """The times in a row."""
    times = {}
    for role, column in columns.items():
        cell = row.cells[column.position] if column.position < len(row.cells) else ""
        if cell.casefold() not in MISSING:
            times[role] = _read_time(cell, column, row, parser)
    duration, recording_start = times.get(DURATION), times.get(RECORDING_START)
    if duration and (duration.elapsed_s or 0) <= 0:
        raise UserError("line {line}: “{text}” is not a duration.", line=row.line, text=duration.text)
    if recording_start and recording_start.time_of_day_s is None:
        raise UserError("line {line}: “{text}” is not a time of day.", line=row.line, text=recording_start.text)
    duration_s = duration.elapsed_s if duration else None
    return WrittenRange(row.line, times.get(START), times.get(END), duration_s, recording_start)


def in_seconds(line: int, start_s: float, end_s: float | None) -> WrittenRange:
    """Times that are known in seconds already."""
    end = None if end_s is None else WrittenTime(f"{end_s:g}", end_s)
    return WrittenRange(line, WrittenTime(f"{start_s:g}", start_s), end)


def _unit_s(unit: str) -> float | None:
    return next((unit_s for words, unit_s in UNITS_S.items() if re.fullmatch(words, unit)), None)


def _read_time(cell: str, column: PhaseTimeColumn, row: TextRow, parser: NumberParser) -> WrittenTime:
    text = unicodedata.normalize("NFKC", cell).strip()
    if ":" not in text:
        own_unit = re.sub(r".*[\d\s]", "", text.casefold())
        unit_s = _unit_s(own_unit) or _unit_s(column.unit)
        if column.unit and unit_s is None:
            raise UserError("line {line}: write “{text}” with a colon, as in 05:30.", line=row.line, text=cell)
        value = parser.read(cell, row, column.heading, own_unit if _unit_s(own_unit) else "")
        return WrittenTime(text, round(value * (unit_s or 1), 9))
    seconds = clock_s(text)
    if seconds is None or re.search(r":([6-9]\d)", text):
        raise UserError("line {line}: “{text}” is not a time.", line=row.line, text=cell)
    if not re.fullmatch(r"[\d:.,]+", text):  # it has a date, or AM or PM
        return WrittenTime(text, None, seconds % DAY_S, parse_datetime(text))
    is_short = re.fullmatch(r"\d+:\d\d", text) is not None
    as_hours_s = 60 * seconds if is_short else seconds
    elapsed_s = as_hours_s if column.unit == HOURS_MINUTES else seconds
    if re.fullmatch(CLOCK, column.unit):
        return WrittenTime(text, None, as_hours_s)
    may_be_clock = (is_short or text.count(":") > 1) and as_hours_s < DAY_S
    is_elapsed = re.fullmatch(ELAPSED, column.unit) or _unit_s(column.unit) or not may_be_clock
    return WrittenTime(text, elapsed_s, None if is_elapsed else as_hours_s)


def elapsed_times(written: WrittenRange) -> Times | None:
    """The start and end as time since the recording began. None if they can only be clock times."""
    if any(cell.elapsed_s is None for cell in written.cells):
        return None
    start, end = written.start, written.end
    return _completed(start.elapsed_s if start else None, end.elapsed_s if end else None, written.duration_s)


def _completed(start_s: float | None, end_s: float | None, duration_s: float | None) -> Times:
    if duration_s is None:
        return start_s or 0.0, end_s
    if end_s is None:
        return start_s or 0.0, (start_s or 0.0) + duration_s
    return end_s - duration_s if start_s is None else start_s, end_s


def agrees_with_duration(written: WrittenRange, times: Times) -> bool:
    """Whether a row that has an end and a duration says the same with both, to the second."""
    start_s, end_s = times
    return written.duration_s is None or end_s is None or abs(end_s - start_s - written.duration_s) <= 1


def _clock_times(written: WrittenRange, began: WrittenTime | None) -> Times | None:
    def since_start_s(cell: WrittenTime | None) -> float | None:
        if cell is None or cell.is_number:
            return cell.elapsed_s if cell else None
        if began is None or began.time_of_day_s is None or cell.time_of_day_s is None:
            return None
        if cell.moment and began.moment:
            zone = began.moment.tzinfo or cell.moment.tzinfo  # a time without a zone is read off the same clock
            first, second = (when.replace(tzinfo=when.tzinfo or zone) for when in (began.moment, cell.moment))
            return (second - first).total_seconds()
        return (cell.time_of_day_s - began.time_of_day_s + MAX_EARLY_S) % DAY_S - MAX_EARLY_S

    with_colon = [cell for cell in written.cells if not cell.is_number]
    if with_colon and (began is None or any(cell.time_of_day_s is None for cell in with_colon)):
        return None
    return _completed(since_start_s(written.start), since_start_s(written.end), written.duration_s)


def resolve_times(
    rows: Sequence[WrittenRange], started_at: datetime | None, duration_s: float
) -> tuple[list[Times], Message]:
    """The seconds of one recording's rows, and how they were read. The recording tells which reading is meant."""
    began = next((row.recording_start for row in rows if row.recording_start), None)
    if began is None and started_at:
        midnight = started_at.replace(hour=0, minute=0, second=0, microsecond=0)
        began = WrittenTime(f"{started_at:%H:%M:%S}", None, (started_at - midnight).total_seconds(), started_at)

    def fitting(row: WrittenRange, times: Times | None) -> Times | None:
        if times is None or not agrees_with_duration(row, times):
            return None
        start_s, end_s = times
        last_s = start_s if end_s is None else end_s
        is_inside = -MAX_EARLY_S < start_s < duration_s and start_s <= last_s <= duration_s + MAX_EARLY_S
        return (max(start_s, 0.0), end_s) if is_inside else None

    elapsed = [fitting(row, elapsed_times(row)) for row in rows]
    clock = [fitting(row, _clock_times(row, began)) for row in rows]
    example = next(cell.text for row in rows for cell in row.cells if not cell.is_number)
    if all(elapsed) and all(clock) and elapsed != clock:
        raise UserError(
            "“{text}” may be a clock time, or the time since the recording began. "
            "Add (clock) or (elapsed) to the headings of the manifest's times.",
            text=example,
        )
    if all(elapsed):
        remark = Message("Times such as {text} were read as the time since the recording began.", text=example)
        return list(filter(None, elapsed)), remark
    if all(clock) and began:
        template = "Times such as {text} were read as clock times. The recording began at {start}."
        return list(filter(None, clock)), Message(template, text=example, start=began.text)
    line = rows[min(elapsed, clock, key=lambda reading: reading.count(None)).index(None)].line
    if began is None:
        template = (
            "the times in line {line} of the manifest do not fit a recording of {length:g} s. If they are clock "
            "times, add a column “recording start”, as the file does not say when it began."
        )
        raise UserError(template, line=line, length=duration_s)
    template = "the times in line {line} of the manifest do not fit a recording of {length:g} s that began at {start}."
    raise UserError(template, line=line, length=duration_s, start=began.text)
