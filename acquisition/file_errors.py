"""Errors about a file: each begins with its name, and the system's are put into plain words."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from processing.messages import Message, UserError


class AmbiguousFile(UserError):
    """A file can be read once the user says what it does not: its rate, its kind, or which of its channels."""

    channels: Sequence[str] = ()

    def with_channels(self, channels: Sequence[str]) -> Self:
        self.channels = channels
        return self


def file_error(path: Path, problem: Message | UserError) -> UserError:
    """The same problem, led by the name of the file that has it."""
    if isinstance(problem, AmbiguousFile):
        return AmbiguousFile("{path}: {problem}", path=path, problem=problem.message).with_channels(problem.channels)
    return UserError("{path}: {problem}", path=path, problem=getattr(problem, "message", problem))


def os_error_message(error: OSError, *, writing: bool) -> Message:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Message("the disk is full. Free some space, or use another disk.")
    if error.errno == errno.EFBIG:
        return Message("the disk allows no larger file. Use another disk.")
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        if writing:
            return Message("the folder is read-only, or another program holds the file. Use a folder you can write to.")
        return Message("no permission to read it, or another program holds it. Check its permissions.")
    if error.errno in (errno.ENOENT, errno.ENOTDIR):
        return Message("no such file or folder. Check the name, and that its disk is plugged in.")
    if error.errno == errno.EISDIR:
        return Message("this is a folder, not a file.")
    return Message("the system reports: {cause}.", cause=error.strerror or error)


@contextmanager
def os_errors_about(path: Path, *, writing: bool) -> Iterator[None]:
    """Turn the system's errors about a file into ours."""
    try:
        yield
    except OSError as error:
        raise file_error(path, os_error_message(error, writing=writing)) from error


@contextmanager
def errors_about(path: Path) -> Iterator[None]:
    """Lead our own errors by the file's name."""
    try:
        yield
    except UserError as error:
        raise file_error(path, error) from error
