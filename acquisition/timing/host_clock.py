"""The computer's clock, against which sensors are timed. Setting the date or the hour does not move it."""

import sys
import time


def now_s() -> float:
    """Seconds on a monotonic clock.

    Unlike `time.monotonic`, it runs on while the computer sleeps, and is finer than 16 ms on Windows.
    """
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    return time.perf_counter()
