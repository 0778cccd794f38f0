"""Which folder may take a study's backup, and what each file is called there."""

import hashlib
import platform
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain, count
from pathlib import Path, PurePosixPath

from acquisition.file_errors import os_errors_about
from app.backup.records import Entry, read_index
from app.backup.study_files import INDEX_FILE, is_journal_name, is_session_name, list_files
from app.common.files import JOURNAL_SUFFIX, journal_of, portable_name, session_of
from app.storage import store
from app.storage.journal import read_header
from app.storage.session_reader import read_session_file
from app.study.study import STUDY_FILE, Study, session_paths_in
from processing.messages import UserError


class OtherStudy(UserError):
    """The folder holds what a backup of this study must not be mixed with."""


def origin_of(study: Path) -> str:
    """Tells this folder on this computer from its copies. Nothing stored in it could, since that is copied too."""
    return hashlib.sha256(ascii((platform.node(), str(study.resolve()))).encode()).hexdigest()[:20]


def check_place(study: Path, backup: Path) -> None:
    """Raise a UserError unless the folder is new, holds no study, or holds an earlier state of this one."""
    with os_errors_about(backup, writing=True):
        if _is_within(backup, study):
            raise UserError("{path}: this is in the study itself. Choose a folder on another disk.", path=backup)
        if not backup.resolve().parent.is_dir():
            raise UserError("{path}: its folder does not exist. Check that the disk is plugged in.", path=backup)
        if not backup.exists():
            return
        if not backup.is_dir():
            raise UserError("{path}: this is a file. Choose a folder.", path=backup)
        if _is_within(study, backup):
            raise UserError("{path}: the study is in this folder. Choose a folder on another disk.", path=backup)
        if not _is_backup_of(study, backup):
            raise OtherStudy(
                "{path}: this folder holds another study, or another laptop's copy with work that this one lacks. "
                "Give this backup a folder of its own.",
                path=backup,
            )


def place_in(study: Path, chosen: Path) -> Path:
    """The backup's folder on a disk that the user has pointed at: its earlier one, or else a new one."""
    with os_errors_about(chosen, writing=False):
        if _holds_study(chosen) or _is_within(chosen, study):
            return chosen
        # Another laptop's folder is never taken over without being chosen, even if this study has all that it holds.
        for place in sorted(chosen.iterdir()):
            with suppress(UserError):
                if _is_own(study, place):
                    return place
        name = portable_name(study.resolve().name)
        places = chain([chosen / name], (chosen / f"{name}-{number}" for number in count(2)))
        return next(place for place in places if not place.exists())


def session_id_of(path: Path) -> str | None:
    """Of a session's file or journal. None for any other file, and for one that cannot be read."""
    with suppress(UserError, KeyError):
        if is_journal_name(path.name):
            return str((read_header(path) or {})["id"])
        if is_session_name(path.name):
            return read_session_file(path).id
    return None


def disk_key(name: str) -> str:
    """Equal for two names that some disks take for one."""
    return unicodedata.normalize("NFC", name).casefold()


def stored_names(names: Iterable[str], entries: Mapping[str, Entry]) -> dict[str, str]:
    """Each file's name in the backup: its own, unless a stick would refuse it or take it for another file's."""
    owners = {name: _owner(name) for name in names}
    earlier = {_owner(name): _owner(entry.stored_as) for name, entry in entries.items()}
    chosen: dict[str, str] = {}
    taken: set[str] = set()
    for owner in sorted(set(owners.values()), key=lambda name: (name not in earlier, name != _portable(name), name)):
        wanted = PurePosixPath(_portable(earlier.get(owner, owner)))
        numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
        chosen[owner] = next(name for name in map(str, chain([wanted], numbered)) if disk_key(name) not in taken)
        taken.add(disk_key(chosen[owner]))
    return {name: chosen[owner] + name.removeprefix(owner) for name, owner in owners.items()}


def _owner(name: str) -> str:
    """A journal is named after its session."""
    return name.removesuffix(JOURNAL_SUFFIX) if is_journal_name(name) else name


def _portable(name: str) -> str:
    return "/".join(map(portable_name, name.split("/")))


def _is_within(path: Path, folder: Path) -> bool:
    resolved = path.resolve()
    return any(place.exists() and place.samefile(folder) for place in (resolved, *resolved.parents))


def _holds_study(folder: Path) -> bool:
    return (folder / STUDY_FILE).exists() or (folder / INDEX_FILE).exists() or bool(session_paths_in(folder))


def _is_own(study: Path, backup: Path) -> bool:
    return read_index(backup).origin == origin_of(study) and _is_backup_of(study, backup)


def _is_backup_of(study: Path, backup: Path) -> bool:
    is_same_origin = read_index(backup).origin == origin_of(study)
    is_same_name = len({_name_of(study), _name_of(backup)} - {None}) < 2
    if is_same_origin and is_same_name:
        return True
    theirs = session_paths_in(backup)
    if not theirs:
        return is_same_origin or is_same_name
    names = filter(is_session_name, list_files(study).sizes_bytes)
    ids = {study / name: session_id_of(study / name) for name in names}
    if is_same_origin:  # the study was renamed, or another was made in its place
        return any(_id_of_either(path) in ids.values() for path in theirs if _id_of_either(path))
    return is_same_name and all(_is_held(path, study / path.name, ids) for path in theirs)


def _name_of(folder: Path) -> str | None:
    with suppress(UserError):
        if (folder / STUDY_FILE).exists():
            return Study(folder).name
    return None


def _id_of_either(session: Path) -> str | None:
    return session_id_of(session) or session_id_of(journal_of(session))


def _is_held(theirs: Path, namesake: Path, ids: Mapping[Path, str | None]) -> bool:
    """Whether the study has this session with all its edits. Where damage hides that, the name must do."""
    session_id = _id_of_either(theirs)
    if session_id is None or (namesake in ids and ids[namesake] is None):
        return namesake in ids
    log = _log_of(theirs)
    ours = (_log_of(session_of(path)) for path, found in ids.items() if found == session_id)
    return any(our_log[: len(log)] == log for our_log in ours)


def _log_of(session: Path) -> tuple[object, ...]:
    with suppress(UserError):
        return store.load(session).session.log
    return ()
