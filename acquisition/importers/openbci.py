"""The text that the OpenBCI GUI records. It calls every signal EEG, so the user names the channel and its kind."""

import re

from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_table import find_columns, stated_rate_hz
from acquisition.recording import ReadOptions, Recording

COUNTER = "Sample Index"
BOARD_CHANNELS = (16, 8, 4)
AUXILIARY = ("Aux 0", "Aux 1", "Aux 2")  # early versions write them in some rows only


def recognises(source: SourceFile) -> bool:
    return re.search(r"^%\s*(openbci raw|obci sd convert)", source.text[:2000], re.MULTILINE) is not None


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read an electrode or analog channel. The sample index shows the losses."""
    table = find_columns(source, () if "exg channel" in source.text else _names_before_version_5(source))
    names = [column.name for column in table.columns]
    electrodes = [name for name in names if name.casefold().startswith("exg")]
    inputs = [name for name in names if name.casefold().startswith("analog")]  # where a pulse sensor is plugged in
    counter = next((name for name in names if name.casefold() == COUNTER.casefold()), None)
    kinds, units = dict.fromkeys(electrodes + inputs), dict.fromkeys(electrodes, "µV")
    return read_table(table, options, TableInfo(kinds, units, stated_rate_hz(table.preamble), counter=counter))


def _names_before_version_5(source: SourceFile) -> list[str]:
    if stated := re.search(r"number of channels\s*=\s*(\d\d?)", source.text):
        count = int(stated[1])
    else:
        numbers = sum(not column.is_written_clock for column in find_columns(source).columns)
        count = next((count for count in BOARD_CHANNELS if count < numbers), numbers - 1)
    return [COUNTER, *(f"EXG Channel {k}" for k in range(count)), *AUXILIARY]
