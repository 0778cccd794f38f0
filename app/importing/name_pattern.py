"""Subject and phase, read from the names of files and their folders."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from processing.messages import UserError

SUBJECT, PHASE = "{subject}", "{phase}"
MAX_WILDCARDS = 4  # each one multiplies the ways in which a name must be tried
MIN_SHARE = 0.6  # of the files, for a suggestion to be worth making
_TOKENS = re.compile(r"(\{[^{}]*\}|\*+)")
_SEPARATORS = re.compile(r"([/_\-. ]+)")


class Names(NamedTuple):
    """The subject code and the phase name of a file; empty where unknown."""

    subject: str = ""
    phase: str = ""


class NamePattern:
    """A pattern of file names, such as `{subject}_{phase}` or `{subject}/*-{phase}`.

    `renames` replaces what is found, as in `1=rest, 2=task, subject:7=S07`.
    """

    def __init__(self, text: str, renames: str = "") -> None:
        self.text = text.strip().replace("\\", "/").strip("/")
        self._expression = _compiled(self.text)
        self._renames = _renames(renames)

    def match(self, path: Path) -> Names | None:
        """The names in a path, or None if it does not fit. The pattern may omit the extension."""
        for name in (path.stem, path.name):
            parts = (*path.absolute().parent.parts, name)[-self.text.count("/") - 1 :]
            if found := self._expression.fullmatch("/".join(parts)):
                values = {field: value.strip() for field, value in found.groupdict().items()}
                return Names(**{f: self._renames.get((f, value.casefold()), value) for f, value in values.items()})
        return None


def suggest_pattern(paths: Sequence[Path]) -> str:
    """A pattern from what varies among names of the commonest shape. Empty if the names give no clue."""
    for depth in (0, 1, 2):
        names = ["/".join((*path.absolute().parent.parts, path.stem)[-depth - 1 :]) for path in paths]
        split = [_SEPARATORS.split(name) for name in names]
        for separators, count in Counter(tuple(parts[1::2]) for parts in split).most_common(1):
            alike = [parts[::2] for parts in split if tuple(parts[1::2]) == separators]
            is_distinct = len(set(map(tuple, alike))) == count
            if is_distinct and count >= max(2, MIN_SHARE * len(paths)):
                words = _roles([set(column) for column in zip(*alike, strict=True)], count, may_be_fixed=depth == 0)
                if len(words) > 1 and (depth == 0 or words[0] in (SUBJECT, PHASE)):
                    return "".join(word + mark for word, mark in zip(words, (*separators, ""), strict=True))
    return ""


def _roles(columns: list[set[str]], count: int, *, may_be_fixed: bool) -> list[str]:
    """The pattern's word for each part of the names.

    Subjects are numbered, or else come first. A phase is a word, or a number that recurs.
    """
    words = ["*" if len(column) > 1 else re.sub(r".*[{}].*", "*", min(column)) for column in columns]
    numbered = [k for k, column in enumerate(columns) if all(re.search(r"\d", value) for value in column)]
    varying = [k for k, column in enumerate(columns) if len(column) > 1]
    lettered = [k for k in numbered if all(value[0].isalpha() for value in columns[k])]
    if len(varying) > 1:
        subjects = [k for k in varying if k in lettered] or [k for k in varying if k in numbered] or varying
    else:  # one phase of several subjects, or several phases of one
        subjects = [k for k in lettered if may_be_fixed or k in varying] or [k for k in varying if k in numbered]
    if not subjects:
        return []
    words[subjects[0]] = SUBJECT
    phases = [k for k in varying if k != subjects[0] and (k not in numbered or len(columns[k]) < max(count, 4))]
    if phases:
        words[min(phases, key=lambda k: (k in numbered, len(columns[k])))] = PHASE
    return words if phases or subjects[0] in varying else []


def _compiled(text: str) -> re.Pattern[str]:
    parts = _TOKENS.split(text)
    tokens = [token.casefold().replace(" ", "") for token in parts[1::2]]
    fields = [token for token in tokens if token[0] == "{"]
    if not fields or not set(fields) <= {SUBJECT, PHASE} or re.search("[{}]", "".join(parts[::2])):
        raise UserError(
            "A pattern names {subject}, {phase} or both, as in {subject}_{phase}.", subject=SUBJECT, phase=PHASE
        )
    if len(set(fields)) < len(fields):
        raise UserError("The pattern names a field twice. Write * for a part that does not matter.")
    if len(tokens) - len(fields) > MAX_WILDCARDS:
        raise UserError("A pattern may have at most {count} stars.", count=MAX_WILDCARDS)
    if not all(parts[2:-1:2]):
        raise UserError("The pattern needs something, such as _, between each two of its fields and stars.")
    parts[::2] = map(re.escape, parts[::2])
    parts[1::2] = (f"(?P<{token[1:-1]}>[^/]+?)" if token in fields else "[^/]*?" for token in tokens)
    return re.compile("".join(parts), re.IGNORECASE)


def _renames(text: str) -> dict[tuple[str, str], str]:
    renames = {}
    for pair in filter(None, map(str.strip, re.split("[,;\uff0c\uff1b]", text))):
        found = re.fullmatch(r"(?:(subject|phase)\s*:)?([^=]+)=([^=]+)", pair, re.IGNORECASE)
        if not found:
            raise UserError("“{text}” is no renaming. Write old=new, as in 1=rest, 2=task.", text=pair)
        renames[(found[1] or "phase").lower(), found[2].strip().casefold()] = found[3].strip()
    return renames
