"""An export is written beside its place, in a folder named as unfinished, and moved there only when it is whole."""

import shutil
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from acquisition.file_errors import file_error, os_error_message, os_errors_about
from app.common.files import UNFINISHED_SUFFIX, is_taken, short_name, sync_file, sync_folder
from app.storage.lock import SessionLock
from processing.messages import UserError

MAX_START_S = 60  # from making the folder to locking it


def check_free(path: Path, *, is_folder: bool = False) -> None:
    """Raise a UserError unless the path is free to be written. A folder that exists but is empty will do."""
    with os_errors_about(path, writing=True):
        if not path.absolute().parent.is_dir():
            raise UserError("{path}: its folder does not exist.", path=path)
        if path.name in ("", "..") or (is_taken(path) and not (is_folder and _is_empty_folder(path))):
            raise UserError("{path}: it exists already, and is never overwritten. Choose another name.", path=path)


class Staging:
    """The unfinished folder of one export. Write to `path`, and to any other names beside it.

    It is locked while in use, so that the next export to the same place can remove one that a kill has left.
    """

    def __init__(self, target: Path) -> None:
        self._target = target
        _remove_abandoned(target.parent)
        with os_errors_about(target, writing=True), ExitStack() as undo:
            self._folder = Path(tempfile.mkdtemp(UNFINISHED_SUFFIX, f"{short_name(target)}.", target.parent))
            undo.callback(shutil.rmtree, self._folder, ignore_errors=True)
            self._lock = _lock(self._folder)
            undo.callback(self._lock.release)
            self.path = self._folder / "files" / target.name
            self.path.parent.mkdir()
            undo.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._lock.release()
        shutil.rmtree(self._folder, ignore_errors=True)
        if isinstance(error, UserError) and self._folder.name in error.message:
            error = error.__cause__  # the unfinished folder's name would mean nothing to a user
        if isinstance(error, OSError):
            raise file_error(self._target, os_error_message(error, writing=True)) from error

    def publish(self) -> list[Path]:
        """Move what was written into place, all or nothing. Returns the paths, first the one that was asked for."""
        written = sorted(self.path.parent.iterdir(), key=lambda path: (path != self.path, path))
        places = {path: self._target.with_name(path.name) for path in written}
        for path in filter(Path.is_file, self.path.parent.rglob("*")):
            with path.open("r+b") as file:
                sync_file(file.fileno())
        with ExitStack() as undo:
            for path, place in places.items():
                check_free(place, is_folder=path.is_dir())
                if place.is_dir():
                    place.rmdir()
                path.rename(place)
                undo.callback(place.rename, path)
            undo.pop_all()
        sync_folder(self._target.parent)
        return list(places.values())


def _lock(folder: Path) -> SessionLock:
    return SessionLock(folder / "export")


def _remove_abandoned(place: Path) -> None:
    for folder in place.glob(f"*{UNFINISHED_SUFFIX}"):
        with suppress(OSError, UserError):  # another export is using it
            is_starting = _is_empty_folder(folder) and time.time() - folder.stat().st_mtime < MAX_START_S
            if folder.is_dir() and not folder.is_symlink() and not is_starting:
                _lock(folder).release()
                shutil.rmtree(folder)


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())
