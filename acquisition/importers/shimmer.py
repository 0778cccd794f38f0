"""Shimmer's Consensys and ShimmerCapture. Names take one row or three, and their units the next."""

import re
from dataclasses import replace

from acquisition.importers.channels import kind_of
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_file import split
from acquisition.importers.text_table import find_columns
from acquisition.recording import ReadOptions, Recording

_UNCALIBRATED = re.compile(r"_(uncal|raw)$", re.IGNORECASE)
_DEVICE = re.compile(r"(.*_)(system_)?timestamp", re.IGNORECASE)


def recognises(source: SourceFile) -> bool:
    head = source.text[:8000]
    return re.search(r"timestamp\w*_(un)?cal\b|^(raw|cal)([\t,;](raw|cal))+\W*$", head, re.MULTILINE) is not None


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read a channel, preferring calibrated columns to raw ones."""
    table = find_columns(source)
    above = [split(line, table.delimiter) for line in table.preamble.splitlines()]
    above = [row for row in above if len(row) >= table.width > 1]
    if len(above) > 2 and {cell.casefold() for cell in above[-2]} <= {"raw", "cal", "uncal"}:
        table = find_columns(source, ["_".join(parts) for parts in zip(*above[-4:-1], strict=False)])
        units = dict(enumerate(above[-1]))
        table = replace(table, columns=[replace(c, unit=units.get(c.position, "")) for c in table.columns])
    calibrated = [column for column in table.columns if not _UNCALIBRATED.search(column.name)]
    matches = {column: _DEVICE.match(column.name) for column in calibrated}
    clocks = [column for column in calibrated if matches[column]]
    others = [column for column in calibrated if column not in clocks] or table.columns
    # The user names the device, and a name such as "ECG" says nothing about each of its channels.
    device = min((found[1] for found in matches.values() if found), key=len, default="")
    kinds = {column.name: kind_of(column.name.removeprefix(device)) for column in others}
    return read_table(replace(table, columns=[*clocks, *others]), options, TableInfo(kinds))
