"""A session that is open for correction. Every edit is on disk before it shows."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.file_errors import file_error, os_error_message
from acquisition.stream import Kind
from app.analysis.morphology import shapes_of
from app.analysis.nn_series import NnSeries
from app.common.files import journal_of
from app.session import edits
from app.session.annotations import SAME_BEAT_S, Annotations, Beats, ManualBeat
from app.settings.presets import Preset
from app.storage import edit_log, store
from app.storage.lock import SessionInUse, SessionLock
from app.storage.open_file import with_beats
from app.study.session_index import SessionSummary
from app.study.subjects import natural_sort_key
from processing.arrays import Progress, SampleSlice, ignore_progress
from processing.beats.classes import BeatClass
from processing.beats.detection import NO_BEATS
from processing.beats.peaks import height_at, snap_to_r_peak
from processing.detect import detect
from processing.hrv.lipponen import Label
from processing.messages import Message, Unavailable, UserError
from processing.pulse.wave import snap_to_pulse

CONTEXT_S = 100.0  # more than correction looks at on either side of a beat
MIN_SPLIT_RATIO = 1.4  # times the usual interval, for one that a new beat may split
DETECTION_MARGIN_S = 3.0


def next_to_review(summaries: Iterable[SessionSummary], after: Path) -> Path | None:
    """The next session to review: in the order of the files' names, and from the first again after the last."""
    waiting = (summary.path for summary in summaries if not (summary.reviewed or summary.problem))
    orders = {path: natural_sort_key(path.name) for path in waiting if path.name != after.name}
    return min(orders, key=lambda path: (orders[path] < natural_sort_key(after.name), orders[path]), default=None)


