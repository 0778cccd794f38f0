"""The pulse detector and its quality check, over a recording of any length."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processing.arrays import (
    Flags,
    Floats,
    Ints,
    Samples,
    around,
    finely,
    interpolate_nans,
    nearest,
    read_tile,
    running_median,
    runs,
    second_starts,
    without_islands,
)
from processing.beats.detection import NO_BEATS, Cause, Detection, Quality
from processing.beats.faults import flat_samples
from processing.pulse.detector import Pulses, find_pulses
from processing.pulse.wave import PULSE_BAND_HZ, Wave

NAME = "pulse"
SHORTEST_S = 3.0
CLIPPED_S = 0.06  # at the highest or lowest value; the top of a pulse is never level for so long
USABLE_LIKENESS, GOOD_LIKENESS = 0.86, 0.93
HEIGHT_FACTOR = 2.2  # breathing changes a pulse's height by far less than this
MIN_HEIGHT = 0.06  # of the usual one; below it the finger is out
MAX_UNEVEN = 0.25  # the median step between intervals, as a share; noise has about a third
LONGEST_INTERVAL_S = 2.6
SHORTEST_ISLAND_S = 4
SNAP_REACH_S = 0.15


class PulseSurveyor:
    """A beat is timed by its upstroke, which is sharper than its top, and then moved by one delay onto the top."""

    def __init__(self) -> None:
        self._delay_s: float | None = None

    def __call__(self, values: Floats, fs_hz: float) -> Detection:
        missing = ~np.isfinite(values)
        values = np.where(missing, np.nan, values) if missing.any() else values
        flat, starts = flat_samples(values, fs_hz), second_starts(values.size, fs_hz)
        dead, seconds = missing | flat, np.arange(0.5, starts.size)
        cause = np.full(seconds.size, Cause.NO_HEARTBEAT, np.uint8)
        found, usable = replace(NO_BEATS, detector=NAME), np.zeros(seconds.size, bool)
        if values.size - dead.sum() >= SHORTEST_S * fs_hz:
            wave = Wave.of(np.where(dead, np.nan, values) if flat.any() else values, fs_hz)
            is_dead = dead.take((np.arange(wave.size) * fs_hz / wave.fs_hz).astype(np.intp), mode="clip")
            if pulses := find_pulses(wave, is_dead):
                self._delay_s = pulses.peak_delay_s if self._delay_s is None else self._delay_s
                found, cause, usable = _judged(pulses, wave, wave.first_s + self._delay_s, seconds, values.size / fs_hz)
        # A clipped top does not hide the upstroke, by which a beat is timed.
        for flags, fault, most in (
            (_clipped(values, fs_hz), Cause.CLIPPED, 0.5),
            (flat, Cause.FLAT, 0),
            (missing, Cause.MISSING, 0.5),
        ):
            if flags.any():
                share = np.add.reduceat(flags, starts) / np.diff(starts, append=values.size)
                cause[share > (most if fault == Cause.MISSING else 0)], usable[share > most] = fault, False
        return replace(found, quality=Quality(cause, usable))


def snap_to_pulse(samples: Samples, fs_hz: float, time_s: float, neighbours_s: Floats) -> float:
    """The beat that a click means: as far after its upstroke as its neighbours are after theirs."""
    at = min(max(round(time_s * fs_hz), 0), len(samples) - 1)
    tile = read_tile(samples, at, at, margin=round(7 * fs_hz))
    wave = Wave.of(interpolate_nans(tile.values), fs_hz)
    slope, zero_s = np.gradient(wave.through(wave.band(*PULSE_BAND_HZ))), tile.first / fs_hz + wave.first_s

    def upstrokes_s(sign: float, times_s: Floats, offsets: Ints) -> Floats:
        near = np.rint((times_s - zero_s) * wave.fs_hz).astype(np.intp)
        steepest = np.clip(near + offsets[(sign * around(slope, near, offsets)).argmax(axis=1)], 0, wave.size - 1)
        return np.asarray(zero_s + finely(slope, steepest) / wave.fs_hz)

    sign = -1.0 if np.quantile(slope, 0.98) < -0.9 * np.quantile(slope, 0.02) else 1.0
    delays_s = neighbours_s - upstrokes_s(sign, neighbours_s, wave.offsets(-0.25, 0))
    delay_s = float(np.median(delays_s)) if delays_s.size else 0.1
    own_s = upstrokes_s(sign, np.array([time_s - delay_s]), wave.offsets(-SNAP_REACH_S, SNAP_REACH_S))[0] + delay_s
    return float(np.clip(own_s, 0, len(samples) / fs_hz))


def _clipped(values: Floats, fs_hz: float) -> Flags:
    clipped = np.zeros(values.size, bool)
    for rail in (np.fmin.reduce(values), np.fmax.reduce(values)):
        held = runs(values == rail)
        for start, stop in held[np.diff(held).ravel() >= max(3, CLIPPED_S * fs_hz)].tolist():
            clipped[start:stop] = True
    return clipped


def _judged(
    pulses: Pulses, wave: Wave, shift_s: float, seconds: Floats, end_s: float
) -> tuple[Detection, NDArray[np.uint8], Flags]:
    time_s, height = pulses.upstroke / wave.fs_hz + shift_s, pulses.height
    logs = np.log(np.diff(time_s))
    uneven = np.pad(running_median(np.abs(np.diff(logs)), 15), 1, "edge")
    is_pulse = (running_median(pulses.likeness, 15) > USABLE_LIKENESS) & (uneven < MAX_UNEVEN)
    usual = np.median(height[is_pulse]) if is_pulse.any() else np.inf
    is_there = (running_median(height, 5) > MIN_HEIGHT * usual) & (is_pulse.mean() > 0.05) & (time_s < end_s)
    is_modest = height < HEIGHT_FACTOR * running_median(height, 61)
    is_good = is_pulse & is_there & is_modest & (pulses.likeness > USABLE_LIKENESS) & ~pulses.is_step
    closest, wait = nearest(time_s, seconds), np.diff([0, *time_s, end_s])[np.searchsorted(time_s, seconds)]
    # One odd beat among good ones is the heart's doing, not the sensor's.
    is_good[1:-1] |= is_good[:-2] & is_good[2:] & is_modest[1:-1]
    beatless = ~is_there[closest] | (wait > LONGEST_INTERVAL_S)
    poor = (
        ~is_good[closest]
        | beatless
        | (np.bincount(time_s[~is_good].astype(np.intp), minlength=seconds.size + 1)[: seconds.size] > 0)
    )
    usable = without_islands(~poor, SHORTEST_ISLAND_S)
    noisy = ~usable | (running_median(pulses.likeness, 5)[closest] < GOOD_LIKENESS)
    cause = np.select([beatless, noisy], [Cause.NO_HEARTBEAT, Cause.MOTION], Cause.NONE).astype(np.uint8)
    confidence = pulses.probability * np.clip(pulses.likeness / GOOD_LIKENESS, 0, 1)
    suggested_s, hope = pulses.suggested[0] / wave.fs_hz + shift_s, pulses.suggested[1]
    found = Detection(NAME, time_s[is_there], height[is_there], confidence[is_there], Quality(), suggested_s, hope)
    return found, cause, usable
