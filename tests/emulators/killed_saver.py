"""Copies a study folder COUNT times, and in each kills a process at a later moment of saving its session.

python -m tests.emulators.killed_saver FOLDER COUNT
"""

import os
import shutil
import signal
import sys
from pathlib import Path

from app.storage import store


def save_counting_calls(session, kill_at=None):
    calls = 0

    def count(frame, event, _):
        nonlocal calls
        if "storage" in frame.f_code.co_filename and "journal" not in frame.f_code.co_filename:
            calls += 1
            if calls == kill_at:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(count)
    store.recover(session)
    sys.setprofile(None)
    return calls


folder, count = Path(sys.argv[1]), int(sys.argv[2])
for rehearsal in ("warm", "counted"):
    total = save_counting_calls(shutil.copytree(folder, folder.with_name(rehearsal)) / "s.h5")
# Spread over the whole of it, and densely over the end, where the rename and the journal's removal are.
moments = [total * k // (count // 2) + 1 for k in range(count // 2)] + [total - 2 * k for k in range(count // 2)]
for number, moment in enumerate(moments):
    copy = shutil.copytree(folder, folder.with_name(f"killed{number}"))
    if (child := os.fork()) == 0:
        save_counting_calls(copy / "s.h5", moment)
        os._exit(0)
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