class Review:
    """An open session: its current beats and series, and the edits that can be made to it."""

    def __init__(self, path: Path, preset: Preset | None = None) -> None:
        """Open and lock a session. Slow if it must be recovered first. Raises SessionInUse if it is open elsewhere."""
        self.notices: list[Message] = []
        self.read_only: Message | None = None
        self._journal: edit_log.ReviewJournal | None = None
        self._listeners: list[Callable[[], None]] = []
        self._lock: SessionLock | None = None
        self._near: NnSeries | None = None
        self._saving = threading.Lock()
        self._preset = preset or Preset()
        self.path = path
        try:
            self._lock_and_recover()
            self.session = store.load(self.path).session
        except BaseException:
            self._unlock()
            raise
        try:
            self.session = with_beats(self.path, self.session)
        except UserError as error:
            self.notices.append(error.message)
        if self.session.rate_warning:
            self.notices.append(self.session.rate_warning)
        edit_log.entry_adapter()
        self._history = edits.EditHistory(self.session.original, self.session.log)
        self._saved_entries = len(self.session.log)
        self._refresh_series()
        shapes_of(self.session, self.annotations.detection)  # now, so that the first view is quick
        if self.series.problem and not self.notices:
            self.notices.append(file_error(path, self.series.problem).message)

    @property
    def annotations(self) -> Annotations:
        return self._history.annotations

    @property
    def can_undo(self) -> bool:
        return self._history.can_undo

    @property
    def can_redo(self) -> bool:
        return self._history.can_redo

    @property
    def save_problem(self) -> Message | None:
        if self._journal is None or self._journal.error is None:
            return None
        return Message(
            "Not saving: {cause} Your edits are kept in memory, and written as soon as that is possible.",
            cause=os_error_message(self._journal.error, writing=True),
        )

    def subscribe(self, listener: Callable[[], None]) -> None:
        """Have a function called after every edit or change of preset."""
        self._listeners.append(listener)

    @property
    def log(self) -> list[edits.LogEntry]:
        return self._history.log

    @property
    def beats(self) -> Beats:
        return self.series.beats

    def around(self, start_s: float, end_s: float) -> NnSeries:
        """The series near a view, at a cost that does not depend on the recording's length."""
        near = self._near
        if near is None or start_s < near.start_s + CONTEXT_S or end_s > near.end_s - CONTEXT_S:
            near = self._near = replace(self.series, start_s=start_s - 1.5 * CONTEXT_S, end_s=end_s + 1.5 * CONTEXT_S)
        return near

    def beat_near(self, time_s: float, reach_s: float = SAME_BEAT_S) -> float | None:
        """The time of the nearest beat within reach, if there is one."""
        beats_s = self.annotations.beats(time_s - reach_s, time_s + reach_s).time_s
        return float(beats_s[np.abs(beats_s - time_s).argmin()]) if beats_s.size else None

    def beat_beside(self, time_s: float, direction: int) -> float | None:
        """The next beat after that time, or with direction -1 the last before it."""
        for reach_s in (5.0, np.inf):
            beats_s = self.annotations.beats(*sorted((time_s + direction * 1e-9, time_s + direction * reach_s))).time_s
            if beats_s.size:
                return float(beats_s[0 if direction > 0 else -1])
        return None

    def add_beat(self, time_s: float, *, exactly: bool = False) -> float:
        """Add a beat at the peak near that time, unless it has one. Returns where the beat is."""
        beat = self._beat_at(time_s, exactly)
        existing_s = self.beat_near(beat.time_s)
        if existing_s is not None:
            return existing_s
        self.apply(edits.AddBeat(beat))
        return beat.time_s

    def add_suggested(self, time_s: float) -> float:
        """Add a beat there. If there is one already, a long interval beside it is what lacks one."""
        beat_s = self.beat_near(time_s)
        if beat_s is None:
            return self.add_beat(time_s)
        neighbours_s = [s for s in (self.beat_beside(beat_s, -1), self.beat_beside(beat_s, 1)) if s is not None]
        further_s = max(neighbours_s, key=lambda other_s: abs(other_s - beat_s), default=beat_s)
        intervals_s = np.diff(self.annotations.beats(beat_s - 10, beat_s + 10).time_s)
        if intervals_s.size and abs(further_s - beat_s) < MIN_SPLIT_RATIO * np.median(intervals_s):
            return beat_s
        return self.add_beat((beat_s + further_s) / 2)

    def move_beat(self, from_s: float, to_s: float, *, exactly: bool = False) -> float:
        """Move a beat to the peak near `to_s`, or exactly there. Returns where the beat is."""
        beat = replace(self._beat_at(to_s, exactly), ectopic=bool(self.annotations.beats(from_s, from_s).ectopic.any()))
        self.apply(edits.MoveBeat(from_s, beat))
        return beat.time_s

    def delete_beat(self, time_s: float) -> None:
        """Delete the beat at that time."""
        self.apply(edits.DeleteBeat(time_s))

    def class_of(self, beat_s: float) -> BeatClass:
        """The class of the beat at exactly that time."""
        near, index = self._locate(beat_s)
        return BeatClass(near.classes[index])

    def classify(self, beats_s: Iterable[float], beat_class: BeatClass) -> None:
        """Give these beats a class by hand, in one edit."""
        if time_s := tuple(sorted(map(float, beats_s))):
            self.apply(edits.ClassifyBeats(time_s, beat_class))

    def toggle_ectopic(self, beat_s: float) -> None:
        """A normal beat becomes ventricular or supraventricular, as its shape suggests. Any other becomes normal."""
        near, index = self._locate(beat_s)
        if near.classes[index] != BeatClass.NORMAL:
            self.classify([beat_s], BeatClass.NORMAL)
        elif near.morphology.is_unlike_normal[index]:
            self.classify([beat_s], BeatClass.VENTRICULAR)
        else:
            self.classify([beat_s], BeatClass.SUPRAVENTRICULAR)

    def accept(self, times_s: Sequence[float]) -> None:
        """Accept suspect beats as they are shown: no class and no correction changes, and no beat is added."""
        beats, dismissed_s = [], []
        for time_s in times_s:
            beat_s = self.beat_near(time_s)
            if beat_s is None:
                dismissed_s.append(time_s)
            elif self._is_corrected(beat_s):  # a manual beat would lock its intervals against correction
                dismissed_s.append(beat_s)
            else:
                beats.append(self._as_manual_beat(beat_s))
        self.apply(edits.AcceptBeats(tuple(beats), tuple(dismissed_s)))

    def detect_again(
        self, detector: str, start_s: float = 0, end_s: float = np.inf, progress: Progress = ignore_progress
    ) -> edits.DetectAgain:
        """Detect the beats of a time range, and return the edit to apply.

        It is slow, and changes nothing. The detector learns from that range alone.
        """
        signal, end_s = self.session.signal, min(end_s, self.session.duration_s)
        if signal is None:
            raise UserError("This session holds only intervals, so there is no signal to find beats in.")
        first_s = max(0, int(start_s - DETECTION_MARGIN_S))
        first = round(first_s * signal.fs_hz)
        samples = SampleSlice(signal, first, min(len(signal), int((end_s + DETECTION_MARGIN_S) * signal.fs_hz)))
        try:
            detection = detect(samples, signal.fs_hz, signal.stream.kind, detector, progress)
        except Unavailable as error:
            raise file_error(self.path, error.message) from error
        detection = replace(detection, time_s=detection.time_s + first / signal.fs_hz)
        is_whole = start_s == 0 and end_s == self.session.duration_s
        part_quality = detection.quality.between(int(start_s) - first_s, math.ceil(end_s) - first_s)
        edit = edits.DetectAgain.of(detection, start_s, end_s, NO_BEATS.quality if is_whole else part_quality)
        shapes_of(self.session, edit.apply(self.annotations).detection)  # now, so that applying it is quick
        return edit

    def use_preset(self, preset: Preset) -> None:
        """Analyse with this preset from now on."""
        self._preset = preset
        self._changed()

    def undo(self) -> None:
        if self.can_undo:
            self.apply(edits.Undo())

    def redo(self) -> None:
        if self.can_redo:
            self.apply(edits.Redo())

    def apply(self, edit: edits.Edit) -> None:
        """Make an edit, write it to the journal, and tell the listeners."""
        if self.read_only:
            raise UserError("This session cannot be edited. {cause}", cause=self.read_only)
        entry = edits.LogEntry.now(edit)
        self._journal = self._journal or edit_log.ReviewJournal(journal_of(self.path), self.session.id)
        self._history.add(entry)  # first, so that an edit that cannot be applied never enters the log
        self._journal.add(len(self._history.log) - 1, entry)
        self._changed()

    def save(self) -> None:
        """Write the edits so far into the session file. Another thread may do this while editing goes on."""
        with self._saving:
            log = tuple(self._history.log)
            if self._lock and len(log) > self._saved_entries:
                store.save(self._lock, replace(self.session, log=log))
                self._saved_entries = len(log)

    def close(self) -> None:
        """Save and unlock the session. If saving fails the edits stay in the journal, and the error says so."""
        self._listeners.clear()
        journal, self._journal = self._journal, None
        try:
            if journal and self._lock:
                journal.sync()
                journal.close()
                self.save()
                store.apply_journal(self._lock)
        except UserError as error:
            if journal and journal.unwritten:
                raise UserError("{problem} The latest edits could not be kept.", problem=error.message) from error
            raise UserError("{problem} The edits are safe in its journal.", problem=error.message) from error
        finally:
            self._unlock()

    def _lock_and_recover(self) -> None:
        try:
            self._lock = SessionLock(self.path)
            path, recovered = store.apply_journal(self._lock)
        except SessionInUse:
            raise
        except UserError as error:  # a read-only or full disk: the session can still be looked at
            self.read_only = error.message
            return
        if recovered:
            self.notices.append(file_error(path, recovered).message)
        if path != self.path:
            self._unlock()
            self.path, self._lock = path, SessionLock(path)

    def _unlock(self) -> None:
        with self._saving:
            if self._lock:
                self._lock.release()
            self._lock = None

    def _refresh_series(self) -> None:
        self.series = NnSeries(self.session, self.annotations, self._preset)
        self._near = None

    def _changed(self) -> None:
        self._refresh_series()
        for listener in self._listeners:
            listener()

    def _locate(self, beat_s: float) -> tuple[NnSeries, int]:
        """The series around a beat, and its position there."""
        near = self.around(beat_s, beat_s)
        return near, int(np.searchsorted(near.beats.time_s, beat_s))

    def _is_corrected(self, beat_s: float) -> bool:
        """Whether correction changes the intervals of this beat. An extra beat is different: to keep it undoes that."""
        near, index = self._locate(beat_s)
        is_odd = near.classes[index] != BeatClass.NORMAL or near.labels[index : index + 2].any()
        return bool(is_odd and near.labels[index] != Label.EXTRA)

    def _as_manual_beat(self, beat_s: float) -> ManualBeat:
        near, index = self._locate(beat_s)
        amplitude = float(near.beats.amplitude[index])
        return ManualBeat(beat_s, amplitude if np.isfinite(amplitude) else None)

    def _beat_at(self, time_s: float, exactly: bool) -> ManualBeat:
        signal = self.session.signal
        time_s = min(max(float(time_s), 0.0), self.session.duration_s)
        if signal is None:
            return ManualBeat(time_s)
        if not exactly:
            to_peak = snap_to_pulse if signal.stream.kind == Kind.PPG else snap_to_r_peak
            time_s = to_peak(signal, signal.fs_hz, time_s, self.annotations.beats(time_s - 5, time_s + 5).time_s)
        height = height_at(signal, signal.fs_hz, time_s)
        return ManualBeat(time_s, height if np.isfinite(height) else None)
