"""The two files that a backup leaves: its index in the backup, and the time of the last one in the study."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.file_errors import os_errors_about
from app.backup.study_files import INDEX_FILE, LAST_BACKUP_FILE
from app.common.files import FileStamp, atomic_write, json_checksum
from app.common.format_version import check_version
from processing.messages import UserError

INDEX_FORMAT, LAST_BACKUP_FORMAT = "fieldbeat-backup-index", "fieldbeat-last-backup"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Entry:
    """What is known of one file in a backup. While both stamps hold, neither side need be read."""

    stored_as: str
    sha256: str
    study_stamp: FileStamp | None
    backup_stamp: FileStamp | None
    read_at_s: float
    session_id: str | None = None
    damaged: bool = False


@dataclass
class Index:
    """A backup's files by their names in the study, and which study's folder they came from."""

    origin: str = ""
    files: dict[str, Entry] = field(default_factory=dict)
    complete: bool = False  # the last run copied everything


class LastBackup(NamedTuple):
    finished_at: datetime
    folder: Path


def read_index(backup: Path) -> Index:
    """A backup's index; an empty one if it is missing or damaged, since the files themselves can tell the same."""
    content = _read(backup / INDEX_FILE, INDEX_FORMAT)
    if not content:
        return Index()
    for entry in content["files"].values():
        for key in ("study_stamp", "backup_stamp"):
            entry[key] = entry[key] and tuple(entry[key])
    files = {name: Entry(**entry) for name, entry in content["files"].items()}
    return Index(content["origin"], files, content["complete"])


def write_index(backup: Path, index: Index) -> None:
    _write(backup / INDEX_FILE, INDEX_FORMAT, asdict(index))


def last_backup(study_folder: Path) -> LastBackup | None:
    """When and where the study was last backed up in full. None if it never was, or if that cannot be read."""
    with suppress(UserError, KeyError):
        content = _read(study_folder / LAST_BACKUP_FILE, LAST_BACKUP_FORMAT)
        return LastBackup(datetime.fromisoformat(content["finished_at"]), Path(content["folder"]))
    return None


def write_last_backup(study_folder: Path, last: LastBackup) -> None:
    path = study_folder / LAST_BACKUP_FILE
    _read(path, LAST_BACKUP_FORMAT)  # a newer version's file is left as it is
    _write(path, LAST_BACKUP_FORMAT, {"finished_at": last.finished_at.isoformat(), "folder": str(last.folder)})


def _read(path: Path, format_name: str) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        stored = json.loads(path.read_bytes())
        checksum = stored["sha256"]
        del stored["sha256"]
        if stored["format"] == format_name and checksum == json_checksum(stored):
            check_version(path, stored["format_version"], FORMAT_VERSION)
            return dict(stored)
    return {}


def _write(path: Path, format_name: str, content: dict[str, Any]) -> None:
    stored = {"format": format_name, "format_version": FORMAT_VERSION, **content}
    with os_errors_about(path, writing=True), atomic_write(path) as temporary:
        temporary.write_text(json.dumps(stored | {"sha256": json_checksum(stored)}), encoding="ascii")
