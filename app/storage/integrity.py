"""Testing a whole session file against its checksums."""

from pathlib import Path

from app.storage.session_reader import read_session_file
from processing.arrays import Progress, ignore_progress
from processing.messages import Message, UserError

BATCH_SAMPLES = 1 << 20


def damage_of(path: Path, progress: Progress = ignore_progress) -> Message | None:
    """What is wrong with a session file, in a sentence that names the file; None if it is whole.

    The whole file is read, but not its journal. A file that cannot be read at all gives the reason.
    """
    try:
        session = read_session_file(path)
        for samples in (*(signal.samples for signal in session.signals.values()), *session.raw_by_stream.values()):
            for start in range(0, len(samples), BATCH_SAMPLES):
                progress(start / len(samples))
                samples[start : start + BATCH_SAMPLES]
    except UserError as error:
        return error.message
    return None
