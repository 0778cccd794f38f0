"""Telling a pulse from the steps of its wearer, which are just as regular and just as alike."""

import numpy as np
import scipy

from processing.arrays import Flags, Floats, running_median

POINTS_PER_CYCLE = 16
MEDIAN_BEATS = 31
MIN_FUNDAMENTAL_SHARE = 0.1  # a pulse has 0.6 or more, and about 0.2 from a sensor that filters it strongly


def follows_gait(shape: Floats, upstrokes: Floats, height: Floats) -> Flags:
    """For each of four or more beats, whether those around it look like steps. `upstrokes` are places in `shape`.

    A pulse rises and falls once in a cycle, so much of its power lies at its own rate. A step shakes the sensor several
    times. Left and right steps also differ, so the more the heights alternate, the more of that power is asked for.
    """
    log_height = np.log(height + 1e-300)
    from_last = np.abs(log_height[2:] - log_height[1:-1])
    from_second_last = np.abs(log_height[2:] - log_height[:-2])
    alternation = np.pad(running_median(from_last - from_second_last, MEDIAN_BEATS), 1, "edge")
    share = np.pad(running_median(_fundamental_share(shape, upstrokes), MEDIAN_BEATS), (0, 1), "edge")
    return np.asarray(share < MIN_FUNDAMENTAL_SHARE + np.maximum(alternation, 0))


def _fundamental_share(shape: Floats, upstrokes: Floats) -> Floats:
    """For each cycle, the share of its power that lies in its first harmonic."""
    phases = np.arange(POINTS_PER_CYCLE) / POINTS_PER_CYCLE
    places = upstrokes[:-1, None] + np.diff(upstrokes)[:, None] * phases
    power = np.abs(scipy.fft.rfft(np.interp(places, np.arange(shape.size), shape))) ** 2
    return np.asarray(power[:, 1] / (power[:, 1:].sum(axis=1) + 1e-300))
