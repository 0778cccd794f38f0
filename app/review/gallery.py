"""A recording's beats in groups of one shape and class, each with a typical waveform."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.analysis.nn_series import NnSeries
from app.analysis.signal_view import SHAPE_S, SignalView, median_shape
from app.session.session import Signal
from processing.arrays import Floats
from processing.beats.classes import BeatClass
from processing.beats.shapes import MIN_MEMBERS, NO_SHAPE

EXAMPLES = 7


class BeatGroup(NamedTuple):
    """The beats of one class that share a shape."""

    beat_class: BeatClass
    is_mixed: bool  # its beats have several shapes, or none that recurs
    time_s: Floats
    waveform: Floats  # at SHAPE_S; NaN without a signal


class Gallery:
    """Groups a recording's beats. It keeps the examples that it has read, so that it follows an edit quickly."""

    def __init__(self, signal: Signal | None) -> None:
        self._shape_at = None if signal is None else lru_cache(maxsize=1000)(SignalView(signal).shape_at)

    def groups(self, series: NnSeries) -> list[BeatGroup]:
        """The groups of beats: the largest of each class first, and then the others by their size."""
        groups = []
        for beat_class in BeatClass:
            of_class = series.classes == beat_class
            time_s, shape = series.beats.time_s[of_class], series.morphology.shape[of_class]
            numbers, counts = np.unique(shape, return_counts=True)
            shape = np.where(np.isin(shape, numbers[counts >= MIN_MEMBERS]), shape, NO_SHAPE)
            for number in np.unique(shape):
                members_s = time_s[shape == number]
                is_mixed = bool(number == NO_SHAPE and series.morphology.is_known.any())
                groups.append(BeatGroup(beat_class, is_mixed, members_s, self._waveform(members_s)))
        groups.sort(key=lambda group: -group.time_s.size)
        largest = {group.beat_class: group for group in reversed(groups)}
        return sorted(groups, key=lambda group: group is not largest[group.beat_class])

    def _waveform(self, time_s: Floats) -> Floats:
        if self._shape_at is None:
            return np.full(SHAPE_S.size, np.nan)
        parts = np.array_split(time_s, min(EXAMPLES, time_s.size))
        return median_shape([self._shape_at(float(part[part.size // 2])) for part in parts])
