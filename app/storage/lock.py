"""The lock that tells a session in use from an abandoned one. The system frees it when its holder dies."""

from contextlib import suppress
from pathlib import Path
from typing import Self

from acquisition.file_errors import os_errors_about
from processing.messages import UserError


class SessionInUse(UserError):
    """Another window or program holds the session's lock."""


class SessionLock:
    """The lock on one session. It is held from the moment it is created."""

    def __init__(self, session: Path) -> None:
        import filelock

        self.session = session
        self._path = session.with_name(f".{session.name}.lock")
        self._lock = filelock.FileLock(self._path, thread_local=False)
        with os_errors_about(session, writing=True):
            session.parent.stat()  # filelock would make a missing folder
            try:
                self._lock.acquire(blocking=False)
            except filelock.Timeout:
                raise SessionInUse(
                    "{path}: it is being recorded, or is open in another window. Stop or close it there first.",
                    path=session,
                ) from None

    def release(self) -> None:
        """Free the lock and remove its file. It does no harm to call this twice."""
        if not self._lock.is_locked:
            return
        # Removing the file is safe only while it is held on POSIX, and possible only afterwards on Windows.
        try:
            self._path.unlink()
            removed = True
        except OSError:
            removed = False
        self._lock.release()
        if not removed:
            with suppress(OSError):
                self._path.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
