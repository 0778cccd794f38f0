"""Beat detection in a whole signal: the choice between ECG and pulse wave, and among the ECG detectors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Progress, Samples, ignore_progress, interpolate_nans, is_near, nearest, tiles
from processing.beats import chunked
from processing.beats.detection import Cause, Detection, check_ecg_rate
from processing.beats.difference_threshold import difference_threshold
from processing.beats.pan_tompkins import pan_tompkins
from processing.beats.peaks import peak_heights
from processing.beats.wild_values import without_wild_values
from processing.messages import Unavailable
from processing.pulse import wave
from processing.pulse.chunked import PulseDetector
from processing.pulse.detector import LooksLikeEcg

Classic = Callable[[Floats, float], Floats]  # from samples without NaN, and their rate, to the positions of beats
CLASSIC_DETECTORS: dict[str, Classic] = {"pan-tompkins": pan_tompkins, "difference-threshold": difference_threshold}
DEFAULT_DETECTOR = chunked.NAME
DETECTORS = (DEFAULT_DETECTOR, *CLASSIC_DETECTORS)
AGREEMENT_S = 0.1


def detect_beats(signal: ArrayLike, fs_hz: float, kind: str = "ecg") -> Floats:
    """Beat times in seconds, ascending, with sample i at i / fs_hz. NaN marks a missing sample.

    A signal without a heartbeat gives no beats. Raises ValueError, with the reason, for one that is not of its kind.
    """
    samples = np.asarray(signal)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise Unavailable("the signal must be one row of numbers")
    return detect(samples, fs_hz, kind).time_s


def detect(
    samples: Samples,
    fs_hz: float,
    kind: str = "ecg",
    detector: str = DEFAULT_DETECTOR,
    progress: Progress = ignore_progress,
) -> Detection:
    """Find the beats of an ECG or a pulse wave, and rate the quality of each second.

    Quality and confidence are the adaptive detector's, whichever finds the beats. A pulse wave has only one detector.
    """
    if kind == "ppg":
        return _detect_pulses(samples, fs_hz, progress)
    if kind != "ecg":
        raise Unavailable("the kind of signal must be ecg or ppg")
    check_ecg_rate(fs_hz)
    ecg_detector = chunked.EcgDetector()
    adaptive = chunked.detect_in_pieces(samples, fs_hz, ecg_detector, progress)
    if ecg_detector.refusal and adaptive.time_s.size == 0:
        raise Unavailable(ecg_detector.refusal)
    if detector == DEFAULT_DETECTOR:
        return adaptive
    if adaptive.time_s.size == 0:
        return replace(adaptive, detector=detector)
    time_s = _in_tiles(CLASSIC_DETECTORS[detector], samples, fs_hz)
    cause = adaptive.quality.cause.take(time_s.astype(np.intp), mode="clip")
    time_s = time_s[~np.isin(cause, (Cause.FLAT, Cause.NO_HEARTBEAT))]
    closest = nearest(adaptive.time_s, time_s)
    confidence = np.where(np.abs(adaptive.time_s[closest] - time_s) < AGREEMENT_S, adaptive.confidence[closest], 0)
    # What the adaptive detector found and this one did not is worth a look.
    missed = ~is_near(adaptive.time_s, time_s, AGREEMENT_S)
    amplitude = np.nan_to_num(peak_heights(samples, fs_hz, time_s))
    suggested = adaptive.time_s[missed], adaptive.confidence[missed]
    return Detection(detector, time_s, amplitude, confidence, adaptive.quality, *suggested)


def _detect_pulses(samples: Samples, fs_hz: float, progress: Progress) -> Detection:
    wave.check_pulse_rate(fs_hz)
    try:
        return chunked.detect_in_pieces(samples, fs_hz, PulseDetector(), progress)
    except LooksLikeEcg as error:
        # The advice to choose the kind ecg is tried first, since a refusal of that may advise the kind ppg.
        if _has_ecg_beats(samples, fs_hz, progress):
            raise
        raise Unavailable(
            "it is too sharp for a pulse wave, and at this rate it is no usable ECG either. Check the channel and the "
            "sampling rate"
        ) from error


def _has_ecg_beats(samples: Samples, fs_hz: float, progress: Progress) -> bool:
    try:
        return detect(samples, fs_hz, "ecg", progress=progress).time_s.size > 0
    except Unavailable:
        return False


def _in_tiles(classic: Classic, samples: Samples, fs_hz: float) -> Floats:
    found = [np.empty(0)]
    for tile in tiles(samples, size=round(600 * fs_hz), margin=round(10 * fs_hz)):
        values = interpolate_nans(without_wild_values(tile.values, fs_hz))
        if np.ptp(values) > 0:
            at = classic(values, fs_hz)
            at = at[np.isfinite(tile.values[np.rint(at).astype(np.intp)])] + tile.first
            found.append(at[(at >= tile.start) & (at < tile.stop)])
    return np.unique(np.concatenate(found)) / fs_hz
