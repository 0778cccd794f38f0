"""Finding heartbeats."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Progress, Samples, ignore_progress, interpolate_nans, is_near, nearest, tiles
from processing.beats import chunked
from processing.beats.detection import Cause, Detection, check_rate
from processing.beats.difference_threshold import difference_threshold
from processing.beats.pan_tompkins import pan_tompkins
from processing.beats.peaks import heights
from processing.messages import Unavailable

Classic = Callable[[Floats, float], Floats]  # from whole samples and their rate to places among them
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
    """Quality and confidence are the adaptive detector's, whichever finds the beats. A pulse has one detector."""
    if kind == "ppg":
        return _detect_pulses(samples, fs_hz, progress)
    if kind != "ecg":
        raise Unavailable("the kind of signal must be ecg or ppg")
    check_rate(fs_hz)
    surveyor = chunked.EcgSurveyor()
    surveyed = chunked.survey(samples, fs_hz, surveyor, progress)
    if surveyor.refusal and surveyed.time_s.size == 0:
        raise Unavailable(surveyor.refusal)
    if detector == DEFAULT_DETECTOR:
        return surveyed
    if surveyed.time_s.size == 0:
        return replace(surveyed, detector=detector)
    time_s = _in_tiles(CLASSIC_DETECTORS[detector], samples, fs_hz)
    cause = surveyed.quality.cause.take(time_s.astype(np.intp), mode="clip")
    time_s = time_s[~np.isin(cause, (Cause.FLAT, Cause.NO_HEARTBEAT))]
    twin = nearest(surveyed.time_s, time_s)
    confidence = np.where(np.abs(surveyed.time_s[twin] - time_s) < AGREEMENT_S, surveyed.confidence[twin], 0)
    # What the adaptive detector found and this one did not is worth a look.
    missed = ~is_near(surveyed.time_s, time_s, AGREEMENT_S)
    amplitude = np.nan_to_num(heights(samples, fs_hz, time_s))
    return Detection(
        detector, time_s, amplitude, confidence, surveyed.quality, surveyed.time_s[missed], surveyed.confidence[missed]
    )


def _detect_pulses(samples: Samples, fs_hz: float, progress: Progress) -> Detection:
    from processing.pulse import chunked as pulse_survey
    from processing.pulse import wave

    wave.check_rate(fs_hz)
    return chunked.survey(samples, fs_hz, pulse_survey.PulseSurveyor(), progress)


def _in_tiles(classic: Classic, samples: Samples, fs_hz: float) -> Floats:
    found = [np.empty(0)]
    for tile in tiles(samples, size=round(600 * fs_hz), margin=round(10 * fs_hz)):
        values = interpolate_nans(tile.values)
        if np.ptp(values) > 0:
            at = classic(values, fs_hz)
            at = at[np.isfinite(tile.values[np.rint(at).astype(np.intp)])] + tile.first
            found.append(at[(at >= tile.start) & (at < tile.stop)])
    return np.unique(np.concatenate(found)) / fs_hz
