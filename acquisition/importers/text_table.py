"""CSV and other text tables: where the numbers begin, what the columns are called, and the reader for a plain table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.importers import cells, long_table, marker_column, subject_column
from acquisition.importers.channels import kind_of, unique_names, unit_in
from acquisition.importers.columns import ArrayTable, Column, LabelCodes
from acquisition.importers.intervals import ms_per_unit
from acquisition.importers.kind_guess import has_beats
from acquisition.importers.limits import check_channels
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_columns import COMMENT, TextColumns, is_value, is_value_or_missing
from acquisition.importers.text_file import (
    SNIFFED_LINES,
    DelimitedFile,
    TextRow,
    first_lines,
    open_table,
    split,
    trim_end,
)
from acquisition.importers.time_column import DATE_NAME
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind
from processing.arrays import Floats
from processing.messages import UserError

MAX_WORDS = 3
_WORD = re.compile(r"[\u4e00-\u9fff]{1,2}|[^\s\u4e00-\u9fff]+")  # Chinese has no spaces
_HALVES = re.compile(r"-?\d+(,\d+)?")
_SURELY_DECIMAL = re.compile(r"-0,\d+|-?\d+,0\d+")
_UNIT = re.compile(r"[mμun]?[vs]|(m|milli|micro)?(secs?|seconds|volts?)|no.units")
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|(?<![a-z])fs|abtastrate|采样频?率)\s*(?:[\[(]hz[\])])?[\s:=\uff1a,;\"]+"
    r"(\d+(?:[.,]\d+)?)\s*(khz)?"
)
_LIST = re.compile(r"[\[(][-\d\s.,;e+]*[\])]")
_THOUSANDS = re.compile(r"[1-9],\d{3}")  # no wave is sampled at 1.024 Hz
MIN_IN_A_ROW = 20


def find_columns(source: SourceFile, names: Sequence[str] = ()) -> TextColumns:
    """Work out the layout of a text table. `names` are for a format that gives them outside a header row."""
    table, head = open_table(source.path), first_lines(source.path)
    rows = [row for row in table.rows(head) if row.cells]
    check_channels(max((len(row.cells) for row in rows[len(rows) // 2 :]), default=0))
    if table.delimiter == "," and not names and _commas_are_decimal(rows):
        table = DelimitedFile(source.path, None)
        rows = [row for row in table.rows(head) if row.cells]
    first, width = _first_numbers(rows)
    body = [row for row in rows[first:] if not COMMENT.match(row.cells[0]) and any(map(is_value, row.cells))]
    if first and kind_of(rows[first - 1].cells[-1]) == Kind.RR and len({len(row.cells) for row in body[:-1]}) > 1:
        width = min(width, len(rows[first - 1].cells))  # a row holds as many intervals as came
        body = [row._replace(cells=row.cells[: len(rows[first - 1].cells)]) for row in body]
    header, units = (list(names), []) if names else _header(rows[:first], width, table)
    titles = [name.strip("#%' ") for name in header] + [""] * (max(len(row.cells) for row in body) - len(header))
    titles = [title and name for title, name in zip(titles, unique_names(titles), strict=True)]
    found = (_column(position, title, body) for position, title in enumerate(titles))
    columns = [replace(column, unit="".join(units[column.position :][:1])) for column in found if column]
    if len(header) > 1 and not any(kind_of(column.name) for column in columns):
        columns += [_late_column(position, title, body) for position, title in enumerate(titles) if kind_of(title)]
    preamble = "".join(line for number, line in head if number < rows[first].line)
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    return TextColumns(source, table.delimiter, rows[first].line, columns, usual, header, preamble)


def _first_numbers(rows: list[TextRow]) -> tuple[int, int]:
    """The position of the first row of data, and how far its numbers reach."""
    shapes = [_shape(row) for row in rows]
    usual = Counter(shape for shape in shapes if shape).most_common(1)
    if not usual:
        raise UserError("it holds no table of numbers.")
    shape = usual[0][0]
    first = shapes.index(shape)
    while first and _is_flawed_data(rows[:first], len(shape)):
        first -= 1
    return first, len(shape)


def _shape(row: TextRow) -> tuple[bool, ...]:
    """Which cells are values, up to the last that is."""
    return () if COMMENT.match(row.cells[0]) else tuple(trim_end(list(map(is_value, row.cells))))


def _is_flawed_data(above: list[TextRow], width: int) -> bool:
    """Whether the last of these rows, which is unlike those below it, is data all the same and not their header."""
    *earlier, row = above
    if all(map(is_value_or_missing, row.cells)):
        return bool(_shape(row)) or width == 1
    under_header = bool(earlier) and len(earlier[-1].cells) == len(row.cells) and not _shape(earlier[-1])
    return bool(_shape(row)) and len(row.cells) >= width > 1 and under_header


def _header(above: list[TextRow], width: int, table: DelimitedFile) -> tuple[list[str], list[str]]:
    """The names and units of the columns.

    The names are in the nearest row above the numbers that is wide enough, unless that row only gives the units of the
    row above it.
    """
    above = [row for row in above if not all(map(is_value_or_missing, row.cells))]
    wide = [row.cells for row in above[-2:] if len(row.cells) >= width and not _states_a_value(row)]
    if len(wide) == 2 and len(wide[0]) >= len(wide[1]) and (width > 1 or len(wide[1][0]) <= 4):
        units = [cell.strip("'([]) ") for cell in wide[1]]
        if any(_UNIT.fullmatch(unit.casefold()) for unit in units) and not any(map(kind_of, units)):
            return wide[0], units
    if not wide or (width == 1 and _is_title(wide[-1][0])):
        return [], []
    if table.delimiter == " ":  # "time [s]" is one name
        return split(re.sub(r" (?=[\[(])", "\u2009", " ".join(wide[-1]).lstrip("#% ")).replace(" ", "\t"), "\t"), []
    return wide[-1], []


def _is_title(text: str) -> bool:
    """Whether the text is a title and not a column's name. A title may mention an ECG above a list of intervals."""
    return len(_WORD.findall(text)) > MAX_WORDS and kind_of(text) != Kind.RR and not unit_in(text)


