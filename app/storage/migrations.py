"""Sessions of earlier format versions, as today's would hold them."""

from dataclasses import replace

from app.session.edits import BackToAutomatic, LogEntry, MarkQuality
from app.session.session import Session

IMPORT_S = 1.0  # the entries that an import makes are stamped this close together


def from_version_1(session: Session) -> Session:
    """Version 1 logged an imported file's own bad spans as its first edits, and did not say that they were the file's.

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
    """A file's times are round decimals or whole samples. Those of a drag with the mouse are neither."""
    counts = mark.start_s * 1e6, mark.start_s * session.stream.ticks_hz
    is_round = any(abs(count - round(count)) < 1e-4 for count in counts)
    return is_round and not mark.usable and abs((entry.when - session.log[0].when).total_seconds()) <= IMPORT_S
