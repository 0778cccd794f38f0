"""One recording, from Start until it is safe in its session file."""

import time
import uuid
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from acquisition.messages import Message, UserError, about, explain, explained
from acquisition.reader import Arrival
from acquisition.stream import Block, Stream
from app.annotations import Note, Phase
from app.storage import store
from app.storage.files import free_path, journal_of, replacing
from app.storage.recording_journal import NothingRecorded, RecordingJournal, phases_from_marks

SYNC_EVERY_S = 0.5
CLOCK_EVERY_S = 1.0
DECLARE_EVERY_S = 30.0


class Take:
    """One thread at a time calls its methods; any may read its attributes."""

    def __init__(self, path: Path, limit_s: float | None = None) -> None:
        self.path = path
        self.elapsed_s = 0.0  # on the signal's clock
        self.notes: list[Note] = []
        self._limit_s = limit_s
        self._marks: list[tuple[float, str | None]] = []
        self._n_samples = 0
        self._began_s = self._sync_tried_s = time.monotonic()
        self._clock_due_s = self._declared_at_s = 0.0
        self.is_full = False
        self._lock = store.claim(path)
        try:
            self._journal = RecordingJournal(journal_of(path), str(uuid.uuid4()), datetime.now().astimezone())
        except UserError:
            self._lock.release()
            raise

    @property
    def phases(self) -> tuple[Phase, ...]:
        return phases_from_marks(list(self._marks), self.elapsed_s)

    @property
    def last_mark(self) -> tuple[float, str | None]:
        return self._marks[-1] if self._marks else (0.0, None)

    @property
    def saved_ago_s(self) -> float:
        return time.monotonic() - self._journal.synced_at_s

    @property
    def trouble(self) -> Message | None:
        if (error := self._journal.error) is None:
            return None
        return Message(
            "Not saving: {cause} The recording goes on in memory, and is written as soon as that is possible.",
            cause=explain(error, writing=True),
        )

    def add(self, arrival: Arrival, source: dict[str, str]) -> None:
        for block in arrival.blocks:
            if not self.is_full:
                self._add_block(arrival.stream, block, source)
        if self._n_samples and not self.is_full and arrival.monotonic_s >= self._clock_due_s:
            self._journal.add_clock(0, self._n_samples, round(arrival.monotonic_s - self._began_s, 6))
            self._clock_due_s = arrival.monotonic_s + CLOCK_EVERY_S
        if self.elapsed_s >= self._declared_at_s + DECLARE_EVERY_S:
            self._declared_at_s = self.elapsed_s
            self._journal.declare_again()

    def mark_phase(self, label: str | None, time_s: float | None = None) -> None:
        """Begin a phase, now or at a given time; None only ends the one that runs."""
        if time_s is None and label == self.last_mark[1]:
            return
        self._marks.append((self.elapsed_s if time_s is None else time_s, label))
        self._journal.mark_phase(*self._marks[-1])

    def add_note(self, note: Note) -> None:
        self.notes.append(note)
        self._journal.add_note(note)

    def describe(self, subject: dict[str, str], details: dict[str, str]) -> None:
        self._journal.describe(subject, details)

    def sync_if_due(self) -> None:
        if time.monotonic() - self._sync_tried_s >= SYNC_EVERY_S:
            self._sync_tried_s = time.monotonic()
            self._journal.sync()

    def save(self) -> Path:
        """Write the session file. After a failure nothing is lost: try again, or try `save_in`."""
        self._journal.sync()
        if self._journal.error:
            raise about(self.path, explain(self._journal.error, writing=True))
        self._journal.close()
        try:
            path = store.settle(self._lock).path
        except NothingRecorded:
            self._lock.release()
            raise
        with explained(path, writing=True):
            path.stat()  # never report as saved what is not there
        self._lock.release()
        return path

    def save_in(self, folder: Path) -> Path:
        """Rescue the recording to another disk, with whatever its own has refused."""
        is_own_folder = folder.absolute() == self.path.absolute().parent
        with store.claim(
            free_path(folder / (f"{self.path.stem}-rescued.h5" if is_own_folder else self.path.name))
        ) as lock:
            with (
                explained(lock.session, writing=True),
                replacing(journal_of(lock.session)) as copy,
                copy.open("wb") as file,
            ):
                is_whole = self._journal.rescue_to(file)
            path = store.settle(lock).path
        self.abandon()
        if is_whole:  # otherwise its disk may come back with the rest
            with suppress(OSError):
                self._journal.path.unlink()
        return path

    def abandon(self) -> None:
        """Leave the journal to be recovered."""
        self._journal.close()
        self._lock.release()

    def _add_block(self, stream: Stream, block: Block, source: dict[str, str]) -> None:
        if self._n_samples == 0:
            self._journal.declare(0, stream, source)
        if stream.fs_hz and self._limit_s is not None:
            room = max(1, round(self._limit_s * stream.fs_hz)) - self._n_samples
            block, self.is_full = Block(block.samples[:room], block.loss), block.samples.size >= room
        self._journal.add_block(0, self._n_samples, block)
        self._n_samples += block.samples.size
        if stream.fs_hz:
            self.elapsed_s = self._n_samples / stream.fs_hz
        else:
            self.elapsed_s += float(np.nansum(block.samples)) / 1000
            self.is_full = self._limit_s is not None and self.elapsed_s >= self._limit_s
