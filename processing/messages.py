"""The one type of message and of error. Both keep a template apart from its values, so that they can be translated."""

from collections.abc import Iterable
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


class NameMessage(Message):
    """Its own context keeps a phase that someone called Start from being taken for the button."""

    context = "name"


def to_message(text: str) -> Message:
    """Words from one of our tables, or from a file that may reword them."""
    return text if isinstance(text, Message) else Message(_escaped(text))


def name_message(text: str) -> Message:
    """The stored name of a phase, visit, state, protocol or preset. Ours are translated; typed ones stay."""
    return text if isinstance(text, Message) else NameMessage(_escaped(text))


def join_with_commas(items: Iterable[str]) -> str:
    """Parted by the commas of the reader's language."""
    return _chained(list(items), Message("{some}, {more}", some="", more=""))


def join_sentences(sentences: Iterable[str]) -> str:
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
    """A problem that a user can act on. It names the cause and what to try, and is shown without a traceback."""

    def __init__(self, template: str, **values: object) -> None:
        self.message = template if isinstance(template, Message) else Message(template, **values)
        super().__init__(self.message)


class Unavailable(UserError, ValueError):
    """The data cannot give the number that was asked for. The message is the reason, without a full stop."""
