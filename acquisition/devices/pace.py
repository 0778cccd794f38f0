"""The clock of a device that is only software."""

import time

from acquisition.devices.device import POLL_S

LONGEST_STEP_S = 10.0  # bounds a block however high the speed


class Pace:
    """Paces a replay or the simulator at `speed` times real time."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._began_s: float | None = None
        self._reached_s = 0.0

    def wait(self) -> float:
        """Pause briefly, then give the signal time up to which samples are due."""
        if self._began_s is None:
            self._began_s = time.monotonic()
        time.sleep(POLL_S)
        self._reached_s = min((time.monotonic() - self._began_s) * self._speed, self._reached_s + LONGEST_STEP_S)
        return self._reached_s
