"""Polar Sensor Logger, which writes a file for each kind of measurement."""

import re

from acquisition.importers.channels import kind_of
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_table import find_columns
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind
from processing.messages import Message, UserError

_OPTICAL = re.compile(r"channel \d+", re.IGNORECASE)  # beside them stands the ambient light


def recognises(source: SourceFile) -> bool:
    return re.search(r"phone (data rx )?timestamp", source.text[:2000]) is not None


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read an ECG, RR, PPG or PPI file."""
    table = find_columns(source)
    named = {column.name: Kind.PPG if _OPTICAL.match(column.name) else kind_of(column.name) for column in table.columns}
    kinds = {name: kind for name, kind in named.items() if kind}
    if not kinds:
        raise UserError("this Polar Sensor Logger file holds no beats. Open the one that ends in ECG, RR, PPG or PPI.")
    recording = read_table(table, options, TableInfo(kinds))
    # An optical sensor flags the intervals that it measured while it was moved.
    flags = [column for column in table.columns if column.name.casefold() == "blocker"]
    count = sum(int((chunk.values == 1).sum()) for chunk in table.read(flags)) if flags else 0
    if not count:
        return recording
    return recording.with_remark(Message("Intervals that the sensor doubts, which are kept: {count}.", count=count))
