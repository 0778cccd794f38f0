"""One window of intervals, with the quantities that several indexes share."""

from functools import cached_property, partial

import numpy as np

from processing.arrays import Floats, running_median
from processing.hrv import resampling, spectrum
from processing.hrv.entropy import Matches
from processing.hrv.intervals import DECIMALS_MS, Intervals
from processing.hrv.settings import Detrending, Estimator, Settings
from processing.reasons import Unavailable

WILD = 2.5  # times the local median, or that much less
LEAST_FILL = 0.9  # the intervals in a window never quite reach its two ends


class Window:
    """Rates come from the intervals as they are, `rr_ms`; variability from `series_ms`, which may be detrended."""

    def __init__(self, intervals: Intervals, settings: Settings) -> None:
        self.intervals = intervals
        self.settings = settings
        self.rr_ms = _known(intervals.rr_ms)
        self.covered_s = float(self.rr_ms.sum()) / 1000

    def is_same_as(self, other: "Window") -> bool:
        mine, theirs = (vars(window.intervals).values() for window in (self, other))
        return self.settings == other.settings and all(map(partial(np.array_equal, equal_nan=True), mine, theirs))

    def require(self, shortest_s: float, fewest: int) -> None:
        shortest_s = min(shortest_s, self.settings.enough_s)
        if self.rr_ms.size == 0:
            raise Unavailable("no usable signal")
        if self.covered_s < LEAST_FILL * shortest_s:
            raise Unavailable("needs {amount:g} s of usable beats", shortest_s)
        if self.rr_ms.size < fewest:
            raise Unavailable("needs {amount:g} intervals", fewest)

    @cached_property
    def series_ms(self) -> Floats:
        """With NaN at every break."""
        if self.settings.detrending == Detrending.NONE:
            return self.intervals.rr_ms
        series_ms = resampling.at_beats(self._even, self.intervals.end_s, self._smooth_ms) + self.rr_ms.mean()
        if _known(series_ms).size < max(2, self.rr_ms.size / 2):
            raise Unavailable("too few intervals adjoin")
        return np.asarray(series_ms)

    @cached_property
    def values_ms(self) -> Floats:
        return _known(self.series_ms)

    @cached_property
    def _smooth_ms(self) -> Floats:
        """Without pauses and slivers, across which a spline would swing far beyond any interval."""
        series_ms = self.intervals.rr_ms.copy()
        is_wild = np.abs(np.log(self.rr_ms / running_median(self.rr_ms, 31))) > np.log(WILD)
        series_ms[np.isfinite(series_ms)] = np.where(is_wild, np.nan, self.rr_ms)
        if np.isnan(series_ms).all():
            raise Unavailable("too few intervals adjoin")
        return series_ms

    @cached_property
    def _even(self) -> resampling.Even:
        """About the first interval, so that constant intervals give exactly nothing."""
        even = resampling.resample(self.intervals.end_s, self._smooth_ms - self.rr_ms[0], self.settings)
        if self.settings.detrending == Detrending.NONE:
            return even
        return resampling.detrended(even, self.settings.detrending_lambda)

    @cached_property
    def smoothed_hr_bpm(self) -> Floats:
        """Over five beats, as Kubios has it: one odd beat is not the lowest heart rate."""
        rates_bpm = _known(np.convolve(60000 / self.intervals.rr_ms, np.ones(5) / 5, "valid"))
        if rates_bpm.size == 0:
            raise Unavailable("too few intervals adjoin")
        return rates_bpm

    @cached_property
    def rmssd_ms(self) -> float:
        return float(np.sqrt(np.mean(self.steps_ms**2)))

    @property
    def pair_beats_s(self) -> Floats:
        """The beat between the two intervals of each of `pairs_ms`."""
        return self.intervals.end_s[:-1][np.isfinite(np.diff(self.series_ms))]

    @cached_property
    def pairs_ms(self) -> Floats:
        """Rows of (interval, next interval): the points of the Poincaré plot."""
        return _adjoining(self.series_ms)

    @cached_property
    def steps_ms(self) -> Floats:
        return np.round(self.pairs_ms[:, 1] - self.pairs_ms[:, 0], DECIMALS_MS)

    @cached_property
    def sdnn_ms(self) -> float:
        return float((self.values_ms - self.values_ms[0]).std(ddof=1))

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
        segments = [_known(segment) for segment in np.split(self.intervals.rr_ms, cuts)[:-1]]
        segments = [segment for segment in segments if segment.size > 1 and segment.sum() >= 500 * length_s]
        if len(segments) < 2:
            raise Unavailable("needs two segments of {amount:g} s", length_s)
        return segments

    @cached_property
    def spectrum(self) -> spectrum.Spectrum:
        if self.settings.spectrum == Estimator.LOMB_SCARGLE:
            centred_ms = np.where(np.isnan(self._smooth_ms), np.nan, self.series_ms - self.values_ms[0])
            return spectrum.lomb_scargle(self.intervals.end_s, centred_ms, self.settings)
        estimate = spectrum.welch if self.settings.spectrum == Estimator.WELCH else spectrum.autoregressive
        return estimate(self._even.values, self.settings)

    @cached_property
    def vlf_ms2(self) -> float:
        return self.spectrum.power_ms2(self.settings.vlf_hz)

    @cached_property
    def lf_ms2(self) -> float:
        return self.spectrum.power_ms2(self.settings.lf_hz)

    @cached_property
    def hf_ms2(self) -> float:
        return self.spectrum.power_ms2(self.settings.hf_hz)

    @cached_property
    def tp_ms2(self) -> float:
        return self.spectrum.power_ms2((0.0, self.settings.hf_hz[1]))

    def steps_above(self, limit_ms: float) -> int:
        return int(np.count_nonzero(np.abs(self.steps_ms) > limit_ms))

    def same_way_pct(self, sign: int) -> float:
        """Pan's A++ (sign 1) and B-- (sign -1)."""
        step_pairs_ms = _adjoining(np.round(np.diff(self.series_ms), DECIMALS_MS))
        return float(100 * (sign * step_pairs_ms > 0).all(axis=1).mean())

    @cached_property
    def matches(self) -> Matches:
        return self.matches_of(self.series_ms)

    def matches_of(self, series: Floats) -> Matches:
        return Matches.of(series, self.settings.entropy_r_sd)

    @property
    def amplitudes(self) -> Floats:
        """Of the beat that ends each interval, with the same breaks."""
        if np.isnan(self.intervals.amplitude).all():
            raise Unavailable("needs the signal, not only its intervals")
        return np.where(np.isnan(self.intervals.rr_ms), np.nan, self.intervals.amplitude[1:])


def ratio(part: float, whole: float) -> float:
    if whole == 0:
        raise Unavailable("the intervals do not vary")
    return part / whole


def logarithm(value: float) -> float:
    if value == 0:
        raise Unavailable("the intervals do not vary")
    return float(np.log(value))


def _known(series: Floats) -> Floats:
    return series[np.isfinite(series)]


def _adjoining(series: Floats) -> Floats:
    pairs = np.column_stack([series[:-1], series[1:]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 2:
        raise Unavailable("too few intervals adjoin")
    return pairs
