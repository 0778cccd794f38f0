"""CSV and other text: a signal in a column, or a list of intervals."""

import re

import numpy as np

from acquisition.importers import cells
from acquisition.importers.columns import ArrayTable
from acquisition.importers.layout import find_columns
from acquisition.importers.source import Source
from acquisition.importers.tabular import Facts, read_table
from acquisition.importers.text import first_lines, open_table, split
from acquisition.recording import ReadOptions, Recording

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|(?<![a-z])fs|abtastrate|采样频?率)\s*(?:[\[(]hz[\])])?[\s:=\uff1a,;\"]+"
    r"(\d+(?:[.,]\d+)?)\s*(khz)?"
)
_THOUSANDS = re.compile(r"[1-9],\d{3}")  # no wave is sampled at 1.024 Hz
MIN_IN_A_ROW = 20


def recognises(source: Source) -> bool:
    return len(re.findall(r"\d+", source.text)) > 1


def read(source: Source, options: ReadOptions) -> Recording:
    """Read a table of no particular program, using a rate that is stated above it."""
    if row := _single_row(source):
        return read_table(row, options, Facts())
    table = find_columns(source)
    stated_hz = dict.fromkeys((column.name for column in table.columns), stated_rate_hz(table.preamble))
    return read_table(table, options, Facts(stated_hz=stated_hz))


def stated_rate_hz(text: str) -> float | None:
    """The sampling rate that the text states; None if it states none or several."""
    rates_hz = {
        (cells.number(amount) or 0) * (1000 if kilo or _THOUSANDS.fullmatch(amount) else 1)
        for amount, kilo in _RATE.findall(text.casefold())
    }
    return (rates_hz.pop() or None) if len(rates_hz) == 1 else None


def _single_row(source: Source) -> ArrayTable | None:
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
