"""Variables: values of a subject, a session or a phase."""

from collections.abc import Hashable, Iterable, Mapping
from enum import StrEnum

from acquisition.importers.cells import MISSING, number
from app.common.names import name_key, variable_key
from processing.messages import Message, UserError, join_with_commas


class Level(StrEnum):
    """What a variable describes; the highest comes first."""

    SUBJECT = "subject"
    SESSION = "session"
    PHASE = "phase"


LEVEL_NAMES = {Level.SUBJECT: Message("subject"), Level.SESSION: Message("session"), Level.PHASE: Message("phase")}


def value_key(text: str) -> str | float:
    """A key that is equal for two spellings of one value: Placebo and placebo, or 7 and 7.0."""
    value = number(text)
    return name_key(text) if value is None else value


def is_blank(cell: str) -> bool:
    """Whether a cell has no value. "None" is a value: it may be a treatment, or an answer."""
    return name_key(cell) in MISSING - {"none"}


def has_one_value(values: Iterable[tuple[Hashable, str]]) -> bool:
    """Whether each owner, such as a subject, has the same value wherever it has one."""
    first: dict[Hashable, str | float] = {}
    return all(first.setdefault(owner, value_key(text)) == value_key(text) for owner, text in values)


def distinct_values(texts: Iterable[str]) -> list[str]:
    """The different values, each in its first spelling."""
    first: dict[str | float, str] = {}
    for text in texts:
        first.setdefault(value_key(text), text)
    return list(first.values())


def parse_levels(choices: Iterable[str]) -> dict[str, Level]:
    """Levels that a user wrote as NAME=LEVEL, by `variable_key`."""
    levels = {}
    for choice in choices:
        name, _, level = choice.rpartition("=")
        if not name.strip() or name_key(level) not in list(Level):
            raise UserError("“{text}” must be a column's name and =subject, =session or =phase.", text=choice)
        levels[variable_key(name)] = Level(name_key(level))
    return levels


def check_chosen(chosen: Mapping[str, Level], names: Iterable[str]) -> None:
    """Refuse a level that was chosen for a variable which the sheet does not have."""
    keys = set(map(variable_key, names))
    for key in chosen:
        if key not in keys:
            raise UserError("it has no variable called {name}.", name=key)


def levels_message(levels: Mapping[str, Level]) -> Message:
    """A sentence that gives the level of each variable."""
    parts = (Message("{name} ({level})", name=name, level=LEVEL_NAMES[level]) for name, level in levels.items())
    return Message("Variables and their levels: {variables}.", variables=join_with_commas(parts))
