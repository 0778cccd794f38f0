"""Upgrading sessions of earlier format versions."""

from dataclasses import replace

from app.session.edits import BackToAutomatic, LogEntry, MarkQuality
from app.session.session import Session

MAX_IMPORT_S = 1.0  # the entries that an import makes are stamped this close together


def from_version_1(session: Session) -> Session:
    """Flag the quality marks that came with an imported file.

    Version 1 logged an imported file's bad time ranges as its first edits, without saying where they came from.
    A log that has gone back to automatic stays as it is, so that its session opens as it was left.
    """
    if "file" not in session.source or any(isinstance(entry.edit, BackToAutomatic) for entry in session.log):
        return session
    log = list(session.log)
    for position, entry in enumerate(log):
        if not (isinstance(entry.edit, MarkQuality) and _could_be_imported(entry, entry.edit, session)):
            break
        log[position] = replace(entry, edit=replace(entry.edit, from_file=True))
    return replace(session, log=tuple(log))


def _could_be_imported(entry: LogEntry, mark: MarkQuality, session: Session) -> bool:
    """Whether a mark looks imported: a file's times are round decimals or whole samples, unlike a mouse drag's."""
    counts = mark.start_s * 1e6, mark.start_s * session.stream.ticks_hz
    is_round = any(abs(count - round(count)) < 1e-4 for count in counts)
    return is_round and not mark.usable and abs((entry.when - session.log[0].when).total_seconds()) <= MAX_IMPORT_S
