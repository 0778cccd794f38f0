"""Real kills of a child process, at points that a seed repeats."""

import itertools
import os
import signal
import sys
import traceback
import warnings


def was_killed(job, at_event):
    """Run `job(progress)` in a child that is killed at its nth file operation or report of progress, if it has one."""
    with warnings.catch_warnings(action="ignore"):  # the child uses none of the parent's threads
        child = os.fork()
    if child:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    events = itertools.count()

    def step(*_):
        if next(events) == at_event:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        watched = {"open", "os.rename", "os.mkdir", "os.remove", "os.rmdir", "os.utime"}
        sys.addaudithook(lambda event, _: event in watched and step())
        job(step)
        os._exit(0)
    finally:
        traceback.print_exc()
        os._exit(1)


def contents(folder):
    """Every file's bytes, by its path from the folder."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
