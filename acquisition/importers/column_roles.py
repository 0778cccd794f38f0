"""What a table's columns are for: which is the clock, which are channels, and which only count."""

import re
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import chain

import numpy as np

from acquisition.importers import cells, time_column
from acquisition.importers.channels import kind_of, words_of
from acquisition.importers.columns import Column, LabelCodes
from acquisition.importers.text_columns import TextColumns
from acquisition.stream import Kind

_COUNTER_NAME = re.compile(
    r"(sample[ _]?)?(index|idx|no\.?|nr\.?|number|#)|samples?[ _]?(num|count)|n?seq\w*|counter|packet\w*|序号"
)


def numeric_among(columns: Sequence[Column]) -> list[Column]:
    """The columns of numbers or times, without those of labels."""
    return [column for column in columns if not isinstance(column.parse, LabelCodes)]


def clocks_among(columns: Sequence[Column], channel_names: Collection[str], *, may_guess: bool) -> list[Column]:
    """The columns of times, the most exact first. `channel_names` are those that the format knows to be channels."""
    if len(columns) == 1:
        return [column for column in columns if column.is_written_clock]
    others = [column for column in columns if _may_be_clock(column, channel_names)]
    clocks = list(filter(_is_clock, others))
    if may_guess and not clocks:  # the first column may have a name for time in another language
        clocks = [c for c in others if c.position == 0 and _runs_evenly(c)]
    return sorted(clocks, key=_inexactness)


def channels_among(columns: Sequence[Column]) -> Sequence[Column]:
    """The columns that do not just count, unless all do."""
    return [column for column in columns if not _is_counter(column)] or columns


def is_row_number(column: Column) -> bool:
    """Whether the column counts up by one. It may wrap around."""
    return column.sample.size > 2 and bool(np.mean(column.sample[1:] == column.sample[:-1] + 1) > 0.95)


def unread_clock(table: TextColumns) -> str | None:
    """The name of a column that is called a time, but holds neither numbers nor times that can be read."""
    read = {column.position for column in table.columns}
    unread = (name for position, name in enumerate(table.header) if position not in read)
    return next((name for name in unread if time_column.NAME.search(words_of(name))), None)


def start_of(clocks: Sequence[Column]) -> datetime | None:
    """The date and time of the first row, if one of these columns gives it."""
    written = (cells.parse_datetime(column.first_cell) for column in clocks)
    counted = (cells.epoch_datetime(c.sample[0]) for c in clocks if not (c.is_written_clock or _is_rounded_off(c)))
    return next(filter(None, chain(written, counted)), None)


def describe_clock(column: Column) -> time_column.TimeColumn:
    """The name, the unit and the period of a column of times."""
    if not column.is_written_clock:
        return time_column.TimeColumn(column.name, time_column.named_unit_s(f"{column.name} {column.unit}"))
    has_hours = not re.fullmatch(r"\W*\d+:[\d.,]+\W*", column.first_cell)
    return time_column.TimeColumn(column.name, 1.0, time_column.DAY_S if has_hours else time_column.HOUR_S)


def length_s(clock: Column, last_values: list[float] | None) -> float | None:
    """The seconds from a clock's first row to its last; None if its unit is unknown, or it is too coarse to tell."""
    column = describe_clock(clock)
    unit_s = column.unit_s or cells.epoch_unit_s(clock.sample[0])
    is_coarse = _is_rounded_off(clock) or (clock.is_written_clock and clock.first_cell.count(":") < 2)
    if not (unit_s and last_values) or is_coarse:
        return None
    elapsed_s = float(last_values[0] - clock.sample[0]) * unit_s
    return elapsed_s if elapsed_s > 0 else None  # it may have begun again


def _inexactness(clock: Column) -> tuple[bool, bool, bool]:
    # Numbers are finer than written clock times, which are often those of arrival, unless they were rounded off.
    is_stuck = clock.sample.size > 100 and not np.ptp(clock.sample) and not clock.is_written_clock
    return _is_rounded_off(clock) or is_stuck, clock.is_written_clock, not _rises(clock)


def _may_be_clock(column: Column, channel_names: Collection[str]) -> bool:
    kind = kind_of(column.name)
    if column.name not in channel_names and (column.is_written_clock or not kind):
        return True
    return kind == Kind.RR and _rises(column) and column.sample.size > 10  # as in t_rr


def _is_clock(column: Column) -> bool:
    if column.is_written_clock or kind_of(column.name):
        return True
    is_epoch = column.sample.size > 2 and all(map(cells.epoch_unit_s, column.sample[[0, -1]]))
    if is_epoch and column.sample[-1] > column.sample[0] and np.mean(np.diff(column.sample) >= 0) > 0.95:
        return True
    if column.named:
        return time_column.NAME.search(words_of(column.name)) is not None
    return _rises(column) and not is_row_number(column)


def _rises(column: Column) -> bool:
    later, earlier = column.sample[1:], column.sample[:-1]
    return bool(later.size > 0 and np.mean(later >= earlier) > 0.99 and np.mean(later > earlier) > 0.9)


def _runs_evenly(column: Column) -> bool:
    if column.sample.size < 100 or _is_counter(column):
        return False
    steps = np.diff(time_column.bounded(column.sample))
    return bool(np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2) > 0.95)


def _is_rounded_off(clock: Column) -> bool:
    """Whether a spreadsheet has shortened the stamps, as in 1.71641E+12."""
    return re.fullmatch(r"\d([.,]\d{1,6})?e\+(09|1\d)", clock.first_cell.casefold()) is not None


def _is_counter(column: Column) -> bool:
    return is_row_number(column) or _COUNTER_NAME.fullmatch(column.name.casefold()) is not None
