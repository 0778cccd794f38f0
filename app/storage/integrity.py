"""Testing a whole session file against its checksums."""

from pathlib import Path

from app.storage import spare
from app.storage.hdf5_file import DamagedSession, damage_error, open_hdf5
from app.storage.parts import INTEGRITY, group_at
from app.storage.session_reader import read_session_file
from processing.arrays import Progress, Samples, ignore_progress, sub_progress
from processing.messages import Message, UserError

BATCH_SAMPLES = 1 << 20


def damage_of(path: Path, progress: Progress = ignore_progress) -> Message | None:
    """What is wrong with a session file, in a message that names the file; None if it is whole.

    The whole file is read, but not its journal. A file that cannot be read at all gives the reason.
    """
    try:
        check_whole(path, progress)
    except UserError as error:
        return error.message
    return None


def check_whole(path: Path, progress: Progress = ignore_progress) -> None:
    """Read a whole session file. Raises DamagedSession, or another UserError if it is no session that we can read."""
    session = read_session_file(path, check_results=True)
    rows = [*(signal.samples for signal in session.signals.values()), *session.raw_by_stream.values()]
    for done, samples in enumerate(rows):
        try:
            read_through(samples, sub_progress(progress, done, done + 1, len(rows)))
        except DamagedSession as error:
            raise damage_error(path, Message("the file is damaged: some samples cannot be read.")) from error
    with open_hdf5(path) as file:
        group = group_at(file, INTEGRITY)
        if group is not None and not all(spare.parse(group[name][:].tobytes()) for name in spare.COPIES):
            raise damage_error(path, Message("the file is damaged, but only in the record that is kept for recovery."))


def read_through(samples: Samples, progress: Progress = ignore_progress) -> None:
    """Read all the samples, which tests their checksums."""
    for start in range(0, len(samples), BATCH_SAMPLES):
        progress(start / len(samples))
        samples[start : start + BATCH_SAMPLES]


def is_damaged(path: Path, progress: Progress = ignore_progress) -> bool:
    """Whether the file is damaged, as against whole, absent, locked or of a newer version."""
    try:
        check_whole(path, progress)
    except UserError as error:
        return isinstance(error, DamagedSession)
    return False
