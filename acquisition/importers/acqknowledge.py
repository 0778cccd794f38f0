"""The text that BIOPAC's AcqKnowledge and Student Lab save: a line for each channel's name, and one for its unit."""

import re

from acquisition.importers import cells
from acquisition.importers.channels import unique_names, unit_in, wave_kind_of
from acquisition.importers.columns import Column
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.text_file import DELIMITERS, first_lines, split
from acquisition.recording import ReadOptions, Recording
from processing.messages import UserError

_STEP = re.compile(r"(\d[\d.,]*) msec/sample", re.IGNORECASE)
_COUNT = re.compile(r"(\d{1,3}) channels?", re.IGNORECASE)
_HEADER = re.compile(r"^(\w+[\t,; ]+)?ch\d+\b", re.IGNORECASE | re.MULTILINE)  # the unit of time may come first
_LENGTHS = re.compile(r"[\s,;]*+(\d++( samples)?[\s,;]*+)++", re.IGNORECASE)
_START = re.compile(r"^recording on: *([\d/: .-]+)", re.MULTILINE)


def recognises(source: SourceFile) -> bool:
    return all(pattern.search(source.text[:8000]) for pattern in (_STEP, _COUNT, _HEADER))


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read a channel, with the rate, names and units that the header gives."""
    head = {number: line.replace('"', "").rstrip("\n") for number, line in first_lines(source.path)}
    step_line, step = _first_match(_STEP, head)
    count_line, count = _first_match(_COUNT, head)
    spacing = count_line - step_line  # a unit's line may be empty, so the lines are counted
    labels = [head.get(count_line + spacing * (k + 1), "").strip(",;\t ") for k in range(2 * int(count[1]))]
    names = unique_names([name or f"channel {k}" for k, name in enumerate(labels[::2], 1)])
    below = {number: line for number, line in head.items() if number > count_line + spacing * len(labels)}
    header_line, header = _first_match(_HEADER, below)
    delimiter = next((mark for mark in DELIMITERS if mark in header.string), None)
    leading = max(len(split(header.string, delimiter)) - len(names), 0)
    next_line = min((number for number in below if number > header_line), default=header_line)
    has_lengths = _LENGTHS.fullmatch(below[next_line]) and not (leading and below[next_line][0].isdigit())
    if not (step_ms := cells.number(step[1])):
        raise UserError("it holds no table of numbers.")
    fs_hz = float(f"{1000 / step_ms:.9g}")
    start = _START.search(source.text)
    kinds = {name: wave_kind_of(name, fs_hz) for name in names}
    units = dict(zip(names, map(unit_in, labels[1::2]), strict=True))
    info = TableInfo(kinds, units, fs_hz, started_at=cells.parse_datetime(start[1].strip()) if start else None)
    columns = [Column(position, name) for position, name in enumerate(names, leading)]
    table = TextColumns(source, delimiter, next_line + bool(has_lengths), columns, leading + len(names))
    return read_table(table, options, info)


def _first_match(pattern: re.Pattern[str], lines: dict[int, str]) -> tuple[int, re.Match[str]]:
    for number, line in lines.items():
        if found := pattern.match(line):
            return number, found
    raise UserError("it holds no table of numbers.")
