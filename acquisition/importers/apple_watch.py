"""An ECG from Apple Health. Its header is in the phone's language, so only its values are relied on."""

import re

from acquisition.importers import cells
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_columns import one_column
from acquisition.importers.text_file import first_lines
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind
from processing.messages import UserError

HEADER_LINES = 30
_PAIR = re.compile(r"[^,;\t|]*[,;\t|](.*?)[,;\t|\s]*")
_RATE = re.compile(r"([45]\d\d(?:[.,]\d+)?)\s*[^\W\d]+\.?")
_UNIT = re.compile(r"[μu]v|мкв|微伏")


def recognises(source: SourceFile) -> bool:
    values = list(map(_value, source.text.split("\n", HEADER_LINES)[:HEADER_LINES]))
    return any(map(_RATE.fullmatch, values)) and any(map(_UNIT.fullmatch, values)) and "watch" in source.text[:2000]


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read the single lead, in µV."""
    head = first_lines(source.path)[:HEADER_LINES]
    values = [_value(line) for _, line in head]
    last = next((k for k, value in enumerate(values) if _UNIT.fullmatch(value.casefold())), 0)
    rate = next(filter(None, map(_RATE.fullmatch, values[:last])), None)
    if rate is None:
        raise UserError("it holds no table of numbers.")
    lead = values[last - 1] if values[last - 1] != rate[0] else "Lead I"
    started_at = next(filter(None, map(cells.parse_datetime, values[:last])), None)  # the birthday has no time of day
    info = TableInfo({lead: Kind.ECG}, {lead: "µV"}, fs_hz=cells.number(rate[1]), started_at=started_at)
    return read_table(one_column(source, head[last][0] + 1, lead), options, info)


def _value(line: str) -> str:
    pair = _PAIR.fullmatch(line[:200].replace('"', ""))
    return pair[1].strip() if pair else ""
