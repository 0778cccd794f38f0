"""The shapes of a session's beats. They are not stored, but found when first needed and kept while it is open."""

import zlib
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from acquisition.stream import Kind
from app.session.annotations import SAME_BEAT_S
from app.session.session import Session, Signal
from processing.arrays import Floats, nearest
from processing.beats.detection import Detection
from processing.beats.not_ecg import is_too_smooth
from processing.beats.shapes import Morphology, Templates, find_shapes
from processing.messages import UserError


@dataclass(frozen=True)
class SessionShapes:
    """The shapes of one detection's beats, and of those that were added to them by hand."""

    templates: Templates | None = None
    is_unreadable: bool = False  # the samples are damaged, so only the timing can classify
    is_not_ecg: bool = False  # the detector refuses such a signal, but beats may be older, or a file's own
    _added: dict[float, Morphology] = field(default_factory=dict)

    def morphology(self, signal: Signal | None, beats_s: Floats) -> Morphology:
        """The shape of each of these beats."""
        if self.templates is None or signal is None:
            return Morphology.unknown(beats_s.size)
        closest = nearest(self.templates.time_s, beats_s)
        morphology = Morphology._make(column[closest] for column in self.templates.morphology)
        for beat in np.flatnonzero(np.abs(self.templates.time_s[closest] - beats_s) > SAME_BEAT_S):
            added = self._of_added(self.templates, signal, float(beats_s[beat]))
            for column, values in zip(morphology, added, strict=True):
                column[beat] = values[0]
        return morphology

    def _of_added(self, templates: Templates, signal: Signal, beat_s: float) -> Morphology:
        if beat_s not in self._added:
            try:
                self._added[beat_s] = templates.match(signal, signal.fs_hz, np.array([beat_s]))
            except UserError:
                return Morphology.unknown(1)
        return self._added[beat_s]


_cache: WeakKeyDictionary[Signal, dict[int, SessionShapes]] = WeakKeyDictionary()


def shapes_of(session: Session, detection: Detection | None) -> SessionShapes:
    """The shapes of a detection's beats.

    The first call for a set of beats reads the whole signal. Only an ECG has shapes.
    """
    signal = session.signal
    if signal is None or signal.stream.kind != Kind.ECG or detection is None or detection.time_s.size == 0:
        return SessionShapes()
    cached = _cache.setdefault(signal, {})
    key = zlib.crc32(detection.time_s.tobytes())
    if key not in cached:
        try:
            templates = find_shapes(signal, signal.fs_hz, detection.time_s)
            is_not_ecg = not templates.has_narrow_shape and is_too_smooth(signal, signal.fs_hz, detection.time_s)
            cached[key] = SessionShapes(templates, is_not_ecg=is_not_ecg)
        except UserError:
            cached[key] = SessionShapes(is_unreadable=True)
    return cached[key]
