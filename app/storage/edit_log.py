"""Edits as JSON, in a session file and in the journal of a review."""

import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from app.common.text import storable
from app.session.edits import Entry
from app.storage.journal import JSON, JournalWriter, records
from processing.messages import explained

if TYPE_CHECKING:
    from pydantic import TypeAdapter

PURPOSE = "review"


@cache
def _adapter() -> "TypeAdapter[Entry]":
    from pydantic import TypeAdapter

    return TypeAdapter(Entry)


def prepare() -> None:
    """Load what encoding needs now, so that the first edit does not wait for it."""
    _adapter()


def encode(entry: Entry) -> str:
    return storable(json.dumps(_adapter().dump_python(entry), default=_iso, ensure_ascii=False, allow_nan=False))


def decode(text: str) -> Entry:
    return _adapter().validate_json(text)


def _iso(moment: object) -> str:
    return str(moment).replace(" ", "T")


class ReviewJournal(JournalWriter):
    def __init__(self, path: Path, session_id: str) -> None:
        super().__init__(path, {"purpose": PURPOSE, "id": session_id})

    def add(self, position: int, entry: Entry) -> None:
        self.append_json({"type": "edit", "position": position, "entry": json.loads(encode(entry))})
        self.sync()


def replay(path: Path, saved: int) -> tuple[list[Entry], bool]:
    """The entries that follow the `saved` ones, and whether that accounts for all in the journal.

    Positions make this safe to repeat: a crash may have come between saving the session and removing its journal.
    """
    entries: list[Entry] = []
    with explained(path, writing=False), path.open("rb") as file:
        for content in (json.loads(record.payload) for record in records(file) if record.kind == JSON):
            if content.get("type") != "edit" or content["position"] < saved:
                continue
            if content["position"] > saved + len(entries):
                return entries, False
            entries.append(decode(json.dumps(content["entry"])))
    return entries, True
