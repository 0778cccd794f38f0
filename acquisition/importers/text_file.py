"""Text files as people really save them, split into rows of cells."""

import codecs
import csv
import io
import locale
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.importers.limits import MAX_LINE_LENGTH
from processing.messages import UserError

SNIFFED_BYTES = 1 << 16
TAIL_BYTES = 1 << 13
SNIFFED_LINES = 300
SNIFFED_CHUNKS = 8
CHUNK_CHARACTERS = 1 << 18
DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma comes late, since it may be a decimal mark
BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
# Short texts in these cannot be told from GBK or Windows-1252, so they are read only where Windows itself uses them.
OTHER_CODE_PAGES = ("cp874", "cp932", "cp949", "cp950", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"[^,;\t|]')
_SPACED_DECIMALS = re.compile(r"\d, -?\d+,\d+(, |$)")  # "1, 0,5, 0,7" is three numbers
# Numbers that are parted by tabs and by spaces, and not just grouped in thousands.
_MIXED_SPACES = re.compile(r"(?=.*(?:\d{4}|[.,]\d+) +-?\d|.*\d +(?:-|\d{1,2}\b|\d{4}))[-\d.,\s]+")
_PADDING = " \t\r\n\u00a0\u3000\ufeff\u200b\x1a\0"


class TextRow(NamedTuple):
    """The cells of one line, with its line number."""

    line: int
    cells: list[str]
    ended: bool  # by a line break; without one the file may have been cut here


class TextChunk(NamedTuple):
    """Whole lines of a file."""

    first_line: int
    text: str
    share: float  # of the file that has been read by its end

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines that are neither empty nor Excel's `sep=` hint."""
        for number, line in enumerate(io.StringIO(self.text), self.first_line):
            if line.strip(_PADDING + ',;|"') and not line.lstrip('"').lower().startswith("sep="):
                yield number, line


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that begins with these bytes; None if they are not text."""
    for encoding, marks in BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and head.count(0) < 0.6 * len(head):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head.rstrip(b"\0"))) > len(head) / 50:
        return None
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 4 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", as_utf8)):  # a stray byte changes nothing
        return "utf-8"
    code_page = locale.getencoding().lower()
    if code_page in OTHER_CODE_PAGES and _decodes(head, code_page):
        return code_page
    # Common Chinese characters are pairs of high bytes; a Western accent or µ stands alone.
    in_pairs = all(len(run) % 2 == 0 for run in re.findall(rb"[\x80-\xff]+", head)[:-1])
    has_pair = re.search(rb"[\xa1-\xfe]{2}", head) is not None
    return "gb18030" if has_pair and in_pairs and _decodes(head, "gb18030") else "cp1252"


def decode_text(content: bytes) -> str:
    """Decode a short text in a binary file. Its standard may demand ASCII or UTF-8, but not every recorder obeys."""
    encoding = "ascii" if content.isascii() else encoding_of(content + b" ") or "latin-1"
    return content.decode(encoding, "replace").strip("\0 ")


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def read_chunks(path: Path) -> Iterator[TextChunk]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(SNIFFED_BYTES))
        if encoding is None:
            raise UserError("this is not a text file. Save it as CSV.")
        size = raw.seek(0, io.SEEK_END)
        raw.seek(0)
        with io.TextIOWrapper(raw, encoding, errors="replace") as file:
            number = 1
            while text := file.read(CHUNK_CHARACTERS):
                text += file.readline(MAX_LINE_LENGTH)
                if len(text) - text.rfind("\n", 0, -1) > MAX_LINE_LENGTH:
                    raise UserError(
                        "line {line} has more than {count:,} characters. Save one sample a line.",
                        line=number + text.count("\n", 0, -1),
                        count=MAX_LINE_LENGTH,
                    )
                yield TextChunk(number, text, raw.tell() / size)
                number += text.count("\n")


def lines(path: Path) -> Iterator[tuple[int, str]]:
    return (line for chunk in read_chunks(path) for line in chunk.lines())


def first_lines(path: Path) -> list[tuple[int, str]]:
    """The first numbered lines that are not empty: enough to work out a file's layout."""
    chunks = islice(read_chunks(path), SNIFFED_CHUNKS)
    return list(islice((line for chunk in chunks for line in chunk.lines()), SNIFFED_LINES))


def last_lines(path: Path) -> list[str]:
    """Some whole lines from the end of a file."""
    with path.open("rb") as file:
        head = file.read(SNIFFED_BYTES)
        file.seek(max(file.seek(0, io.SEEK_END) - TAIL_BYTES, 4) // 4 * 4)
        text = (head[:4] + file.read()).decode(encoding_of(head) or "utf-8", "replace")  # with its byte order mark
    return text.replace("\r", "\n").split("\n")[1:-1]


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without padding, quotes or empty cells at the end."""
    if delimiter == " ":
        cells = line.split()
    elif '"' in line:
        reader = csv.reader([line.replace("\0", "")], delimiter=(delimiter or "\x1f")[0], skipinitialspace=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter) if delimiter else [line]
    return trim_end([cell.strip(_PADDING).replace("\u00a0", " ") for cell in cells])


def trim_end(cells: list[Any]) -> list[Any]:
    """Remove the empty or false items from the end of the list, and return it."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class DelimitedFile:
    """A text file and its delimiter."""

    path: Path
    delimiter: str | None  # None for one column

    def rows(self, numbered: Iterable[tuple[int, str]] | None = None) -> Iterator[TextRow]:
        """The rows of these numbered lines, or of the whole file."""
        numbered = lines(self.path) if numbered is None else iter(numbered)
        for number, line in numbered:
            while line.count('"') % 2 and _OPEN_QUOTE.search(line) and len(line) < SNIFFED_BYTES:
                line += next(numbered, (0, '"'))[1]  # a quoted cell goes on in the next line
            yield TextRow(number, split(line, self.delimiter), line.endswith("\n"))


def open_table(path: Path) -> DelimitedFile:
    """Guess the file's delimiter."""
    sample = [line for _, line in first_lines(path)]
    body = sample[len(sample) // 2 :]  # titles and remarks are above
    if body and all(_SPACED_DECIMALS.search(line) and '"' not in line for line in body):
        return DelimitedFile(path, ", ")
    dividing = [mark for mark in DELIMITERS if sum(len(split(line, mark)) > 1 for line in body) > len(body) / 2]
    # A row's last cell may be empty, as in a column of events.
    trailing = [
        mark
        for mark in DELIMITERS
        if sum(len(split(line.rstrip("\n") + "0", mark)) > 1 for line in body) > len(body) / 2
    ]
    if "," in dividing and all("," in line for line in body):  # a cell that lists intervals has marks of its own
        dividing = [mark for mark in dividing if mark not in ";|" or _count_rows_with(mark, body) > 0.95 * len(body)]
    if dividing[:1] == ["\t"] and sum(_MIXED_SPACES.fullmatch(line) is not None for line in body) > len(body) / 2:
        return DelimitedFile(path, " ")
    return DelimitedFile(path, next(iter(dividing + trailing), None))


def _count_rows_with(mark: str, lines: list[str]) -> int:
    """How many lines have the mark, or are no rows of a table anyway."""
    return sum(mark in line or line.count(",") < 2 for line in lines)
