"""Telling whether two sessions are of one recording, and of one person."""

from collections.abc import Mapping

from app.common.names import CODE, subject_key
from app.session.edits import ImportValues, SetDetails
from app.session.session import Session

UNNAMED = {"subject": "unknown"}  # in the source of a file whose own name stands in for a subject's code


def samples_key(session: Session) -> str:
    """A key that is equal for imports of the same samples, read the same way. Empty for a session recorded here."""
    fingerprint, stream = session.source.get("fingerprint"), session.stream
    return f"{fingerprint} {stream.kind} {stream.fs_hz or 0:.6g}" if fingerprint else ""


def is_unnamed(session: Session) -> bool:
    """Whether nobody has said yet whose recording it is."""
    is_as_imported = session.annotations.subject.get(CODE) == session.original.subject.get(CODE)
    return is_as_imported and UNNAMED.items() <= session.source.items()


def subject_history(session: Session) -> list[Mapping[str, str]]:
    """The session's subject as it was at first, and after each edit."""
    history = [session.original.subject]
    for entry in session.log:
        if isinstance(entry.edit, SetDetails):
            history.append(entry.edit.subject)
        elif isinstance(entry.edit, ImportValues):
            history.append({**history[-1], **entry.edit.changes.subject})
    return history


def codes_of(session: Session) -> set[str]:
    """The `subject_key` of every code that it has had."""
    return {subject_key(subject) for subject in subject_history(session)}
