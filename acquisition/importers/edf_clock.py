"""The onsets of an EDF+ file's records. They are a second clock, beside the count of samples."""

from dataclasses import dataclass

import numpy as np

from acquisition.importers.time_column import DAY_S
from acquisition.remarks import TimingWarning
from processing.arrays import Floats, Ints
from processing.messages import Message, UserError

MAX_PAUSE_S = DAY_S
MAX_LAG_S = 0.02  # by which an onset may differ from the time of its first sample
MAX_DRIFT = 1e-4  # the header gives a record's length in only eight characters
MAX_STEP_ERROR_S = 0.001  # of onsets that are exact enough to show a pause


@dataclass
class RecordClock:
    """Places records in time, a chunk of them at each call of `starts`."""

    record_s: float
    per_record: int  # samples
    has_pauses: bool  # by the header
    count: int = 0  # of the samples so far, with those of pauses
    _paused_s: float = 0.0
    _last_lag_s: float = 0.0
    _worst_lag_s: float = 0.0

    def starts(self, onsets_s: Floats) -> Ints:
        """The number of the first sample of each of the next records. An onset is NaN where a record has none."""
        fs_hz = self.per_record / self.record_s
        starts = self.count + self.per_record * np.arange(onsets_s.size)
        known = np.flatnonzero(np.isfinite(onsets_s))
        if known.size:
            lags_s = onsets_s[known] - starts[known] / fs_hz
            paused_s = self._declared_pauses_s(lags_s) if self.has_pauses else self._undeclared_pauses_s(lags_s)
            lost = np.zeros_like(starts)
            lost[known] = np.rint(paused_s * fs_hz)
            starts += np.maximum.accumulate(lost)
            self._paused_s += paused_s[-1]
            self._note_lags(onsets_s[known], starts[known] / fs_hz)
        self.count = int(starts[-1]) + self.per_record
        return starts

    def remarks(self) -> list[Message]:
        """Where the onsets so far contradict the header."""
        remarks = []
        if self._paused_s and not self.has_pauses:
            template = "It claims to be continuous, but its records skip {seconds:g} s. That time is marked as a gap."
            remarks.append(Message(template, seconds=round(self._paused_s, 3)))
        if self._worst_lag_s:
            template = (
                "The times of its records differ by up to {seconds:g} s from what its sampling rate gives. The rate "
                "is used, so intervals and markers may be wrong."
            )
            remarks.append(TimingWarning(template, seconds=round(self._worst_lag_s, 3)))
        return remarks

    def _declared_pauses_s(self, lags_s: Floats) -> Floats:
        """How long the recorder has paused in this chunk, up to each record."""
        paused_s = np.maximum.accumulate(lags_s.clip(min=0))
        if (lags_s - paused_s).min() <= -self.record_s or np.diff(paused_s, prepend=0).max() >= MAX_PAUSE_S:
            raise UserError("its records go back in time, or pause for more than a day. Export each part alone.")
        return paused_s

    def _undeclared_pauses_s(self, lags_s: Floats) -> Floats:
        """The same for a file that claims to have none. A jump is a pause if it lasts, and the other onsets agree."""
        is_exact = np.abs(np.diff(lags_s, prepend=self._last_lag_s)) < MAX_STEP_ERROR_S
        if is_exact.mean() <= 0.5:
            return np.zeros_like(lags_s)
        lasting_s = np.minimum.accumulate(lags_s[::-1])[::-1]
        jumps_s = np.diff(lasting_s.clip(min=self._last_lag_s), prepend=self._last_lag_s)
        is_pause = (jumps_s > MAX_LAG_S) & (jumps_s < MAX_PAUSE_S)
        return np.cumsum(jumps_s * is_pause)

    def _note_lags(self, onsets_s: Floats, placed_s: Floats) -> None:
        lags_s = onsets_s - placed_s
        allowed_s = max(MAX_LAG_S, self.record_s / self.per_record) + MAX_DRIFT * placed_s
        too_large_s = np.abs(lags_s[np.abs(lags_s) > allowed_s])
        self._worst_lag_s = float(too_large_s.max(initial=self._worst_lag_s))
        self._last_lag_s = float(lags_s[-1])
