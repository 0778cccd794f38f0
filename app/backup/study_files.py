"""Which files make up a study: all that its folder holds, but for the cache, locks and unfinished files."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from acquisition.file_errors import file_error, os_error_message
from app.common.files import JOURNAL_SUFFIX, UNFINISHED_SUFFIX, session_of
from app.common.paths import CACHE_FOLDER, SET_ASIDE, TRASH
from app.storage.open_file import SESSION_SUFFIX
from app.study.study import STUDY_FILE, session_paths_in
from processing.messages import Message, UserError

INDEX_FILE = "backup-index.json"  # in a backup
LAST_BACKUP_FILE = "last-backup.json"  # in a study
UNFINISHED = (f"*{UNFINISHED_SUFFIX}", ".*.part")  # the second is Fieldbeat 0.1's
LOCKS = (".*.lock", "~$*", ".~lock.*")  # ours, Excel's and LibreOffice's
OF_MACOS = (".DS_Store", "._*", ".Trashes", ".Spotlight-V100", ".fseventsd", ".TemporaryItems")
OF_OTHER_SYSTEMS = ("System Volume Information", "$RECYCLE.BIN", "Thumbs.db", "desktop.ini", "lost+found", ".Trash-*")


@dataclass
class Listing:
    """What a folder holds at any depth. A name is the path from the folder, with forward slashes."""

    sizes_bytes: dict[str, int] = field(default_factory=dict)
    unfinished: list[str] = field(default_factory=list)
    unreadable: dict[str, Message] = field(default_factory=dict)


def check_is_study(folder: Path) -> None:
    """Refuse a folder that has neither settings nor sessions. The settings need not be readable."""
    if not (session_paths_in(folder) or (folder / STUDY_FILE).exists()):
        raise UserError("{path}: this folder holds no study. Choose the one with study.toml in it.", path=folder)


def list_files(folder: Path) -> Listing:
    """The files of a study or of its backup."""
    listing = Listing()
    _add(listing, folder, folder)
    return listing


def is_journal_name(name: str) -> bool:
    return name.lower().endswith(SESSION_SUFFIX + JOURNAL_SUFFIX)


def is_session_name(name: str) -> bool:
    """Whether it is the name of a session's file or of its journal."""
    return session_of(Path(name)).suffix.lower() == SESSION_SUFFIX


def is_discarded(name: str) -> bool:
    """Whether the file is in the trash or set aside, so that no result depends on it."""
    return name.startswith((f"{TRASH}/", f"{SET_ASIDE}/"))


def _add(listing: Listing, top: Path, path: Path) -> None:
    name = path.relative_to(top).as_posix()
    try:
        if path.is_file():
            listing.sizes_bytes[name] = path.stat().st_size
        elif path.is_dir() and (path == top or not path.is_symlink()):
            _add_content(listing, top, path)
        elif path.is_symlink() or path.exists():
            problem = Message("this is a link or a special file, and is skipped. Put the files themselves there.")
            listing.unreadable[name] = file_error(path, problem).message
    except FileNotFoundError:
        pass  # a journal goes when its session is saved
    except OSError as error:
        listing.unreadable[name] = file_error(path, os_error_message(error, writing=False)).message


def _add_content(listing: Listing, top: Path, folder: Path) -> None:
    skipped = (*LOCKS, *OF_MACOS, *OF_OTHER_SYSTEMS, CACHE_FOLDER)
    own = (top / INDEX_FILE, top / LAST_BACKUP_FILE)
    for path in sorted(folder.iterdir()):
        if _matches(path, UNFINISHED):
            listing.unfinished.append(path.relative_to(top).as_posix())
        elif path not in own and not _matches(path, skipped):
            _add(listing, top, path)


def _matches(path: Path, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(path.name, pattern) for pattern in patterns)
