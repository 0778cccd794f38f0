"""The pulse detector and its quality check, for each piece of a recording of any length."""

from dataclasses import replace

import numpy as np

from processing.arrays import Flags, Floats, nearest, running_median, runs, second_starts, without_islands
from processing.beats.detection import NO_BEATS, Cause, Detection, Quality
from processing.beats.faults import flat_samples, share_per_second
from processing.beats.quality import interval_changes
from processing.pulse.detector import Pulses, find_pulses
from processing.pulse.wave import Wave

NAME = "pulse"
MIN_DURATION_S = 3.0
CLIPPED_S = 0.06  # at the highest or lowest value; the top of a pulse is never level for so long
USABLE_CORRELATION, GOOD_CORRELATION = 0.86, 0.93
MAX_HEIGHT_RATIO = 2.2  # breathing changes a pulse's height by far less than this
MIN_HEIGHT = 0.06  # of the usual one; below it the finger is out
MAX_UNEVEN = 0.25  # the median step between intervals, as a share; noise has about a third
MAX_INTERVAL_S = 2.6
MIN_USABLE_RUN_S = 4


class PulseDetector:
    """Detects the beats of a pulse wave, one piece at each call.

    A beat is timed by its upstroke, which is sharper than its top, and then moved by one delay onto the top.
    """

    def __init__(self) -> None:
        self._delay_s: float | None = None

    def __call__(self, values: Floats, missing: Flags, fs_hz: float) -> Detection:
        flat = flat_samples(values, fs_hz)
        starts = second_starts(values.size, fs_hz)
        found = self._find(values, missing | flat, fs_hz, starts.size)
        faults = (_clipped(values, fs_hz), flat, missing)
        clipped_share, flat_share, missing_share = (share_per_second(flags, starts, values.size) for flags in faults)
        cause = found.quality.cause.copy()
        cause[clipped_share > 0] = Cause.CLIPPED
        cause[flat_share > 0] = Cause.FLAT
        cause[missing_share > 0.5] = Cause.MISSING
        # A clipped top does not hide the upstroke, by which a beat is timed.
        usable = found.quality.usable & (clipped_share <= 0.5) & (flat_share == 0) & (missing_share <= 0.5)
        return replace(found, quality=Quality(cause, usable))

    def _find(self, values: Floats, dead: Flags, fs_hz: float, seconds: int) -> Detection:
        if values.size - dead.sum() >= MIN_DURATION_S * fs_hz:
            wave = Wave.of(np.where(dead, np.nan, values) if dead.any() else values, fs_hz)
            is_dead = dead.take((np.arange(wave.size) * fs_hz / wave.fs_hz).astype(np.intp), mode="clip")
            if pulses := find_pulses(wave, is_dead):
                if self._delay_s is None:
                    self._delay_s = pulses.peak_delay_s
                return _assess(pulses, wave, wave.first_s + self._delay_s, np.arange(0.5, seconds), values.size / fs_hz)
        no_heartbeat = Quality(np.full(seconds, Cause.NO_HEARTBEAT, np.uint8), np.zeros(seconds, bool))
        return replace(NO_BEATS, detector=NAME, quality=no_heartbeat)


def _clipped(values: Floats, fs_hz: float) -> Flags:
    clipped = np.zeros(values.size, bool)
    for rail in (np.fmin.reduce(values), np.fmax.reduce(values)):
        held = runs(values == rail)
        for start, stop in held[np.diff(held).ravel() >= max(3, CLIPPED_S * fs_hz)].tolist():
            clipped[start:stop] = True
    return clipped


def _assess(pulses: Pulses, wave: Wave, shift_s: float, seconds: Floats, end_s: float) -> Detection:
    """The beats that stand out of the noise, and the quality of the seconds with these middles."""
    time_s, height = pulses.upstroke / wave.fs_hz + shift_s, pulses.height
    uneven = np.pad(running_median(interval_changes(time_s), 15), 1, "edge")
    is_pulse = (running_median(pulses.correlation, 15) > USABLE_CORRELATION) & (uneven < MAX_UNEVEN)
    usual = np.median(height[is_pulse]) if is_pulse.any() else np.inf
    is_present = (running_median(height, 5) > MIN_HEIGHT * usual) & (is_pulse.mean() > 0.05) & (time_s < end_s)
    has_usual_height = height < MAX_HEIGHT_RATIO * running_median(height, 61)
    is_good = is_pulse & is_present & has_usual_height & (pulses.correlation > USABLE_CORRELATION) & ~pulses.is_step
    closest = nearest(time_s, seconds)
    wait_s = np.diff([0, *time_s, end_s])[np.searchsorted(time_s, seconds)]
    # One odd beat among good ones is the heart's doing, not the sensor's.
    is_good[1:-1] |= is_good[:-2] & is_good[2:] & has_usual_height[1:-1]
    beatless = ~is_present[closest] | (wait_s > MAX_INTERVAL_S)
    holds_bad_beat = np.bincount(time_s[~is_good].astype(np.intp), minlength=seconds.size + 1)[: seconds.size] > 0
    usable = without_islands(is_good[closest] & ~beatless & ~holds_bad_beat, MIN_USABLE_RUN_S)
    noisy = ~usable | (running_median(pulses.correlation, 5)[closest] < GOOD_CORRELATION)
    cause = np.select([beatless, noisy], [Cause.NO_HEARTBEAT, Cause.MOTION], Cause.NONE).astype(np.uint8)
    confidence = pulses.probability * np.clip(pulses.correlation / GOOD_CORRELATION, 0, 1)
    beats = time_s[is_present], height[is_present], confidence[is_present]
    suggested_at, score = pulses.suggested
    return Detection(NAME, *beats, Quality(cause, usable), suggested_at / wave.fs_hz + shift_s, score)
