"""Text files as people really save them, split into rows of cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from acquisition.messages import UserError

SNIFFED_BYTES = 1 << 16
SNIFFED_LINES = 300
LONGEST_LINE = 1 << 16
DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma comes late, since it may be a decimal mark
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"[^,;\t|]')
_PADDING = " \t\r\n\u00a0\u3000\ufeff\u200b\x1a\0"


class Row(NamedTuple):
    line: int
    cells: list[str]
    ended: bool  # by a line break; without one the file may have been cut here


def encoding_of(head: bytes) -> str | None:
    """None for bytes that are not text."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and head.count(0) < 0.6 * len(head):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head.rstrip(b"\0"))) > len(head) / 50:
        return None
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 4 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", as_utf8)):  # a stray byte changes nothing
        return "utf-8"
    # Common Chinese characters are pairs of high bytes; a Western accent or µ stands alone.
    in_pairs = all(len(run) % 2 == 0 for run in re.findall(rb"[\x80-\xff]+", head)[:-1])
    has_pair = re.search(rb"[\xa1-\xfe]{2}", head) is not None
    return "gb18030" if has_pair and in_pairs and _decodes(head, "gb18030") else "cp1252"


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither empty nor Excel's `sep=` hint."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(SNIFFED_BYTES))
    if encoding is None:
        raise UserError("this is not a text file. Save it as CSV.")
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise UserError("line {line} is too long. Save one sample a line.", line=number)
            if line.strip(_PADDING + ',;|"') and not line.lstrip('"').startswith("sep="):
                yield number, line


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter or "\x1f", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter) if delimiter else [line]
    cells = [cell.strip(_PADDING).replace("\u00a0", " ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class TextTable:
    path: Path
    delimiter: str | None  # None for one column

    def rows(self) -> Iterator[Row]:
        numbered = lines(self.path)
        for number, line in numbered:
            while line.count('"') % 2 and _OPEN_QUOTE.search(line) and len(line) < LONGEST_LINE:
                line += next(numbered, (0, '"'))[1]  # a quoted cell goes on in the next line
            yield Row(number, split(line, self.delimiter), line.endswith("\n"))


def open_table(path: Path) -> TextTable:
    sample = [line for _, line in islice(lines(path), SNIFFED_LINES)]
    body = sample[len(sample) // 2 :]  # titles and remarks are above
    dividing = [mark for mark in DELIMITERS if _divides(body, mark)]
    trailing = [mark for mark in DELIMITERS if body and all(line.rstrip("\n").endswith(mark) for line in body)]
    return TextTable(path, next(iter(dividing + trailing), None))


def _divides(body: Iterable[str], delimiter: str) -> bool:
    widths = Counter(len(split(line, delimiter)) > 1 for line in body)
    return widths[True] > widths[False]
