"""What is said to a user, in a form that can be translated."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self


class Message(str):
    """English text that remembers the template and values it was made of."""

    template: str
    values: dict[str, object]
    context = ""  # in the catalogue of translations

    def __new__(cls, template: str, **values: object) -> Self:
        message = super().__new__(cls, template.format(**values))
        message.template, message.values = template, values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), self.values


class Name(Message):
    """Its own context keeps a phase that someone called Start from being taken for the button."""

    context = "name"


def phrase(text: str) -> Message:
    """Words from one of our tables, or from a file that may reword them."""
    return text if isinstance(text, Message) else Message(_escaped(text))


def named(text: str) -> Message:
    """The stored name of a phase, visit, state, protocol or preset. Ours are translated; typed ones stay."""
    return text if isinstance(text, Message) else Name(_escaped(text))


def listed(items: Iterable[str]) -> str:
    """Parted by the commas of the reader's language."""
    return _chained(list(items), Message("{some}, {more}", some="", more=""))


def in_a_row(sentences: Iterable[str]) -> str:
    """Not every language has a space after a full stop."""
    return _chained(list(sentences), Message("{sentence} {next}", sentence="", next=""))


def _chained(items: list[str], link: Message) -> str:
    """By halves, so that a long list does not nest deeply."""
    if len(items) < 2:
        return items[0] if items else ""
    halves = _chained(items[: len(items) // 2], link), _chained(items[len(items) // 2 :], link)
    return Message(link.template, **dict(zip(link.values, halves, strict=True)))


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


class UserError(Exception):
    """Trouble that a user can act on. It names the cause and what to try, and is shown without a traceback."""

    def __init__(self, template: str, **values: object) -> None:
        self.message = Message(template, **values)
        super().__init__(self.message)


class Unclear(UserError):
    """A file can be read once the user says what it does not: its rate, its kind, or which of its channels."""

    channels: Sequence[str] = ()

    def among(self, channels: Sequence[str]) -> Self:
        self.channels = channels
        return self


def about(path: Path, problem: Message | UserError) -> UserError:
    """The same problem, led by the name of the file that has it."""
    if isinstance(problem, Unclear):
        return Unclear("{path}: {problem}", path=path, problem=problem.message).among(problem.channels)
    return UserError("{path}: {problem}", path=path, problem=getattr(problem, "message", problem))


def explain(error: OSError, *, writing: bool) -> Message:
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
def explained(path: Path, *, writing: bool) -> Iterator[None]:
    """Turn the system's errors about a file into ours."""
    try:
        yield
    except OSError as error:
        raise about(path, explain(error, writing=writing)) from error


@contextmanager
def concerning(path: Path) -> Iterator[None]:
    """Lead our own errors by the file's name."""
    try:
        yield
    except UserError as error:
        raise about(path, error) from error
