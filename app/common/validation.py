"""The one check of settings that people edit. pydantic's engine checks them, and a rule says what it allows."""

import difflib
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

# The engine alone loads four times as fast as pydantic, and the window needs it at every start.
from pydantic_core import CoreSchema, SchemaValidator, ValidationError, core_schema

from processing.messages import Message, UserError


class Rule(NamedTuple):
    """What one setting may hold, for the engine and in words."""

    schema: CoreSchema
    allowed: Message

    def then(self, convert: Callable[[Any], Any]) -> "Rule":
        """The same rule with a further step, which converts a valid value or raises ValueError."""
        return self._replace(schema=core_schema.no_info_after_validator_function(convert, self.schema))


ANYTHING = Rule(core_schema.any_schema(), Message(""))
TEXT = Rule(core_schema.str_schema(strict=True), Message("text in quotes"))
NAME = Rule(core_schema.str_schema(strict=True, pattern=r"\S"), Message("a name in quotes"))
FLAG = Rule(core_schema.bool_schema(strict=True), Message("true or false"))
TABLE = Rule(core_schema.dict_schema(strict=True), Message("a table"))
_INTEGER_OR_FLOAT: list[Any] = [core_schema.int_schema(strict=True), core_schema.float_schema(strict=True)]
NUMBER = Rule(core_schema.union_schema(_INTEGER_OR_FLOAT), Message("a number"))


def number_within(low: float, high: float, *, whole: bool = False) -> Rule:
    """A number from `low` to `high`. It comes out as a float, or as an int if it must be whole."""
    schema = core_schema.float_schema(strict=True, ge=low, le=high)
    if whole:
        return Rule(schema, Message("a whole number from {low:g} to {high:g}", low=low, high=high)).then(_as_int)
    return Rule(schema, Message("a number from {low:g} to {high:g}", low=low, high=high))


def _as_int(value: float) -> int:
    if not value.is_integer():
        raise ValueError
    return int(value)


def one_of(choices: Collection[str]) -> Rule:
    """One of these names, in any letter case."""
    lower_case = core_schema.str_schema(strip_whitespace=True, to_lower=True)
    schema = core_schema.chain_schema([lower_case, core_schema.literal_schema(list(map(str, choices)))])
    return Rule(schema, Message("one of {choices}", choices=", ".join(choices)))


def list_of(item: Rule, allowed: Message, count: int | None = None) -> Rule:
    """A list of such items, which comes out as a tuple."""
    schema = core_schema.list_schema(item.schema, min_length=count, max_length=count)
    return Rule(schema, allowed).then(tuple)


def rising(values: tuple[float, ...]) -> tuple[float, ...]:
    """For `Rule.then`: each number must be above the one before."""
    if not all(before < after for before, after in pairwise(values)):
        raise ValueError
    return values


NAMES = list_of(NAME, Message('a list of names, such as ["one", "two"]'))
TABLES = list_of(TABLE, Message("a list of tables"))


def check_choice(what: Message, name: str, known: Collection[str]) -> None:
    """Refuse a name that is not among the known ones, and list those."""
    if name not in known:
        template = "There is no {what} called {name}. Choose from: {known}."
        raise UserError(template, what=what, name=name, known=", ".join(known))


def validated(values: Mapping[str, Any], rules: Mapping[str, Rule], table: str = "") -> dict[str, Any]:
    """The values, checked and converted. An error names the key, in its `table` if it has one, and what is allowed."""
    valid = {}
    for key, value in values.items():
        path = f"{table}.{key}" if table else key
        if key not in rules:
            keys = difflib.get_close_matches(key.casefold(), rules) or rules
            raise UserError("{key} is not a setting. Allowed: {keys}.", key=path, keys=", ".join(keys))
        try:
            valid[key] = SchemaValidator(rules[key].schema).validate_python(value)
        except ValidationError:
            template = "{key} is {value}, but must be {allowed}."
            raise UserError(template, key=path, value=repr(value), allowed=rules[key].allowed) from None
    return valid
