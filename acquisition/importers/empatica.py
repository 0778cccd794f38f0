"""An Empatica E4's files. Each begins with its start time; the button presses are in a file beside them."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from acquisition.importers import cells
from acquisition.importers.beat_times import check_order
from acquisition.importers.columns import Column, read_all
from acquisition.importers.intervals import as_recording, read_intervals
from acquisition.importers.limits import MAX_MARKERS
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_columns import TextColumns, one_column
from acquisition.importers.text_file import first_lines, open_table, read_chunks
from acquisition.recording import Marker, ReadOptions, Recording
from acquisition.stream import Kind
from acquisition.timing.interval_clock import at_exact_times
from processing.messages import UserError

RATE_HZ = 64.0
_START = r"1\d{9}(?:[.,]\d*)?|\d{4}-\d\d-\d\d[ tT][\d:]+(?:\.\d+)?"
_ABOVE = r"(?:[^\d\n][^\n]*\n|\n){0,6}"  # a title that someone has added
_WAVE = re.compile(rf"{_ABOVE} *({_START})[\s,;]+(64|32|4|1)(?:[.,]0*)?[ \t,;]*\n")
_INTERVALS = re.compile(rf"{_ABOVE} *({_START})[ \t,;]+(?:ibi|\1)[ \t,;]*(?:\n|$)")


def recognises_bvp(source: SourceFile) -> bool:
    """Whether a start time is followed by a rate on a separate line."""
    found = _WAVE.match(source.text)
    return found is not None and "\n" in source.text[found.end(1) : found.start(2)]


def recognises_ibi(source: SourceFile) -> bool:
    return _INTERVALS.match(source.text) is not None


def begins_with_start_time(text: str) -> bool:
    """Whether the text begins as each of the wristband's files does."""
    return _parse_start(text) is not None


def read_bvp(source: SourceFile, options: ReadOptions) -> Recording:
    (_, start), (rate_line, rate) = _from_start(source)[:2]
    if cells.number(rate.strip('",;\t\n ')) != RATE_HZ:
        raise UserError("this Empatica file holds no pulse wave. Open BVP.csv or IBI.csv.")
    info = TableInfo({"BVP": Kind.PPG}, fs_hz=RATE_HZ)
    return _with_tags(read_table(one_column(source, rate_line + 1, "BVP"), options, info), source, start)


def read_ibi(source: SourceFile, options: ReadOptions) -> Recording:
    """Read IBI.csv. The wristband lists only the intervals that it trusts, each with the time at which it ends."""
    line, start = _from_start(source)[0]
    columns = [Column(0, "time"), Column(1, "IBI")]
    lines, values = read_all(TextColumns(source, open_table(source.path).delimiter, line + 1, columns, 2).read(columns))
    known = np.isfinite(values).all(axis=0)
    lines, values = lines[known], values[:, known]
    ends_s, rr_ms = values[0], read_intervals(values[1], lines).samples[:]
    check_order((np.diff(ends_s.clip(-1, 1e8), prepend=0) <= 0) | (ends_s > 1e7), lines)
    return _with_tags(as_recording(at_exact_times(rr_ms, ends_s[np.isfinite(rr_ms)])), source, start)


def _from_start(source: SourceFile) -> list[tuple[int, str]]:
    head = first_lines(source.path)
    for k, (_, line) in enumerate(head[:-1]):
        if _parse_start(line):
            return head[k:]
    raise UserError("the wristband recorded nothing that it trusts in this file. Open BVP.csv.")


def _parse_start(line: str) -> datetime | None:
    if (found := re.match(_START, line.strip('" '))) is None:
        return None
    written = cells.parse_datetime(found[0])
    return written.replace(tzinfo=UTC) if written else cells.epoch_datetime(cells.number(found[0]) or 0)


def _with_tags(recording: Recording, source: SourceFile, start: str) -> Recording:
    started_at = _parse_start(start)
    tags = source.path.with_name(re.sub("bvp|ibi", "tags", source.path.name, flags=re.IGNORECASE))
    has_tags = tags != source.path and tags.is_file()
    lines = (line for chunk in read_chunks(tags) for _, line in chunk.lines()) if has_tags else ()
    pressed = islice(filter(None, map(_parse_start, lines)), MAX_MARKERS + 1)
    markers = tuple(Marker("button", (at - started_at).total_seconds()) for at in pressed if started_at)
    return replace(recording, started_at=started_at, markers=markers)