def _states_a_value(row: TextRow) -> bool:
    """Whether the row is a setting, such as "Sampling rate: 250 Hz"."""
    return re.search(r"[:=\uff1a]\s*\d", row.cells[0]) is not None


def _column(position: int, title: str, body: list[TextRow]) -> Column | None:
    """The column at that position; None if it is empty or holds other text."""
    texts = _texts(position, body)
    is_date = DATE_NAME.fullmatch(title.casefold()) and all(cells.is_date(text) for text in texts)
    if is_date or marker_column.NAME.fullmatch(title.casefold()) or subject_column.names_recordings(title, texts):
        return Column(position, title, parse=LabelCodes())
    may_list = kind_of(title) == Kind.RR or (bool(texts) and all(_LIST.fullmatch(text) for text in texts))
    if may_list and (listing := _listing_column(position, title, texts)):
        return listing
    values = list(filter(is_value, texts))
    if len(values) <= len(texts) / 2:
        return None
    parse = cells.number if cells.number(values[len(values) // 2]) is not None else cells.clock_s
    sample = np.array([parse(text) for text in values], dtype=np.float64)
    return Column(position, title or f"column {position + 1}", bool(title), sample, parse, values[0])


def _listing_column(position: int, title: str, texts: list[str]) -> Column | None:
    """The column, if some of its cells list several intervals, or have their values in brackets."""
    with_commas = [cells.values_in(text, at_commas=True) for text in texts if "," in text]
    at_commas = len(texts) > len(with_commas) > 0 and all(len(values or ()) > 1 for values in with_commas)
    lists = [cells.values_in(text, at_commas=at_commas) for text in texts]
    if not any(len(values or ()) > 1 for values in lists) and not any(text.startswith(("[", "(")) for text in texts):
        return None
    sample = np.array([value for values in lists for value in values or ()])
    return Column(position, title, True, sample, continued_in=(), lists_with_commas=at_commas)


def _late_column(position: int, title: str, body: list[TextRow]) -> Column:
    """A column whose values begin below the rows that were examined, as when electrodes were put on late."""
    if _texts(position, body) or len(body) < SNIFFED_LINES / 2:
        raise UserError("its column {name} does not hold plain numbers.", name=title)
    return Column(position, title)


def _texts(position: int, body: list[TextRow]) -> list[str]:
    texts = (row.cells[position] for row in body if position < len(row.cells))
    return [text for text in texts if text.casefold() not in cells.MISSING]


def _commas_are_decimal(rows: list[TextRow]) -> bool:
    """Whether "0,812" is one number rather than two columns."""
    numeric = [_HALVES.fullmatch(",".join(row.cells)) is not None for row in rows]
    if sum(numeric) < len(rows) / 2:
        return False
    first = numeric.index(True)
    texts = [",".join(row.cells) for row in rows[first:]]
    if first and len(rows[first - 1].cells) > 1:
        return False
    if any(map(_SURELY_DECIMAL.fullmatch, texts)) or all(text[:2] in ("0,", "1,", "1") for text in texts):
        return True
    values = np.array([cells.number(row.cells[0]) for row in rows[first:]], dtype=np.float64)
    if values.size > 5 and (np.diff(values) > 0).all():  # rising numbers are a separate column
        return False
    fractions = np.array([cells.number(row.cells[-1]) for row in rows[first:] if len(row.cells) > 1], dtype=np.float64)
    return first > 0 or (ms_per_unit(values) == 1 and not has_beats(values) and _are_fractions(fractions))


def _are_fractions(values: Floats) -> bool:
    """Whether numbers after a comma are unlike a second column of intervals, and unlike a wave."""
    if values.size < 2:
        return False
    steps = np.abs(np.diff(values))
    return bool(np.mean(steps) > 0.9 * np.std(values) or not steps.any()) and float(values.min()) < 100


def recognises(source: SourceFile) -> bool:
    return len(re.findall(r"\d+", source.text)) > 1


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read a table of no particular program, using a rate that is stated above it."""
    if row := _single_row(source):
        return read_table(row, options, TableInfo())
    table = find_columns(source)
    if measures := long_table.measure_column(table):
        return long_table.read_measure(table, *measures, options, read)
    stated_hz = dict.fromkeys((column.name for column in table.columns), stated_rate_hz(table.preamble))
    return read_table(table, options, TableInfo(stated_hz=stated_hz, preamble=table.preamble))


def stated_rate_hz(text: str) -> float | None:
    """The sampling rate that the text states; None if it states none or several."""
    rates_hz = {
        (cells.number(amount) or 0) * (1000 if kilo or _THOUSANDS.fullmatch(amount) else 1)
        for amount, kilo in _RATE.findall(text.casefold())
    }
    return (rates_hz.pop() or None) if len(rates_hz) == 1 else None


def _single_row(source: SourceFile) -> ArrayTable | None:
    """The table, if all its values are on one line, as MATLAB writes a row vector. A name may stand above it."""
    head = [line.strip("[] \n") for _, line in first_lines(source.path)]
    if len(head) not in (1, 2):
        return None
    delimiter = open_table(source.path).delimiter
    *above, row = (split(line, delimiter) for line in head)
    values = list(map(cells.number, row))
    if len(values) < MIN_IN_A_ROW or None in values or any(len(line) >= MIN_IN_A_ROW for line in above):
        return None
    return ArrayTable(source, [head[0][:60] if above else "row 1"], [np.array(values)], unnamed=["row 1"])
