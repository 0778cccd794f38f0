"""What every detector is given and gives."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.reasons import Unavailable

LOWEST_RATE_HZ = 80.0  # below this a QRS complex is a handful of samples
REFRACTORY_S = 0.2  # no heart beats twice within this


@dataclass(frozen=True, eq=False)
class Detection:
    detector: str
    time_s: Floats
    amplitude: Floats  # of the R peak over its surroundings, in the signal's unit


def check_rate(fs_hz: float) -> None:
    if not (np.isfinite(fs_hz) and fs_hz >= LOWEST_RATE_HZ):
        raise Unavailable("the sampling rate is too low for an ECG, which needs {amount:g} Hz or more", LOWEST_RATE_HZ)
