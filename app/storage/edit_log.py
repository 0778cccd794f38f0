"""Edits as JSON, in a session file and in the journal of a review."""

import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.file_errors import os_errors_about
from app.common.files import storable_text
from app.session.edits import LogEntry
from app.storage.journal import JSON, JournalWriter, records

if TYPE_CHECKING:
    from pydantic import TypeAdapter

PURPOSE = "review"


@cache
def _adapter() -> "TypeAdapter[LogEntry]":
    from pydantic import TypeAdapter

    return TypeAdapter(LogEntry)


def prepare() -> None:
    """Load what encoding needs now, so that the first edit does not wait for it."""
    _adapter()


def encode(entry: LogEntry) -> str:
    return storable_text(json.dumps(_adapter().dump_python(entry), default=_iso, ensure_ascii=False, allow_nan=False))


def decode(text: str) -> LogEntry:
    return _adapter().validate_json(text)


def _iso(moment: object) -> str:
    return str(moment).replace(" ", "T")


class ReviewJournal(JournalWriter):
    def __init__(self, path: Path, session_id: str) -> None:
        super().__init__(path, {"purpose": PURPOSE, "id": session_id})

    def add(self, position: int, entry: LogEntry) -> None:
        self.append_json({"type": "edit", "position": position, "entry": json.loads(encode(entry))})
        self.sync()


def replay(path: Path, saved: int) -> tuple[list[LogEntry], bool]:
    """The entries that follow the `saved` ones, and whether that accounts for all in the journal.

    Positions make this safe to repeat: a crash may have come between saving the session and removing its journal.
    """
    entries: list[LogEntry] = []
    with os_errors_about(path, writing=False), path.open("rb") as file:
        for content in (json.loads(record.payload) for record in records(file) if record.kind == JSON):
            if content.get("type") != "edit" or content["position"] < saved:
                continue
            if content["position"] > saved + len(entries):
                return entries, False
            entries.append(decode(json.dumps(content["entry"])))
    return entries, True
