"""Which of two copies of a session counts, such as those that a sync tool makes."""

from collections.abc import Mapping
from typing import Protocol

from app.common.names import subject_key
from processing.messages import Message


class Identity(Protocol):
    """What tells a session from its copies. A session that cannot be read has no id."""

    @property
    def id(self) -> str: ...
    @property
    def samples_key(self) -> str: ...
    @property
    def subject(self) -> Mapping[str, str]: ...
    @property
    def n_edits(self) -> int: ...
    @property
    def has_losses(self) -> bool: ...
    @property
    def n_samples(self) -> int: ...


def copies_among(sessions: Mapping[str, Identity]) -> dict[str, str]:
    """For each file that is a copy, the file that counts in its place.

    Copies have one id, or the same imported samples and subject. The one with most edits counts, then one that damage
    has cost nothing, then the longest recording, then the shortest name, since sync tools add to the name.
    """

    def rank(file: str) -> tuple[int, bool, int, int, str]:
        session = sessions[file]
        return -session.n_edits, session.has_losses, -session.n_samples, len(file), file

    counted: dict[object, str] = {}
    copies = {}
    for file in sorted((file for file in sessions if sessions[file].id), key=rank):
        session = sessions[file]
        keys = [session.id, (session.samples_key or session.id, subject_key(session.subject))]
        original = next((counted[key] for key in keys if key in counted), file)
        for key in keys:
            counted.setdefault(key, original)
        if original != file:
            copies[file] = original
    return copies


def copy_message(original: str) -> Message:
    """Why a copy does not count."""
    return Message("it is a copy of {file}.", file=original)
