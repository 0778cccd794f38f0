"""The remarks of many sessions, with one line for each kind."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from acquisition.remarks import TimingWarning
from app.study.subjects import natural_sort_key
from processing.messages import Message, join_with_commas

RemarksByFile = Mapping[str, Sequence[Message]]
MAX_ALTERNATIVES = 3


class RemarkGroup(NamedTuple):
    """One remark, and the files of the sessions that have it."""

    remark: Message
    files: list[str]

    def with_files(self) -> TimingWarning:
        """The line for a timing warning, which names its sessions."""
        template = "{remark} Sessions ({count}): {files}."
        return TimingWarning(template, remark=self.remark, count=len(self.files), files=join_with_commas(self.files))

    def with_count(self) -> Message:
        """The line for any other remark."""
        return Message("{remark} Sessions: {count}.", remark=self.remark, count=len(self.files))


@dataclass(frozen=True)
class _Spread:
    """A figure that differs between sessions. Both ends take the format of its place in the template."""

    low: float
    high: float

    def __format__(self, spec: str) -> str:
        return "–".join(dict.fromkeys([format(self.low, spec), format(self.high, spec)]))


def group_remarks(remarks: RemarksByFile, warnings: RemarksByFile) -> tuple[list[RemarkGroup], list[RemarkGroup]]:
    """The groups of the timing warnings among the remarks, and those of the other remarks.

    There is one for each wording, the most frequent first. A figure that differs is given as its range.
    """
    others = {file: [remark for remark in remarks[file] if remark not in warnings[file]] for file in remarks}
    return _groups(warnings), _groups(others)


def _groups(remarks_by_file: RemarksByFile) -> list[RemarkGroup]:
    kinds: dict[Hashable, list[tuple[str, Message]]] = {}
    for file, remarks in remarks_by_file.items():
        for remark in remarks:
            kinds.setdefault(_wording(remark), []).append((file, remark))
    groups = []
    for members in kinds.values():
        files = sorted({file for file, _ in members}, key=natural_sort_key)
        groups.append(RemarkGroup(_merged([remark for _, remark in members]), files))
    return sorted(groups, key=lambda group: -len(group.files))


def _wording(remark: Message) -> Hashable:
    parts = {key: _wording(value) if isinstance(value, Message) else None for key, value in remark.values.items()}
    return remark.template, frozenset(parts.items())


def _merged(remarks: Sequence[Message]) -> Message:
    first = remarks[0]
    values = {key: _merged_value([remark.values[key] for remark in remarks]) for key in first.values}
    return Message(first.template, **values)


def _merged_value(values: list[Any]) -> object:
    if isinstance(values[0], Message):
        return _merged(values)
    if all(isinstance(value, int | float) for value in values):
        return _Spread(min(values), max(values))
    texts = sorted(set(map(str, values)))
    return " / ".join(texts) if len(texts) <= MAX_ALTERNATIVES else "…"
