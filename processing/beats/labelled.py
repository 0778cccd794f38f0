"""Beats that came with a file, in place of a detector's."""

import numpy as np

from processing.arrays import Flags, Floats, Samples
from processing.beats.detection import Detection
from processing.beats.peaks import peak_heights

NAME = "file"
MIN_SHARE = 0.5  # of the beats that the detector finds; fewer are a few examples, not the beats of the recording


def with_labels(found: Detection, samples: Samples, fs_hz: float, time_s: Floats, is_ectopic: Flags) -> Detection:
    """The file's beats in place of those found, unless they are too few. The signal quality stays the detector's."""
    beats_s = np.unique(time_s[(time_s >= 0) & (time_s * fs_hz <= len(samples) - 1)])
    if beats_s.size < max(MIN_SHARE * found.time_s.size, 1):
        return found
    amplitude = np.nan_to_num(peak_heights(samples, fs_hz, beats_s))
    ectopic_s = np.sort(time_s[is_ectopic])
    return Detection(NAME, beats_s, amplitude, np.ones(beats_s.size), found.quality, ectopic_s=ectopic_s)
