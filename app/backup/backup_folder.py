"""The only ways in which a backup's folder is changed. None of them deletes or overwrites a finished file."""

import time
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

from app.backup.disk import checksum_of, copy_and_read_back
from app.backup.records import read_index, write_index
from app.backup.study_files import INDEX_FILE, list_files
from app.common.files import UNFINISHED_SUFFIX, atomic_write, sync_folder, unused_path
from app.common.paths import SET_ASIDE
from processing.arrays import Progress
from processing.messages import UserError

SAVE_EVERY_S = 5.0  # after a kill, what the index lacks is compared again, not copied again
DAMAGED_FOLDER = f"{SET_ASIDE}/damaged"


class BackupFolder:
    """A backup that is being written, with its index. The caller holds its lock."""

    def __init__(self, folder: Path, origin: str) -> None:
        self.folder = folder
        self.index = read_index(folder)
        self.index.origin, self.index.complete = origin, False
        self.set_aside_names: list[str] = []
        self._saved_at_s = 0.0

    def __enter__(self) -> Self:
        for name in list_files(self.folder).unfinished:
            if name.endswith(UNFINISHED_SUFFIX):
                with suppress(OSError):
                    (self.folder / name).unlink()
        self._save()  # from now on the folder is known to be this study's
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            self.check_present()
            self._save()
        except UserError:
            if kind is None:
                raise

    def check_present(self) -> None:
        """Raise a UserError if the disk is gone. Its empty mount point must not be filled in its place."""
        with suppress(OSError):
            (self.folder / INDEX_FILE).stat()
            return
        raise UserError(
            "{path}: the disk is no longer there, and the backup is incomplete. Plug it in and back up again.",
            path=self.folder,
        )

    def save_now_and_then(self) -> None:
        if time.monotonic() - self._saved_at_s > SAVE_EVERY_S:
            with suppress(UserError):  # the last try reports it
                self._save()

    def checksum_of(self, name: str, progress: Progress) -> str | None:
        """None if the file is missing or cannot be read."""
        with suppress(UserError):
            return checksum_of(self.folder / name, progress, from_disk=True)
        return None

    def put(self, source: Path, name: str, progress: Progress) -> str:
        """Copy a file to that name, and return its checksum. An earlier one is set aside once the copy is verified."""
        target = self.folder / name
        self._make_folders(target)
        with atomic_write(target) as copy:
            checksum = copy_and_read_back(source, copy, target, progress)
            if target.exists():
                self.set_aside(name)
        return checksum

    def keep_damaged(self, source: Path, name: str, checksum: str, progress: Progress) -> None:
        """Copy a damaged file out of the way, and only once. It may hold work that the whole copy lacks."""
        kept = f"{DAMAGED_FOLDER}/{checksum[:12]}/{name}"
        if not (self.folder / kept).exists():
            self.put(source, kept, progress)
            self.set_aside_names.append(kept)

    def set_aside(self, name: str) -> None:
        """Move a file to this run's folder of earlier versions."""
        kept = unused_path(self._aside / name)
        self._make_folders(kept)
        (self.folder / name).rename(kept)
        sync_folder(kept.parent)
        self.set_aside_names.append(kept.relative_to(self.folder).as_posix())

    def respell(self, old: str, new: str) -> None:
        """Rename a file to a name that differs only in letter case or in how accents are encoded."""
        source, target = self.folder / old, self.folder / new
        if source.exists() and (not target.exists() or target.samefile(source)):
            self._make_folders(target)
            source.rename(target)

    @cached_property
    def _aside(self) -> Path:
        return unused_path(self.folder / SET_ASIDE / f"before_{datetime.now():%Y-%m-%d_%H%M%S}")

    def _make_folders(self, file: Path) -> None:
        """Never the backup's own folder, which is missing only if its disk is."""
        for parent in reversed(file.relative_to(self.folder).parents[:-1]):
            (self.folder / parent).mkdir(exist_ok=True)

    def _save(self) -> None:
        self._saved_at_s = time.monotonic()
        write_index(self.folder, self.index)
