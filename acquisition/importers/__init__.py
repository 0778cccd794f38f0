"""The table of file formats. A new one is a file in this folder and a line here."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from acquisition.importers import edf, empatica, table, wfdb_record
from acquisition.messages import UserError, about, explained
from acquisition.recording import ReadOptions, Recording

HEAD_BYTES = 4096


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]  # for file dialogs and folders; a file itself is known by its content
    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path, ReadOptions], Recording]


FORMATS = (
    Format("WFDB", (".hea",), wfdb_record.recognises, wfdb_record.read),
    Format("EDF", (".edf",), edf.recognises, edf.read),
    Format("Empatica BVP", (".csv",), empatica.recognises, empatica.read),
    Format("CSV or RR text", (".csv", ".tsv", ".txt"), table.recognises, table.read),
)


def main_file(path: Path) -> Path:
    """The file that stands for a recording made of several."""
    return wfdb_record.header_of(path) or path


def read_recording(path: Path, options: ReadOptions) -> Recording:
    path = main_file(path)
    with explained(path, writing=False):
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        try:
            recording = _format_of(path, head).read(path, options)
            if recording.samples.size == 0:
                raise UserError("it holds no samples.")
        except UserError as error:
            raise about(path, error) from error
    return recording


def _format_of(path: Path, head: bytes) -> Format:
    if not head:
        raise UserError("the file is empty.")
    for candidate in FORMATS:
        if candidate.recognises(path, head):
            return candidate
    known = ", ".join(candidate.name for candidate in FORMATS)
    raise UserError("not a recording that Fieldbeat can read. It reads its own sessions, {known}.", known=known)
