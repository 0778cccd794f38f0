"""The adaptive detector and the quality check, over a recording of any length, one piece at a time."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Flags, Floats, Progress, Samples, is_near, runs
from processing.beats import not_ecg, quality
from processing.beats.adaptive import choose_beats
from processing.beats.candidates import find_candidates
from processing.beats.detection import REFRACTORY_S, Detection, Quality
from processing.beats.faults import FaultLevels, find_faults, is_heart_rate, resolution, stuck_samples
from processing.beats.peaks import peak_heights
from processing.beats.timing import BeatTimer
from processing.beats.wild_values import without_wild_values
from processing.beats.working import WorkingEcg
from processing.messages import Message

NAME = "adaptive"
MAX_PIECE_S = 2000
MAX_SAMPLES = 2_000_000
MARGIN_S = 20
MIN_DURATION_S = 2.0
MIN_SUGGESTED_SCORE = 0.02
MIN_STEPS = 2.5  # of the converter; smaller "beats" are its last bit flickering, or the rounding of hum
LOG_ODDS_SHARE = 0.5  # neighbouring frequencies share their noise, so log-odds count the same evidence about twice
MIN_TALL_HEIGHT = 0.7  # of the tallest candidates nearby
HEART_RATES = Message(
    "at this rate it looks like a series of heart rates, not an ECG. Check the rate, or use the raw signal"
)


class _PieceBeats(NamedTuple):
    """The beats found in one piece."""

    time_s: Floats
    confidence: Floats
    evidence: quality.Evidence
    suggested: Floats  # two rows: time and score
    refusal: Message | None = None  # why there are no beats, if it is because the signal is no ECG


NO_EVIDENCE = quality.Evidence(np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool))
NOTHING = _PieceBeats(np.empty(0), np.empty(0), NO_EVIDENCE, np.empty((2, 0)))
PieceDetector = Callable[[Floats, Flags, float], Detection]  # from the values, which of them are NaN, and their rate


class EcgDetector:
    """Detects the beats of an ECG, one piece at each call.

    A piece that is no ECG gets no beats, and `refusal` says why. Other pieces of the recording may still be good.
    """

    def __init__(self) -> None:
        self._timer = BeatTimer()
        self.refusal: Message | None = None

    def __call__(self, values: Floats, missing: Flags, fs_hz: float) -> Detection:
        flat = stuck_samples(values, fs_hz)
        faults = find_faults(values, missing, flat, fs_hz)
        found = _find(values, missing | flat, fs_hz, self._timer, faults)
        if is_heart_rate(values, fs_hz, has_beats=found.time_s.size > 0):
            found = NOTHING._replace(refusal=HEART_RATES)
        self.refusal = self.refusal or found.refusal
        amplitude = np.nan_to_num(peak_heights(values, fs_hz, found.time_s))
        height = float(np.median(amplitude)) if amplitude.size else 2 * _spread(values[~missing])
        assessed = quality.assess(faults, found.evidence, height)
        return Detection(NAME, found.time_s, amplitude, found.confidence, assessed, *found.suggested)


def detect_in_pieces(samples: Samples, fs_hz: float, detect_piece: PieceDetector, progress: Progress) -> Detection:
    """Run a detector over overlapping pieces of the signal, in their order, and join the results."""
    total_s = math.ceil((len(samples) - 0.5) / fs_hz)
    count = math.ceil(total_s / max(5 * MARGIN_S, min(MAX_PIECE_S, MAX_SAMPLES / fs_hz)))
    name, beats, suggested, qualities = NAME, [np.empty((3, 0))], [np.empty((2, 0))], []
    for k in range(count):
        progress(k / count)
        start_s, stop_s = total_s * k // count, total_s * (k + 1) // count
        first_s = max(0, start_s - MARGIN_S)
        first = round(first_s * fs_hz)
        values = np.asarray(samples[first : round((stop_s + MARGIN_S) * fs_hz)], dtype=np.float64)
        values = without_wild_values(values, fs_hz)
        piece = detect_piece(values, np.isnan(values), fs_hz)
        name, time_s = piece.detector, piece.time_s + first / fs_hz
        # Both pieces may give a beat that lies on their border; the second is dropped below.
        is_inside = (time_s > start_s - REFRACTORY_S / 2) & (time_s < stop_s + REFRACTORY_S / 2)
        beats.append(np.array([time_s, piece.amplitude, piece.confidence])[:, is_inside])
        time_s = piece.suggested_s + first / fs_hz
        suggested.append(np.array([time_s, piece.suggested_score])[:, (time_s >= start_s) & (time_s < stop_s)])
        qualities.append(piece.quality.between(start_s - first_s, stop_s - first_s))
    table = np.concatenate(beats, axis=1)
    table = table[:, np.argsort(table[0])]
    time_s, amplitude, confidence = table[:, np.diff(table[0], prepend=-1) > 0.75 * REFRACTORY_S]
    return Detection(name, time_s, amplitude, confidence, Quality.joined(qualities), *np.hstack(suggested))


def _find(values: Floats, dead: Flags, fs_hz: float, timer: BeatTimer, faults: FaultLevels) -> _PieceBeats:
    if values.size - np.count_nonzero(dead) < MIN_DURATION_S * fs_hz:
        return NOTHING
    working = WorkingEcg.of(values, dead, fs_hz)
    candidates = find_candidates(working, runs(dead) / fs_hz)
    if not_ecg.is_too_fast(working, candidates.at[candidates.height > MIN_TALL_HEIGHT]):
        return NOTHING._replace(refusal=not_ecg.TOO_FAST)
    choice = choose_beats(working, candidates)
    if choice is None:
        return NOTHING
    beats = np.flatnonzero(choice.is_beat)
    rough_s = candidates.time_s[beats]
    # A tall beat of an unknown shape may be an artifact, so it counted little in the choice. Here it counts fully.
    full_log_odds = np.maximum(choice.log_odds, choice.as_odd_beat)[beats]
    if not quality.has_heartbeat(rough_s, full_log_odds, choice.match.sharpness, values.size / fs_hz):
        return NOTHING
    beats = beats[quality.is_more_than_noise(rough_s, choice.log_odds[beats], candidates.prominence[beats])]
    if beats.size == 0:
        return NOTHING
    if np.median(np.diff(rough_s)) < 60 / not_ecg.MAX_RATE_BPM:
        return NOTHING._replace(refusal=not_ecg.TOO_FAST)
    time_s = timer.times_s(working, candidates.at[beats], choice.match.is_usual[beats])
    if timer.usual_height < MIN_STEPS * resolution(values):
        return NOTHING
    at = np.rint(time_s * fs_hz).astype(np.intp)
    is_real = (at >= 0) & (at < values.size) & ~dead.take(at, mode="clip")
    # Hum that runs into the rails leaves harmonics, which beat against the sampling rate like a pulse.
    is_swamped = (faults.clipped > quality.MAX_CLIPPED_SHARE) & (faults.hum > timer.usual_height)
    is_real &= ~is_swamped.take(time_s.astype(np.intp), mode="clip")
    beats, time_s = beats[is_real], np.maximum(time_s[is_real], 0)
    if not_ecg.is_too_smooth(values, fs_hz, time_s):
        return NOTHING._replace(refusal=not_ecg.TOO_SMOOTH)
    looks_like_beat = scipy.special.expit(LOG_ODDS_SHARE * choice.log_odds)
    confidence = (choice.probability * looks_like_beat)[beats]
    score = np.maximum(choice.probability, looks_like_beat / 2)
    evidence_s = np.sort(time_s)
    is_suggested = (score > MIN_SUGGESTED_SCORE) & ~is_near(candidates.time_s, evidence_s, REFRACTORY_S)
    snr = choice.match.snr[beats]
    evidence = quality.Evidence(evidence_s, choice.log_odds[beats], snr, candidates.is_hiss[beats])
    return _PieceBeats(time_s, confidence, evidence, np.array([candidates.time_s, score])[:, is_suggested])


def _spread(known: Floats) -> float:
    """The standard deviation, but never quite 0, so that rounding errors do not count as hum."""
    return float(known.std() + 1e-6 * np.abs(known).max() + 1e-300) if known.size else 1.0
