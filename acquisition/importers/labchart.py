"""LabChart's text export: a header for each block of recording, and comments behind the rows that they mark."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from acquisition.importers import cells, gaps
from acquisition.importers.channels import choose_wave, unique_names, unit_in, wave_kind_of
from acquisition.importers.columns import Column, RowChunk
from acquisition.importers.limits import check_channels
from acquisition.importers.source_file import PREVIEW_SAMPLES, SourceFile
from acquisition.importers.text_columns import TextColumns, is_value
from acquisition.importers.text_file import DelimitedFile, TextRow, first_lines, open_table
from acquisition.importers.time_column import DAY_S, named_unit_s
from acquisition.recording import Marker, ReadOptions, Recording
from processing.messages import Message, UserError

INTERVAL, START, TITLES = "interval=", "exceldatetime=", "channeltitle="
EXCEL_EPOCH = datetime(1899, 12, 30)
UNKNOWN_PAUSE_S = 1.0
Header = dict[str, list[str]]


def recognises(source: SourceFile) -> bool:
    return all(re.search(f"^{key}", source.text, re.MULTILINE) for key in (INTERVAL, TITLES))


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read one channel across all blocks, with the comments as markers."""
    delimiter, header, first = _read_start(source)
    step_s = _step_s(header.get(INTERVAL, []))
    if not header.get(TITLES) or not step_s:
        raise UserError("it holds no table of numbers.")
    names = unique_names(header[TITLES])
    check_channels(len(names))
    choice = choose_wave(names, [wave_kind_of(name, 1 / step_s) for name in names], options)
    stream = choice.stream(float(f"{1 / step_s:.9g}"), _unit(header, choice.position))
    values = list(takewhile(lambda cell: not cell.startswith("#"), first.cells))
    times = values[: -len(names)]  # a time and a date, if they were asked for
    column = Column(len(times) + choice.position, choice.name)
    table = TextColumns(source, delimiter, first.line, [column], len(times) + len(names))
    blocks = _Blocks(step_s, header[TITLES], _start_days(header.get(START, [])))
    samples, pauses = gaps.fill(blocks.joined(table.read([column]), options))
    markers, remarks = tuple(blocks.markers), tuple(dict.fromkeys(blocks.remarks))
    return choice.add_to(Recording(stream, samples, pauses, markers, _started_at(header, times), remarks=remarks))


def _read_start(source: SourceFile) -> tuple[str | None, Header, TextRow]:
    """The delimiter, the first block's header, and its first row of samples."""
    delimiter = open_table(source.path).delimiter
    if delimiter in (None, " ") and "\t" in source.text[-200:]:
        delimiter = "\t"
    rows = [row for row in DelimitedFile(source.path, delimiter).rows(first_lines(source.path)) if row.cells]
    header: Header = {}
    for above, row in pairwise(rows):
        key, *values = _key_and_values("\t".join(above.cells))
        header[key] = values
        if "=" in above.cells[0] and _is_data(row.cells):
            return delimiter, header, row
    raise UserError("it holds no table of numbers.")


@dataclass
class _Blocks:
    """Joins the blocks, placing each at the start time that its header gives."""

    step_s: float
    titles: list[str]
    first_days: float | None
    count: int = 0
    pause: int | None = None  # samples before the block whose header is being read
    markers: list[Marker] = field(default_factory=list)
    remarks: list[Message] = field(default_factory=list)

    def joined(self, chunks: Iterator[RowChunk], options: ReadOptions) -> Iterator[NDArray[np.floating]]:
        for chunk in chunks:
            start = 0
            for row, comment in [*chunk.comments, (chunk.lines.size, "")]:
                if row > start and self.pause is not None:
                    yield from self._fill_pause()
                yield chunk.values[0, start:row]
                self.count, start = self.count + row - start, row
                self._read_comment(comment)
            if options.preview and self.count > PREVIEW_SAMPLES:
                return

    def _fill_pause(self) -> Iterator[NDArray[np.float32]]:
        if not self.pause:
            self.pause = round(UNKNOWN_PAUSE_S / self.step_s)
            self.remarks.append(Message("It does not say how long it paused between blocks. They are set 1 s apart."))
        yield from gaps.nan_chunks(self.pause)
        self.count, self.pause = self.count + self.pause, None

    def _read_comment(self, comment: str) -> None:
        key, *values = _key_and_values(comment)
        if comment.startswith("#"):
            for text in re.split(r"#[*\d]* ?", comment)[1:]:
                self.markers.append(Marker(text.strip(), self.count * self.step_s))
        elif (key == INTERVAL and _step_s(values) != self.step_s) or (key == TITLES and values != self.titles):
            raise UserError("its blocks differ in their rate or their channels. Export each block alone.")
        elif key == INTERVAL:
            self.pause = 0
        elif key == START and self.first_days and (days := _start_days(values)):
            pause = round((days - self.first_days) * DAY_S / self.step_s) - self.count
            self.pause = pause if 0 < pause * self.step_s < DAY_S else 0


def _is_data(row: list[str]) -> bool:
    return any(map(is_value, row[:2])) and "=" not in row[0]


def _key_and_values(line: str) -> list[str]:
    key, _, rest = line.partition("=")
    return [f"{key.casefold()}=", *rest.removeprefix("\t").split("\t")]


def _step_s(values: list[str]) -> float | None:
    amount, _, unit = " ".join(values).strip().partition(" ")
    step_s = (cells.number(amount) or 0) * (named_unit_s(unit) or 1)
    return step_s if step_s > 1e-9 else None


def _start_days(values: list[str]) -> float | None:
    days = cells.number(values[0]) if values else None
    return days if days and 0 < days < 100_000 else None


def _unit(header: Header, position: int) -> str:
    texts = (header[key][position] for key in ("unitname=", "range=") if position < len(header.get(key, [])))
    return next(filter(None, map(unit_in, texts)), "")


def _started_at(header: Header, first_times: list[str]) -> datetime | None:
    """The start of the first row. An exported selection begins later than its block."""
    if (days := _start_days(header.get(START, []))) is None:
        return None
    from_block = len(first_times) == 1 and "".join(header.get("timeformat=", [])).casefold() == "startofblock"
    offset_s = min(abs(cells.number(first_times[0]) or 0), DAY_S) if from_block else 0.0
    return EXCEL_EPOCH + timedelta(days=days, seconds=offset_s)
