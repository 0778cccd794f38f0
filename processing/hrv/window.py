"""One window of intervals, with the quantities that several indexes share."""

from functools import cached_property

import numpy as np

from processing.arrays import Floats
from processing.hrv import spectrum
from processing.hrv.entropy import sample_entropy
from processing.hrv.intervals import DECIMALS_MS, Intervals
from processing.hrv.settings import Band, Settings
from processing.reasons import Unavailable

LEAST_FILL = 0.9  # the intervals in a window never quite reach its two ends


class Window:
    def __init__(self, intervals: Intervals, settings: Settings) -> None:
        self.intervals = intervals
        self.settings = settings
        self.series_ms = intervals.rr_ms  # with NaN at every break
        self.rr_ms = _known(self.series_ms)
        self.covered_s = float(self.rr_ms.sum()) / 1000

    def require(self, shortest_s: float, fewest: int) -> None:
        if self.rr_ms.size == 0:
            raise Unavailable("no usable signal")
        if self.covered_s < LEAST_FILL * shortest_s:
            raise Unavailable("needs {amount:g} s of usable beats", shortest_s)
        if self.rr_ms.size < fewest:
            raise Unavailable("needs {amount:g} intervals", fewest)

    @cached_property
    def pairs_ms(self) -> Floats:
        """Rows of (interval, next interval): the points of the Poincaré plot."""
        return _adjoining(self.series_ms)

    @cached_property
    def steps_ms(self) -> Floats:
        return np.round(self.pairs_ms[:, 1] - self.pairs_ms[:, 0], DECIMALS_MS)

    @cached_property
    def sdnn_ms(self) -> float:
        return float(np.round(self.rr_ms - self.rr_ms[0], DECIMALS_MS).std(ddof=1))

    @cached_property
    def sd1_ms(self) -> float:
        return float(self.steps_ms.std(ddof=1) / np.sqrt(2))

    @cached_property
    def sd2_ms(self) -> float:
        variance_ms2 = 2 * self.sdnn_ms**2 - self.sd1_ms**2
        if variance_ms2 < 0:
            raise Unavailable("the intervals alternate too strictly for a long axis")
        return float(np.sqrt(variance_ms2))

    @cached_property
    def segments_ms(self) -> list[Floats]:
        """The intervals of each whole segment that is at least half filled."""
        length_s, first_s = self.settings.segment_s, self.intervals.beat_s[0]
        count = int((self.intervals.beat_s[-1] - first_s) / length_s + 1 - LEAST_FILL)
        cuts = np.searchsorted(self.intervals.end_s, first_s + length_s * np.arange(1, count + 1), side="right")
        segments = [_known(segment) for segment in np.split(self.series_ms, cuts)[:-1]]
        segments = [segment for segment in segments if segment.size > 1 and segment.sum() >= 500 * length_s]
        if len(segments) < 2:
            raise Unavailable("needs two segments of {amount:g} s", length_s)
        return segments

    @cached_property
    def spectrum(self) -> spectrum.Spectrum:
        _, even_ms = spectrum.resample(self.intervals, self.settings.resample_hz)
        return spectrum.welch(np.round(even_ms - self.rr_ms[0], DECIMALS_MS), self.settings)

    def power_ms2(self, band_hz: Band) -> float:
        return self.spectrum.power_ms2(band_hz)

    @cached_property
    def vlf_ms2(self) -> float:
        return self.power_ms2(self.settings.vlf_hz)

    @cached_property
    def lf_ms2(self) -> float:
        return self.power_ms2(self.settings.lf_hz)

    @cached_property
    def hf_ms2(self) -> float:
        return self.power_ms2(self.settings.hf_hz)

    @cached_property
    def tp_ms2(self) -> float:
        return self.power_ms2((0.0, self.settings.hf_hz[1]))

    def steps_above(self, limit_ms: float) -> int:
        return int(np.count_nonzero(np.abs(self.steps_ms) > limit_ms))

    def same_way_pct(self, sign: int) -> float:
        """Pan's A++ (sign 1) and B-- (sign -1)."""
        step_pairs_ms = _adjoining(np.round(np.diff(self.series_ms), DECIMALS_MS))
        return float(100 * (sign * step_pairs_ms > 0).all(axis=1).mean())

    def entropy(self, series: Floats) -> float:
        return sample_entropy(series, self.settings.entropy_r_sd)

    @property
    def amplitudes(self) -> Floats:
        """Of the beat that ends each interval, with the same breaks."""
        if np.isnan(self.intervals.amplitude).all():
            raise Unavailable("needs the signal, not only its intervals")
        return np.where(np.isnan(self.series_ms), np.nan, self.intervals.amplitude[1:])


def ratio(part: float, whole: float) -> float:
    if whole == 0:
        raise Unavailable("the intervals do not vary")
    return part / whole


def _known(series: Floats) -> Floats:
    return series[np.isfinite(series)]


def _adjoining(series: Floats) -> Floats:
    pairs = np.column_stack([series[:-1], series[1:]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 2:
        raise Unavailable("too few intervals adjoin")
    return pairs
