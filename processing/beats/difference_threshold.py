"""The difference-threshold detector of Pan et al.'s study of pilots.

A beat is a local maximum, by first and second differences, above min + 0.7 (max - min) of a short window.
Departures: the signal is turned upright first, and of maxima closer than the refractory time the tallest is kept.
"""

import numpy as np
import scipy

from processing.arrays import Floats
from processing.beats.detection import REFRACTORY_S
from processing.beats.peaks import peak_positions
from processing.filters import clean_ecg

WINDOW_S = 2.5  # holds a beat even at 30 bpm
THRESHOLD_SHARE = 0.7


def difference_threshold(values: Floats, fs_hz: float) -> Floats:
    """The beats, in fractions of a sample."""
    cleaned, size = clean_ecg(values, fs_hz), round(WINDOW_S * fs_hz)
    low, high = scipy.ndimage.minimum_filter1d(cleaned, size), scipy.ndimage.maximum_filter1d(cleaned, size)
    if np.median(low + high) < 0:
        cleaned, low, high = -cleaned, -high, -low
    threshold = low + THRESHOLD_SHARE * (high - low)
    peaks, _ = scipy.signal.find_peaks(cleaned, height=threshold, distance=round(REFRACTORY_S * fs_hz))
    return peak_positions(cleaned, peaks, 0, 1.0)
