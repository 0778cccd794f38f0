"""One pass over the rows of a table, which also collects its marks and watches whose rows they are."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from acquisition.importers import marker_column, subject_column
from acquisition.importers.columns import ArrayTable, Column, LabelCodes, RowChunk, SkippedLines
from acquisition.importers.kind_guess import JUDGED_VALUES
from acquisition.importers.marker_column import MarkerColumn
from acquisition.importers.subject_column import SubjectColumn
from acquisition.importers.text_columns import TextColumns
from acquisition.importers.time_column import DATE_NAME, DAY_S
from acquisition.remarks import TimingWarning
from processing.arrays import Floats
from processing.messages import Message, UserError

MIN_FILLED = 0.6  # a column with fewer values than this share of the rows runs at a lower rate than the table


class TableRows:
    """The rows of a channel, and of its clock or counter if it has one. They can be iterated once."""

    def __init__(self, table: ArrayTable | TextColumns, channel: Column, timebase: Column | None = None) -> None:
        self.channel, self.timebase = channel, timebase
        self.skipped = SkippedLines()
        self.remarks: list[Message] = []  # complete once the rows have been read
        self.drops_empty_rows = False
        labels = [column for column in table.columns if isinstance(column.parse, LabelCodes)]
        self.marks = [MarkerColumn(column) for column in labels if marker_column.NAME.fullmatch(column.name.casefold())]
        self._subjects = [
            SubjectColumn(c) for c in labels if subject_column.is_watched(c.name, has_clock=bool(timebase))
        ]
        has_time_of_day = timebase and timebase.is_written_clock and timebase.sample[0] < DAY_S
        dates = [column for column in labels if DATE_NAME.fullmatch(column.name.casefold())]
        self._dates = dates[:1] if has_time_of_day else []
        self.table, self._wanted = table, [channel, timebase] if timebase else [channel]
        self._chunks = self._read()
        self._head: list[RowChunk] = []

    @cached_property
    def head(self) -> Floats:
        """Enough values to judge what the channel holds: a row of them, and one of its timebase."""
        for chunk in self._chunks:
            self._head.append(chunk)
            if sum(seen.lines.size for seen in self._head) >= JUDGED_VALUES:
                break
        else:
            if not any(np.isfinite(chunk.values[0]).any() for chunk in self._head):
                raise UserError("it holds no samples.")
        return np.hstack([chunk.values for chunk in self._head])

    def __iter__(self) -> Iterator[RowChunk]:
        return map(self._kept, chain(self._head, self._chunks))

    def line_of(self, row: int) -> int:
        """The line that a row came from. It reads the table again, so it is only for messages."""
        for chunk in map(self._kept, self.table.read(self._wanted, SkippedLines())):
            if row < chunk.lines.size:
                return int(chunk.lines[row])
            row -= chunk.lines.size
        return 0

    def _kept(self, chunk: RowChunk) -> RowChunk:
        if not self.drops_empty_rows:
            return chunk
        known = np.isfinite(chunk.values[0])
        return RowChunk(chunk.lines[known], chunk.values[:, known])

    def _read(self) -> Iterator[RowChunk]:
        count = len(self._wanted)
        labels = [
            *(marks.column for marks in self.marks),
            *(subjects.column for subjects in self._subjects),
            *self._dates,
        ]
        last_date, days = np.nan, 0
        for chunk in self.table.read(self._wanted + labels, self.skipped):
            for marks, codes in zip(self.marks, chunk.values[count:], strict=False):
                marks.add(codes)
            for subjects, codes in zip(self._subjects, chunk.values[count + len(self.marks) :], strict=False):
                subjects.add(codes, chunk.lines)
            if self._dates and chunk.lines.size:  # each new date is at least one day later
                changes = np.cumsum(np.nan_to_num(np.diff(chunk.values[-1], prepend=last_date)) != 0)
                chunk.values[1] += DAY_S * (days + changes)
                last_date, days = chunk.values[-1, -1], days + changes[-1]
            yield chunk._replace(values=chunk.values[:count])
        if self.skipped.count:
            self.remarks.append(Message("Lines that hold no sample were left out: {count}.", count=self.skipped.count))
        if self.skipped.header_line and not self.timebase:
            template = "Its header comes again at line {line}. If another recording begins there, split the file."
            self.remarks.append(TimingWarning(template, line=self.skipped.header_line))
