"""One thing that another study holds, how it compares with this study, and what can be done with it."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from acquisition.file_errors import os_errors_about
from app.common.files import atomic_write, unused_path
from app.common.paths import SET_ASIDE
from app.study.study import Study
from processing.messages import Message


class Topic(StrEnum):
    """What kind of thing an item is."""

    SUBJECT = "subject"
    SESSION = "session"
    SETTING = "setting"
    FILE = "file"


class MergeStatus(StrEnum):
    """How the other study's item compares with ours. The values appear in JSON."""

    CLASH = "clash"
    UNREADABLE = "unreadable"
    NEWER = "newer"  # all of ours, and more
    NEW = "new"
    SAME = "same"  # or older: it has nothing to add


class MergeChoice(StrEnum):
    """Which side to keep."""

    MINE = "mine"
    THEIRS = "theirs"
    BOTH = "both"


@dataclass(frozen=True, eq=False)
class MergeItem:
    """One subject, session, setting or file of the other study, with an action for each possible choice."""

    topic: Topic
    name: str
    status: MergeStatus
    detail: Message
    actions: Mapping[MergeChoice, Callable[[], object]] = field(default_factory=dict)  # the first is the default

    @property
    def default(self) -> MergeChoice | None:
        """The choice that applies unless the user makes another; None if there is nothing to do."""
        return next(iter(self.actions), None)


def aside_path(study: Study, name: str) -> Path:
    """A free path for that name in the study's folder of files that were set aside."""
    folder = study.folder / SET_ASIDE
    with os_errors_about(folder, writing=True):
        folder.mkdir(exist_ok=True)
    return unused_path(folder / name)


def set_aside(study: Study, file: Path) -> None:
    """Keep a copy of the file, unless an earlier merge has kept the same."""
    if file.exists() and not is_set_aside(study, file):
        copy_file(file, aside_path(study, file.name))


def is_set_aside(study: Study, file: Path) -> bool:
    return any(are_equal(file, kept) for kept in (study.folder / SET_ASIDE).glob(f"*{file.suffix}"))


def are_equal(path: Path, other: Path) -> bool:
    with os_errors_about(path, writing=False):
        return path.stat().st_size == other.stat().st_size and path.read_bytes() == other.read_bytes()


def copy_file(source: Path, target: Path) -> None:
    with os_errors_about(source, writing=False), source.open("rb") as content, os_errors_about(target, writing=True):
        target.parent.mkdir(exist_ok=True)
        with atomic_write(target) as temporary, temporary.open("wb") as copy:
            shutil.copyfileobj(content, copy)
