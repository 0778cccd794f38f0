"""Merging another laptop's study into this one. The other is only read, and whatever is replaced is set aside."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from app.merging.items import MergeChoice, MergeItem, MergeStatus, Topic
from app.merging.sessions import SessionMerge, verified_sessions_in
from app.merging.settings import file_items, setting_items
from app.merging.subjects import subject_items
from app.study.study import STUDY_FILE, Study
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError


class MergeResult(NamedTuple):
    """What came of merging one item."""

    item: MergeItem
    choice: MergeChoice | None
    problem: Message | None = None


def plan_merge(study: Study, folder: Path, progress: Progress = ignore_progress) -> list[MergeItem]:
    """An item for everything that the study in that folder holds, clashes first. Nothing is written."""
    if folder.is_file() and folder.name == STUDY_FILE:
        folder = folder.parent
    other = Study(folder)
    if other.folder.samefile(study.folder):
        raise UserError("{path}: this is the study itself. Choose the other laptop's copy.", path=folder)
    if not (other.session_paths() or (folder / STUDY_FILE).exists()):
        raise UserError("{path}: this folder holds no study. Choose the one with study.toml in it.", path=folder)
    ours, our_problems = verified_sessions_in(study.folder, sub_progress(progress, 0, 1, 2))
    theirs, unreadable = verified_sessions_in(other.folder, sub_progress(progress, 1, 2, 2))
    new_codes: dict[str, str] = {}
    items = [
        *subject_items(study, other, ours.values(), theirs.values(), new_codes),
        *SessionMerge(study, ours, our_problems, new_codes).items(theirs),
        *(MergeItem(Topic.SESSION, path.name, MergeStatus.UNREADABLE, problem) for path, problem in unreadable.items()),
        *file_items(study, other),
        *setting_items(study, other),
    ]
    return sorted(items, key=lambda item: list(MergeStatus).index(item.status))


def merge_items(
    items: Sequence[MergeItem], choices: Mapping[MergeItem, MergeChoice], progress: Progress = ignore_progress
) -> Iterator[MergeResult]:
    """Carry out the choice, or else the default, for each item.

    Each is merged whole or not at all, so a merge that was cut short is completed by merging again.
    """
    # Subjects lead, because a session must know whether its subject gets a new code.
    for done, item in enumerate(sorted(items, key=lambda item: item.topic != Topic.SUBJECT)):
        progress(done / len(items))
        choice = choices[item] if choices.get(item) in item.actions else item.default
        try:
            if choice:
                item.actions[choice]()
        except UserError as error:
            yield MergeResult(item, choice, error.message)
        else:
            yield MergeResult(item, choice, item.detail if item.status == MergeStatus.UNREADABLE else None)
