"""A saved serial-monitor log. Its lines may have a time stamp and labels, with the sketch's messages in between."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from acquisition.importers import cells, text_table
from acquisition.importers.source_file import SourceFile, as_text_file
from acquisition.importers.text_file import SNIFFED_LINES, first_lines, lines, read_chunks
from acquisition.recording import ReadOptions, Recording
from processing.messages import Message, UserError

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_STAMP = re.compile(r'\s*"?\[?(\d\d?:\d\d:\d\d[.,]\d+)\]?\s*-?>\s*')
_LABEL = r"[^\W\d][\w .()]{0,30}?(?=\s*[:=\[])|^[sbq](?=\d+$)"  # the Pulse Sensor's sketch prints S512 and B72
_VALUE = rf"\s*[:=\[]?\s*(?P<value>{_NUMBER})\]?(?: ?(?P<unit>[mµu]?[vs]|bpm|%)(?!\s*[:=\[]))?(?![\w.:])"
_FIELD = re.compile(rf'[\s,;|>"]*(?P<label>{_LABEL})?{_VALUE}', re.IGNORECASE)
_LABELLED = re.compile(rf">?(?:{_LABEL}){_VALUE}")
_BYTES = re.compile(r"""\s*"?b'(.*?)(?:\\r)?(?:\\n)?'"?\s*""")  # a script that saved each line without decoding it
MIN_SHARE = 0.2  # a value that comes less often than this share of the commonest belongs to a message
MAX_LEADING_LINES = 200_000  # lines before the first sample


class _Line(NamedTuple):
    stamp: str
    values: dict[str, str]  # none in a line of other text
    text: str


def recognises(source: SourceFile) -> bool:
    head = [line.strip() for line in source.text.split("\n", 400)[:400] if line.strip()]
    marked = sum(bool(_STAMP.match(line) or _LABELLED.match(line) or _BYTES.fullmatch(line)) for line in head)
    is_waiting = sum(line in cells.LEAD_OFF for line in head) > len(head) / 2  # for the electrodes to be put on
    return marked > 0.8 * len(head) >= 16 or is_waiting or source.text.startswith("=~=~=~")  # the last is PuTTY's log


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Convert the lines that hold samples to a text table, and read that."""
    parsed = (_parse_line(line) for _, line in islice(lines(source.path), MAX_LEADING_LINES))
    head = list(islice((line for line in parsed if line.values), SNIFFED_LINES))
    counts = Counter(name for line in head[1:] for name in line.values)  # the first may be half a line
    if not counts:
        raise UserError("it holds no table of numbers.")
    names = [name for name, count in counts.items() if count > MIN_SHARE * max(counts.values())]
    first_column = 0 if any(line.stamp for line in head) else 1  # column 0 holds the time stamps
    skipped = 0

    def rows() -> Iterator[list[str]]:
        nonlocal skipped
        yield ["time", *_titles(source, names)][first_column:]
        has_begun = False
        for chunk in read_chunks(source.path):
            source.progress(chunk.share / 2)
            for line in (_parse_line(text) for _, text in chunk.lines()):
                is_lead_off = line.text.casefold() in cells.LEAD_OFF
                if any(name in line.values for name in names) or (has_begun and is_lead_off):
                    has_begun = True
                    yield [line.stamp, *(line.values.get(name, "nan") for name in names)][first_column:]
                else:
                    skipped += 1

    with as_text_file(source, rows()) as plain:
        recording = text_table.read(plain, options)
    if not skipped:
        return recording
    return recording.with_remark(Message("Lines that hold no sample were left out: {count}.", count=skipped))


def _titles(source: SourceFile, names: list[str]) -> list[str]:
    """The column titles. Values without labels may have a header, which the sketch prints once."""
    above = takewhile(lambda line: not line.values, (_parse_line(line) for _, line in first_lines(source.path)))
    rows = (re.split(r"\s*[,;\t]\s*", line.text) for line in above)
    headers = [row for row in rows if len(row) == len(names) > 1]
    return headers[-1] if headers and names[0] == "value 1" else names


def _parse_line(line: str) -> _Line:
    stamp = _STAMP.match(line)
    text = line[stamp.end() if stamp else 0 :]
    if undecoded := _BYTES.fullmatch(text):
        text = undecoded[1]
    text = text.strip(' \t\n,;|"')
    rest, values = text, dict[str, str]()
    while field := _FIELD.match(rest):
        name = field["label"] or f"value {len(values) + 1}"
        values[f"{name} ({field['unit']})" if field["unit"] else name] = field["value"]
        rest = rest[field.end() :]
    return _Line(stamp[1] if stamp else "", {} if rest else values, text)
