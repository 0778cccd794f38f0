"""Which columns of a table hold intervals or beats, and how they are laid out."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.importers.beat_times import look_like_beat_times
from acquisition.importers.channels import kind_of
from acquisition.importers.column_roles import describe_clock, is_row_number
from acquisition.importers.columns import Column
from acquisition.importers.interval_stamps import IntervalStamps
from acquisition.importers.intervals import are_intervals, ms_per_unit
from acquisition.importers.time_column import named_unit_s
from acquisition.stream import Kind

MIN_COLUMNS_WITH_ONE_MEAN = 5  # so many people do not have one mean interval by chance
_NUMBERED = re.compile(r"(.*?)[ _\[(#]*[01]([\])]?(?:\W.*)?)")
_FRACTION = re.compile(r"1\s*/\s*(\d{3,4})")
_SAMPLES = re.compile(r"(?<![a-z])samples(?![a-z])|采样点")


def beat_times_among(columns: Sequence[Column]) -> Column | None:
    """The only column of a list of beats, or the time beside their amplitudes or labels."""
    columns = [column for column in columns if not is_row_number(column)]
    if not columns or any(kind_of(column.name) for column in columns if len(columns) > 1):
        return None
    is_named = len(columns) == 1 or re.search(r"beat|peak|心搏", " ".join(column.name for column in columns).casefold())
    return columns[0] if is_named and look_like_beat_times(columns[0].sample) else None


def keep_likeliest(columns: Sequence[Column], kinds: Sequence[Kind | None]) -> list[Kind | None]:
    """The kinds, with rr only for those columns so named that hold the most intervals: not rr_index, nor rr2."""
    counts = [
        np.count_nonzero(column.sample > 0) if kind == Kind.RR and ms_per_unit(column.sample[column.sample > 0]) else 0
        for column, kind in zip(columns, kinds, strict=True)
    ]
    return [
        None if kind == Kind.RR and count < 0.95 * max(counts) else kind
        for kind, count in zip(kinds, counts, strict=True)
    ]


def adds_up_to(column: Column, clock: Column) -> bool:
    """Whether the column's first values are intervals, one a row, that keep up with the clock."""
    stamps = IntervalStamps(describe_clock(clock), clock.sample)
    return column.sample.size == clock.sample.size and are_intervals(column.sample, stamps)


def is_running_sum(clock: Column, column: Column) -> bool:
    """Whether the clock only adds up the column's first intervals, so that it cannot show what is missing."""
    count = min(clock.sample.size, column.sample.size)
    steps, values = np.diff(clock.sample[:count]), column.sample[:count]
    if count < 3 or not steps.sum() > 0:
        return False
    return any(np.allclose(steps * part.sum() / steps.sum(), part, rtol=0.005) for part in (values[1:], values[:-1]))


def lines_of_intervals(columns: Sequence[Column]) -> Column | None:
    """The first column, continued in the others, if they have no names and one series runs along their rows."""
    if len(columns) < 2 or any(column.named or not ms_per_unit(column.sample) for column in columns):
        return None
    count = min(column.sample.size for column in columns)
    rows = np.column_stack([column.sample[:count] for column in columns])
    if count < 2:
        return None
    along = np.abs(np.diff(rows, axis=1)).mean()
    down = np.abs(np.diff(rows, axis=0)).mean()
    to_next_row = np.abs(rows[1:, 0] - rows[:-1, -1]).mean()
    # Several people side by side are closer down the columns, and several leads of one far closer along the rows.
    has_one_mean = len(columns) >= MIN_COLUMNS_WITH_ONE_MEAN and rows.mean(axis=0).std() < rows.std() / np.sqrt(count)
    if (along > 1.1 * down and not has_one_mean) or to_next_row > 2 * along:
        return None
    return replace(columns[0], continued_in=tuple(column.position for column in columns[1:]))


def with_further_cells(column: Column, header: Sequence[str], others: Sequence[Column], clock: Column | None) -> Column:
    """The column of intervals, continued in those that are numbered on from it, as rr2 is from rr1.

    Without a clock, or where each is full and keeps up with it alone, they may be two people's.
    """
    numbered = _NUMBERED.fullmatch(column.name)
    stem, tail = numbered.groups() if numbered else (column.name, "")
    further = re.compile(rf"{re.escape(stem)}[ _\[(#.]*\d{re.escape(tail)}", re.IGNORECASE)
    names = sorted(name for name in header if name > column.name and further.fullmatch(name))
    positions = [header.index(name) for name in names]
    is_full = any(other.position in positions and np.sum(other.sample > 0) >= column.sample.size for other in others)
    if clock is None or (is_full and adds_up_to(column, clock)):
        positions = []
    return replace(column, continued_in=column.continued_in or tuple(positions))


def named_unit_hz(column: Column) -> float | None:
    """How many of the column's units make a second, if its heading gives an unusual one such as 1/1024 s."""
    heading = f"{column.name} {column.unit}".casefold()
    if fraction := _FRACTION.search(heading):
        return float(fraction[1])
    return 1e6 if named_unit_s(heading) == 1e-6 else None


def counts_samples(column: Column) -> bool:
    """Whether the column's heading says that its intervals are in samples."""
    return _SAMPLES.search(f"{column.name} {column.unit}".casefold()) is not None
