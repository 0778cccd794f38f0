"""The rate at which samples really arrive."""

SETTLING_S = 0.5  # the first bytes come in a burst from the port's buffer
MIN_DURATION_S = 3.0


class RateMeter:
    """Measures the sampling rate of a device that does not state it."""

    def __init__(self) -> None:
        self._first_s: float | None = None
        self._last_s = 0.0
        self._count = 0
        self._measured_s = 0.0

    def add(self, count: int, now_s: float, *, steady: bool) -> None:
        """Note an arrival. Unless it is `steady`, neither its samples nor the wait for them count."""
        if self._first_s is None:
            self._first_s = now_s
        elif steady and self._last_s >= self._first_s + SETTLING_S:
            self._count += count
            self._measured_s += now_s - self._last_s
        self._last_s = now_s

    @property
    def rate_hz(self) -> float | None:
        """The rate so far; None until MIN_DURATION_S have been measured."""
        return self._count / self._measured_s if self._measured_s >= MIN_DURATION_S else None
