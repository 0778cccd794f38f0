"""Edits as JSON, in a session file and in the journal of a review."""

import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.file_errors import os_errors_about
from app.common.files import storable_text
from app.session.edits import LogEntry
from app.storage.journal import JSON, JournalWriter, read_records

if TYPE_CHECKING:
    from pydantic import TypeAdapter

PURPOSE = "review"


@cache
def entry_adapter() -> "TypeAdapter[LogEntry]":
    """The converter between entries and JSON. Call it early, so that the first edit need not wait while it loads."""
    from pydantic import TypeAdapter

    return TypeAdapter(LogEntry)


def encode(entry: LogEntry) -> str:
    """An entry of the edit log as JSON text."""
    content = entry_adapter().dump_python(entry)
    return storable_text(json.dumps(content, default=_iso_text, ensure_ascii=False, allow_nan=False))


def decode(text: str) -> LogEntry:
    """The entry that `encode` made this text from."""
    return entry_adapter().validate_json(text)


def _iso_text(moment: object) -> str:
    return str(moment).replace(" ", "T")


class ReviewJournal(JournalWriter):
    """The journal that holds a review's edits until the session file is saved."""

    def __init__(self, path: Path, session_id: str) -> None:
        super().__init__(path, {"purpose": PURPOSE, "id": session_id})

    def add(self, position: int, entry: LogEntry) -> None:
        """Append the entry that has this position in the edit log, and sync it to disk."""
        self.append_json({"type": "edit", "position": position, "entry": json.loads(encode(entry))})
        self.sync()


def replay(path: Path, saved: int) -> tuple[list[LogEntry], bool]:
    """The entries that follow the `saved` ones, and whether that accounts for all in the journal.

    Positions make this safe to repeat: a crash may have come between saving the session and removing its journal.
    """
    entries: list[LogEntry] = []
    with os_errors_about(path, writing=False), path.open("rb") as file:
        for content in (json.loads(record.payload) for record in read_records(file) if record.kind == JSON):
            if content.get("type") != "edit" or content["position"] < saved:
                continue
            if content["position"] > saved + len(entries):
                return entries, False
            entries.append(decode(json.dumps(content["entry"])))
    return entries, True
