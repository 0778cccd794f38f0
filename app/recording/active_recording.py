"""One recording, from Start until it is safe in its session file."""

import queue
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from acquisition.devices.reader import Arrival
from acquisition.file_errors import file_error, os_error_message, os_errors_about
from acquisition.timing import host_clock
from app.common.files import atomic_write, journal_of, unused_path
from app.common.logs import report_exceptions
from app.recording.channel_writer import ChannelWriter, first_taken_s
from app.session.annotations import Note, Phase, Rating
from app.storage import store
from app.storage.journal_recovery import MAX_LAG_S, NothingRecorded, phases_from_marks
from app.storage.recording_journal import RecordingJournal
from processing.messages import Message, UserError

SYNC_EVERY_S = 0.5
DECLARE_EVERY_S = 30.0
MAX_REPORT_S = 3.0  # intervals that began no longer than this before Start are kept
LEAD = 0  # the signal whose clock is the recording's


class ActiveRecording:
    """A recording that is running.

    Any thread may ask it, and give it marks, notes and ratings. One thread adds the samples and does the writing.
    """

    def __init__(self, path: Path, limit_s: float | None = None) -> None:
        self.path = path
        self.notes: list[Note] = []
        self.ratings: list[Rating] = []
        self._limit_s = limit_s
        self._marks: list[tuple[float, str | None]] = []
        self._unwritten: queue.SimpleQueue[tuple[Callable[[], None], float]] = queue.SimpleQueue()  # with their times
        self._is_finished = False
        self._writers: dict[int, ChannelWriter] = {}
        self._started_s = host_clock.now_s()
        self._zero_s: float | None = None  # on the host's clock
        self._sync_tried_s = time.monotonic()
        self._declared_at_s = self._reached_s = 0.0
        self._lock = store.lock_new_session(path)
        try:
            self._journal = RecordingJournal(journal_of(path), str(uuid.uuid4()), datetime.now().astimezone())
        except UserError:
            self._lock.release()
            raise

    @property
    def has_begun(self) -> bool:
        return LEAD in self._writers

    @property
    def elapsed_s(self) -> float:
        """The length of the signal that has arrived."""
        return self._writers[LEAD].elapsed_s if self.has_begun else 0.0

    @property
    def length_s(self) -> float:
        """Its length, including a gap at its end."""
        return max(self.elapsed_s, self._reached_s)

    @property
    def connected_for_s(self) -> float:
        """How much of the leading signal had come before the recording began."""
        return self.start_offset_s(LEAD)

    def start_offset_s(self, signal: int) -> float:
        """How much of a signal had come before the recording began; 0 until its samples have come."""
        return self._writers[signal].connected_for_s if signal in self._writers else 0.0

    @property
    def is_full(self) -> bool:
        return self.has_begun and self._writers[LEAD].is_full

    @property
    def phases(self) -> tuple[Phase, ...]:
        return phases_from_marks(list(self._marks), self.elapsed_s)

    @property
    def last_mark(self) -> tuple[float, str | None]:
        """The start and the label of the phase that is running."""
        latest_s = max((time_s for time_s, _ in self._marks), default=0.0) + 1
        phases = phases_from_marks(list(self._marks), latest_s)
        if phases and phases[-1].end_s == latest_s:
            return phases[-1].start_s, phases[-1].label
        return 0.0, None

    @property
    def saved_ago_s(self) -> float:
        return time.monotonic() - self._journal.synced_at_s

    @property
    def save_problem(self) -> Message | None:
        if (error := self._journal.error) is None:
            return None
        return Message(
            "Not saving: {cause} The recording goes on in memory, and is written as soon as that is possible.",
            cause=os_error_message(error, writing=True),
        )

    def begin(self) -> None:
        """Note the time of Start. From now on it is given every arrival."""
        self._started_s = host_clock.now_s()
        self._write_marks()

    def time_at(self, host_s: float) -> float:
        """Where the sample lies that was being taken at that time of the host's clock."""
        return self._writers[LEAD].time_at(host_s) if self.has_begun else 0.0

    def now_s(self) -> float:
        """The present moment, on the recording's time axis."""
        return self.time_at(host_clock.now_s())

    def add(self, arrival: Arrival, source: dict[str, str], remarks: Sequence[Message] = ()) -> None:
        """Write a signal's new samples to the journal. Only for the writing thread."""
        if arrival.signal not in self._writers:
            if self._zero_s is None:
                self._zero_s = first_taken_s(arrival)
                is_under_way = not arrival.stream.fs_hz and self._zero_s > self._started_s - MAX_REPORT_S
                if arrival.rate_hz and not is_under_way:  # it is known which samples came before Start
                    self._zero_s = max(self._zero_s, self._started_s)
            self._journal.declare(
                arrival.signal, arrival.stream, source, remarks, is_sensor=arrival.taken_s is not None
            )
            self._writers[arrival.signal] = ChannelWriter(self._journal, arrival, self._zero_s, self._limit_s)
        self._writers[arrival.signal].add(arrival)
        if self.elapsed_s >= self._declared_at_s + DECLARE_EVERY_S:
            self._declared_at_s = self.elapsed_s
            self._journal.declare_again()

    def mark_phase(self, label: str | None, time_s: float | None = None) -> None:
        """Begin a phase at that time, else now. None only ends the one that runs."""
        time_s = self.now_s() if time_s is None else time_s
        self._marks.append((time_s, label))
        self._unwritten.put((partial(self._journal.mark_phase, time_s, label), time_s))

    def add_note(self, note: Note) -> None:
        """Keep a note. One that comes after the recording was saved goes nowhere."""
        self.notes.append(note)
        self._unwritten.put((partial(self._journal.add_note, note), note.time_s))

    def add_rating(self, rating: Rating) -> None:
        """Keep a rating."""
        self.ratings.append(rating)
        self._unwritten.put((partial(self._journal.add_rating, rating), rating.time_s))

    def describe(self, subject: dict[str, str], details: dict[str, str]) -> None:
        """Say who is recorded, and in what circumstances. The last description counts."""
        self._unwritten.put((partial(self._journal.describe, subject, details), 0.0))

    def extend_to(self, time_s: float) -> None:
        """Make it last until then, with a gap if no samples have come for a while. Only for the writing thread."""
        if self.has_begun and time_s > self.elapsed_s + MAX_LAG_S:
            self._reached_s = max(self._reached_s, time_s)
            self._journal.extend_to(time_s)

    def flush(self) -> None:
        """Write the marks that wait, and sync the journal if that is due."""
        self._write_marks()
        if time.monotonic() - self._sync_tried_s >= SYNC_EVERY_S:
            self._sync_tried_s = time.monotonic()
            self._journal.sync()

    def save(self) -> Path:
        """Write the session file. After a failure nothing is lost: try again, or try `save_in`."""
        self._finish()
        self._journal.sync()
        if self._journal.error:
            raise file_error(self.path, os_error_message(self._journal.error, writing=True))
        self._journal.close()
        try:
            path = store.apply_journal(self._lock).path
        except NothingRecorded:
            self._lock.release()
            raise
        with os_errors_about(path, writing=True):
            path.stat()  # never report as saved what is not there
        self._lock.release()
        return path

    def save_in(self, folder: Path) -> Path:
        """Rescue the recording to another disk, including whatever the first disk has refused."""
        self._finish()
        is_same_folder = folder.absolute() == self.path.absolute().parent
        name = f"{self.path.stem}-rescued.h5" if is_same_folder else self.path.name
        with store.lock_new_session(unused_path(folder / name)) as lock:
            with (
                os_errors_about(lock.session, writing=True),
                atomic_write(journal_of(lock.session)) as copy,
                copy.open("wb") as file,
            ):
                is_complete = self._journal.rescue_to(file)
            path = store.apply_journal(lock).path
        self.abandon()
        if is_complete:  # otherwise its disk may come back with the rest
            with suppress(OSError):
                self._journal.path.unlink()
        return path

    def abandon(self) -> None:
        """Leave the journal to be recovered."""
        self._finish()
        self._journal.close()
        self._lock.release()

    def _finish(self) -> None:
        self._write_marks()
        self._is_finished = True

    def _write_marks(self) -> None:
        while not (self._is_finished or self._unwritten.empty()):
            write, time_s = self._unwritten.get()
            with report_exceptions():  # the samples matter more than a mark
                write()
                self.extend_to(time_s)
