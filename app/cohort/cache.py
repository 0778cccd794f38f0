"""Sessions' rows, kept in the study's folder. All of it can be thrown away."""

import hashlib
import json
import shutil
import uuid
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from app import __version__
from app.cohort.rows import SessionRows, TableRow
from app.common.files import file_stamp, journal_of
from app.common.paths import CACHE_FOLDER
from app.settings.presets import FIELDS, Preset
from processing.hrv import INDEX_BY_KEY
from processing.messages import Message

MAX_SETTINGS = 12  # the ones used longest ago go
NOT_OF_ROWS = ("detector", "window_s", "step_s")


class RowCache:
    def __init__(self, study_folder: Path, preset: Preset, window_s: float) -> None:
        settings = [getattr(preset, key) for key in FIELDS if key not in NOT_OF_ROWS] + [repr(preset.pulse)]
        shape = [
            __version__,
            list(INDEX_BY_KEY),
            [field.name for kind in (TableRow, SessionRows) for field in fields(kind)],
        ]
        self._folder = study_folder / CACHE_FOLDER / "rows" / _digest([shape, settings, float(window_s)])

    @staticmethod
    def stamp_of(session: Path) -> str:
        """Taken before a session is read, so that an edit meanwhile is not missed."""
        return _digest([file_stamp(session), file_stamp(journal_of(session))])

    def get(self, session: Path, stamped: str) -> SessionRows | None:
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            checksum, text = self._file(session).read_text(encoding="ascii").split("\n", 1)
            if checksum == _digest([stamped, text]):
                content = json.loads(text, object_hook=_revived)
                return SessionRows(**content | {"rows": [TableRow(**row) for row in content["rows"]]})
        return None

    def put(self, session: Path, stamped: str, rows: SessionRows) -> None:
        """A read-only study goes without. A session that could not be read is tried anew each time."""
        text = json.dumps(_plain(vars(rows) | {"rows": [vars(row) for row in rows.rows]}), default=str)
        temporary = self._folder / f"{uuid.uuid4()}.part"
        with suppress(OSError):
            if not rows.problem:
                self._folder.mkdir(parents=True, exist_ok=True)
                temporary.write_text(f"{_digest([stamped, text])}\n{text}", encoding="ascii")
                temporary.replace(self._file(session))

    def tidy(self) -> None:
        with suppress(OSError):
            if self._folder.is_dir():
                self._folder.touch()
            for old in sorted(self._folder.parent.iterdir(), key=lambda path: path.stat().st_mtime)[:-MAX_SETTINGS]:
                shutil.rmtree(old)

    def _file(self, session: Path) -> Path:
        return self._folder / f"{_digest(session.name)}.json"


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:20]


def _plain(value: Any) -> Any:
    """With each Message taken apart, so that it can still be translated."""
    if isinstance(value, Message):
        return {"\0template": value.template, "values": _plain(value.values)}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _revived(content: dict[str, Any]) -> Any:
    return Message(content["\0template"], **content["values"]) if "\0template" in content else content
