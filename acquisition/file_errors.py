"""Errors about a file. Each begins with the file's name, and says in plain words what the system or a parser found."""

import errno
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from processing.messages import Message, UserError


class AmbiguousFile(UserError):
    """The file can be read only after the user gives its rate, its kind of signal, or the channel."""

    channels: Sequence[str] = ()

    def with_channels(self, channels: Sequence[str]) -> Self:
        """Attach the names of the channels that the user can choose from."""
        self.channels = channels
        return self


def file_error(path: Path, problem: Message | UserError) -> UserError:
    """An error that gives the file's path and then the problem."""
    if isinstance(problem, AmbiguousFile):
        return AmbiguousFile("{path}: {problem}", path=path, problem=problem.message).with_channels(problem.channels)
    return UserError("{path}: {problem}", path=path, problem=getattr(problem, "message", problem))


def os_error_message(error: OSError, *, writing: bool) -> Message:
    """An operating-system error in plain words, with advice."""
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
    """Turn an OSError in the block into a UserError that names the file."""
    try:
        yield
    except OSError as error:
        raise file_error(path, os_error_message(error, writing=writing)) from error


@contextmanager
def errors_about(path: Path) -> Iterator[None]:
    """Put the file's path before any UserError that the block raises."""
    try:
        yield
    except UserError as error:
        raise file_error(path, error) from error


@contextmanager
def parsing(format_name: str) -> Iterator[None]:
    """Report whatever a parser raises as a damaged file, since damaged bytes can make it raise anything at all.

    Report progress outside this block, because the progress callback may raise to cancel.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (UserError, PermissionError):
        raise
    except Exception as error:
        raise UserError(
            "this {format} file is damaged or cut short ({cause}). Copy or export it again.",
            format=format_name,
            cause=" ".join(str(error).split())[:120] or type(error).__name__,
        ) from error
