"""Finding heartbeats."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Samples
from processing.beats.detection import Detection, check_rate
from processing.beats.pan_tompkins import pan_tompkins
from processing.beats.peaks import heights
from processing.reasons import Unavailable

DETECTORS: dict[str, Callable[[Samples, float], Floats]] = {"pan-tompkins": pan_tompkins}
DEFAULT_DETECTOR = "pan-tompkins"


def detect_beats(signal: ArrayLike, fs_hz: float, kind: str = "ecg") -> Floats:
    """Beat times in seconds, ascending, with sample i at i / fs_hz. NaN marks a missing sample.

    Raises ValueError, with the reason, for input in which beats cannot be sought.
    """
    samples = np.asarray(signal)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise Unavailable("the signal must be one row of numbers")
    return detect(samples, fs_hz, kind).time_s


def detect(samples: Samples, fs_hz: float, kind: str = "ecg", detector: str = DEFAULT_DETECTOR) -> Detection:
    if kind != "ecg":
        raise Unavailable("this version finds beats in an ECG only")
    check_rate(fs_hz)
    time_s = DETECTORS[detector](samples, fs_hz)
    return Detection(detector, time_s, heights(samples, fs_hz, time_s))
