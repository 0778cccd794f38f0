"""Taking turns at a study's small files, so that two programs lose nothing of each other's."""

import time
from pathlib import Path

from app.storage.lock import SessionInUse, SessionLock
from processing.messages import UserError

MAX_WAIT_S = 10.0
RETRY_S = 0.01


def lock_file(path: Path) -> SessionLock:
    """Wait for the lock on a file. Its holder reads the file again, and changes only what was asked."""
    deadline_s = time.monotonic() + MAX_WAIT_S
    while time.monotonic() < deadline_s:
        try:
            return SessionLock(path)
        except SessionInUse:
            time.sleep(RETRY_S)
    raise UserError("{path}: another program is changing it. Try again in a moment.", path=path)
