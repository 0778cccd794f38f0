"""What was there and what was recorded, noted apart from the program's own storage, to be looked for afterwards."""

import threading
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from acquisition.devices.reader import Reader
from app.common.files import journal_of
from app.common.paths import TRASH
from app.recording.active_recording import ActiveRecording
from app.recording.controller import RecordingController
from app.storage import store
from app.storage.journal import read_header
from app.storage.journal_recovery import phases_from_marks
from app.study.study import session_paths_in


@dataclass
class Recording:
    id: str
    folder: Path
    reader: Reader
    first: int  # the bytes that its device had sent at Start
    last: int | None = None  # and at Stop
    marks: list = field(default_factory=list)
    notes: list = field(default_factory=list)
    ratings: list = field(default_factory=list)


class Ledger:
    def __init__(self, patch, folder):
        self.recordings = []
        self._folder = folder
        self._before = {
            (path.parent, session.id): _contents(session)
            for path in folder.glob("*/*.h5")
            for session in [store.load(path).session]
        }
        self._sent = defaultdict(bytearray)  # by reader
        self._lock = threading.Lock()
        for owner, name in (
            (Reader, "accept"),
            *((RecordingController, name) for name in ("start", "stop")),
            *((ActiveRecording, name) for name in ("mark_phase", "add_note", "add_rating")),
        ):
            patch.setattr(owner, name, _through(getattr(self, f"_{name}"), getattr(owner, name)))

    def check(self):
        assert not [*self._folder.rglob("*.journal"), *self._folder.rglob("*.journal.unused")]
        kept = {folder: _sessions_in(folder) for folder in {folder for folder, _ in self._before}}
        for (folder, id), contents in self._before.items():
            assert _contents(kept[folder][id]) == contents
        for recording in self.recordings:
            if recording.folder not in kept:
                kept[recording.folder] = _sessions_in(recording.folder)
            self._check(recording, kept[recording.folder].get(recording.id))

    def _check(self, recording, session):
        assert recording.last is not None
        device = recording.reader.device
        if session is None:  # stopped before its first sample; a sensor's are held back a moment, to be timed
            assert recording.last - recording.first <= (8 * device.streams[0].ticks_hz if device.is_sensor else 0)
            return
        state, sent = session.original, self._sent[recording.reader]
        assert set(recording.notes) <= {note.text for note in state.notes}
        assert sorted(recording.ratings, key=repr) == sorted(((r.scale, r.answers) for r in state.ratings), key=repr)
        if len(device.streams) == 1:
            assert any(held in sent for held in _contents(session)), "samples differ from those that were sent"
        if not device.is_sensor:  # a sensor's Start and marks are placed by its clock
            assert state.phases == phases_from_marks(recording.marks, session.duration_s)
            due = sent[recording.first : recording.last]
            assert any(due in held for held in _contents(session)), "samples are missing"

    def _accept(self, accept, reader, batch):
        with self._lock:
            self._sent[reader] += b"".join(_as_bytes(block.samples) for block in batch.blocks if not block.loss)
            accept(reader, batch)

    def _start(self, start, controller, recording, *arguments):
        reader, path = controller.readers[0], recording.path
        self.recordings.append(Recording(read_header(journal_of(path))["id"], path.parent, reader, 0))
        start(controller, recording, *arguments)
        with self._lock:
            self.recordings[-1].first = len(self._sent[reader])

    def _stop(self, stop, controller):
        with self._lock:
            self.recordings[-1].last = len(self._sent[controller.readers[0]])
        return stop(controller)

    def _mark_phase(self, mark_phase, recording, label, time_s=None):
        time_s = recording.now_s() if time_s is None else time_s
        self.recordings[-1].marks.append((time_s, label))
        mark_phase(recording, label, time_s)

    def _add_note(self, add_note, recording, note):
        if threading.current_thread() is threading.main_thread():  # a model's may come after Stop
            self.recordings[-1].notes.append(note.text)
        add_note(recording, note)

    def _add_rating(self, add_rating, recording, rating):
        self.recordings[-1].ratings.append((rating.scale, rating.answers))
        add_rating(recording, rating)


def _through(spy, method):
    return lambda *arguments: spy(method, *arguments)


def _sessions_in(study):
    paths = [path for folder in (study, study / TRASH) if folder.is_dir() for path in session_paths_in(folder)]
    return {session.id: session for session in (store.load(path).session for path in paths)}


def _contents(session):
    """The measured samples of each signal."""
    waves = [signal.samples[:][np.isfinite(signal[:])] for signal in session.signals.values()]
    return [*map(_as_bytes, waves), *([] if session.rr_ms is None else [_as_bytes(session.rr_ms)])]


def _as_bytes(samples):
    values = np.asarray(samples, np.float64)
    return values[np.isfinite(values)].tobytes()
