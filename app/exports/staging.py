"""An export is written in a hidden folder beside its place, and moved there only when it is whole."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from acquisition.file_errors import file_error, os_error_message, os_errors_about
from app.common.files import is_taken, sync_file, sync_folder
from processing.messages import UserError


def check_free(path: Path, *, is_folder: bool = False) -> None:
    """Raise a UserError unless the path is free to be written. A folder that exists but is empty will do."""
    with os_errors_about(path, writing=True):
        if not path.absolute().parent.is_dir():
            raise UserError("{path}: its folder does not exist.", path=path)
        if path.name in ("", "..") or (is_taken(path) and not (is_folder and _is_empty_folder(path))):
            raise UserError("{path}: it exists already, and is never overwritten. Choose another name.", path=path)


class Staging:
    """The hidden folder of one export. Write to `path`, and to any other names beside it."""

    def __init__(self, target: Path) -> None:
        self._target = target
        with os_errors_about(target, writing=True):
            self.path = Path(tempfile.mkdtemp(".part", ".", target.parent)) / target.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        shutil.rmtree(self.path.parent, ignore_errors=True)
        if isinstance(error, UserError) and self.path.parent.name in error.message:
            error = error.__cause__  # the hidden folder's name would mean nothing to a user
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


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())
