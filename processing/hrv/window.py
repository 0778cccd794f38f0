"""One window of intervals, with the quantities that several indexes share."""

from functools import cached_property, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats, running_median
from processing.hrv import resampling, spectrum
from processing.hrv.entropy import Matches
from processing.hrv.gap_filling import FilledSeries, fill_gaps
from processing.hrv.intervals import DECIMALS_MS, ExcludedRuns, Intervals
from processing.hrv.settings import Detrending, Estimator, HrvSettings
from processing.messages import Unavailable

MAX_OUTLIER_RATIO = 2.5  # times the local median, or that much less
MIN_FILL = 0.9  # the intervals in a window never quite reach its two ends
MAX_SHORT_GAP_S = 5.0  # an ectopic beat, or two lost ones
MIN_RUNS = 30  # of adjoining intervals; fewer are too small a sample of a window that gaps have broken up
MIN_SHARE_FOR_COUNTS = 0.85  # of the successive differences
MIN_SHARE_FOR_APEN = 0.55  # of the templates; ApEn is then about 15 % too low


class Window:
    """The intervals of one window, and what the indexes compute from them, each at most once.

    Rates come from the intervals as they are, `rr_ms`; variability from `series_ms`, which may be detrended.
    """

    def __init__(self, intervals: Intervals, settings: HrvSettings) -> None:
        self.intervals = intervals
        self.settings = settings
        self.rr_ms = _known(intervals.rr_ms)
        self.covered_s = float(self.rr_ms.sum()) / 1000

    def is_same_as(self, other: "Window") -> bool:
        """Whether both have the same intervals and settings."""
        mine, theirs = (vars(window.intervals).values() for window in (self, other))
        return self.settings == other.settings and all(map(partial(np.array_equal, equal_nan=True), mine, theirs))

    def require(self, min_duration_s: float, min_intervals: int) -> None:
        """Raises Unavailable unless the window is this long and has this many intervals."""
        min_duration_s = min(min_duration_s, self.settings.enough_s)
        if self.rr_ms.size == 0:
            raise Unavailable("no usable signal")
        length_s, count = self._extent
        if length_s < MIN_FILL * min_duration_s:
            raise Unavailable("needs {amount:g} s of usable beats", amount=min_duration_s)
        if count < min_intervals or self.rr_ms.size < min(min_intervals, 2):
            raise Unavailable("needs {amount:g} intervals", amount=min_intervals)

    @cached_property
    def _gaps(self) -> ExcludedRuns:
        return self.intervals.gaps

    @cached_property
    def _extent(self) -> tuple[float, int]:
        """Usable seconds and intervals. Short gaps thin a window without shortening it, so count for up to half."""
        is_short = self._gaps.length_s <= MAX_SHORT_GAP_S
        gaps_s = min(float(self._gaps.length_s[is_short].sum()), self.covered_s)
        lost = min(int(self._gaps.interval_count[is_short].sum()), self.rr_ms.size)
        return self.covered_s + gaps_s, self.rr_ms.size + lost

    def _require_share(self, found: int, run_length: int, min_share: float) -> None:
        """Raise Unavailable if gaps have left too few runs of adjoining intervals for an index that grows with them."""
        without_gaps = self.rr_ms.size + self._gaps.interval_count.sum() - (run_length - 1)
        if found < min_share * without_gaps:
            raise Unavailable("excluded intervals would make this index too low")

    @cached_property
    def series_ms(self) -> Floats:
        """The intervals, detrended if the settings say so, with NaN at every gap."""
        if self.settings.detrending == Detrending.NONE:
            return self.intervals.rr_ms
        series_ms = np.full(self._smooth_ms.size, np.nan)
        series_ms[np.isfinite(self._smooth_ms)] = self._detrended.values[self._detrended.is_measured]
        series_ms += self.rr_ms.mean()
        if _known(series_ms).size < max(2, self.rr_ms.size / 2):
            raise Unavailable("too few intervals adjoin")
        return series_ms

    @cached_property
    def values_ms(self) -> Floats:
        """`series_ms` without its gaps."""
        return _known(self.series_ms)

    @cached_property
    def _smooth_ms(self) -> Floats:
        """The intervals without pauses and slivers, across which a spline would swing far beyond any interval."""
        series_ms = self.intervals.rr_ms.copy()
        is_outlier = np.abs(np.log(self.rr_ms / running_median(self.rr_ms, 31))) > np.log(MAX_OUTLIER_RATIO)
        series_ms[np.isfinite(series_ms)] = np.where(is_outlier, np.nan, self.rr_ms)
        if np.isnan(series_ms).all():
            raise Unavailable("too few intervals adjoin")
        return series_ms

    @cached_property
    def _filled(self) -> FilledSeries:
        """The gap-filled series less its first interval, so that constant intervals give exactly zero."""
        return fill_gaps(self.intervals, self._smooth_ms - self.rr_ms[0], level_ms=self.rr_ms[0])

    @cached_property
    def _even(self) -> resampling.EvenSeries:
        even = resampling.resample(self._filled.time_s, self._filled.values, self.settings)
        if self.settings.detrending == Detrending.NONE:
            return even
        return resampling.detrended(even, self.settings.detrending_lambda)

    @cached_property
    def _detrended(self) -> FilledSeries:
        """The filled series without its trend, if the settings remove it."""
        if self.settings.detrending == Detrending.NONE:
            return self._filled
        values = resampling.at_beats(self._even, self._filled.time_s, self._filled.values)
        return self._filled.filtered(values, partial(resampling.detrending_gain, settings=self.settings))

    @cached_property
    def filled_series(self) -> FilledSeries:
        """`series_ms` with estimates in its gaps, about any level."""
        if np.isfinite(self.series_ms).all():
            return fill_gaps(self.intervals, self.series_ms)  # keeps a pause, as the time-domain indexes do
        return self._detrended

    @cached_property
    def smoothed_hr_bpm(self) -> Floats:
        """The heart rate over five beats, as Kubios has it: one odd beat is not the lowest heart rate."""
        return np.asarray(_adjoining(60000 / self.intervals.rr_ms, 5, min_count=1) @ np.full(5, 1 / 5))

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
        """The successive differences of the intervals that adjoin."""
        return np.round(self.pairs_ms[:, 1] - self.pairs_ms[:, 0], DECIMALS_MS)

    @cached_property
    def sdnn_ms(self) -> float:
        return float((self.values_ms - self.values_ms[0]).std(ddof=1))

    @cached_property
    def sd1_ms(self) -> float:
        """The spread across the Poincaré plot's diagonal."""
        return float(self.steps_ms.std(ddof=1) / np.sqrt(2))

    @cached_property
    def sd2_ms(self) -> float:
        """The spread along the Poincaré plot's diagonal."""
        variance_ms2 = 2 * self.sdnn_ms**2 - self.sd1_ms**2
        if variance_ms2 < 0:
            raise Unavailable("the intervals alternate too strictly for a long axis")
        return float(np.sqrt(variance_ms2))

    @cached_property
    def segments_ms(self) -> list[Floats]:
        """The intervals of each whole segment that is at least half filled."""
        length_s, first_s = self.settings.segment_s, self.intervals.beat_s[0]
        count = int((self.intervals.beat_s[-1] - first_s) / length_s + 1 - MIN_FILL)
        cuts = np.searchsorted(self.intervals.end_s, first_s + length_s * np.arange(1, count + 1), side="right")
        segments = [_known(segment) for segment in np.split(self.intervals.rr_ms, cuts)[:-1]]
        segments = [segment for segment in segments if segment.size > 1 and segment.sum() >= 500 * length_s]
        if len(segments) < 2:
            raise Unavailable("needs two segments of {amount:g} s", amount=length_s)
        return segments

    @cached_property
    def spectrum(self) -> spectrum.Spectrum:
        """The power spectrum, by the estimator of the settings."""
        if self.settings.spectrum == Estimator.LOMB_SCARGLE:
            return spectrum.lomb_scargle(self._detrended, self.settings)
        estimate = spectrum.welch if self.settings.spectrum == Estimator.WELCH else spectrum.autoregressive
        return estimate(self._even, self._detrended, self.settings)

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
        """The number of successive differences above the limit, as in NN50."""
        self._require_share(self.steps_ms.size, 2, MIN_SHARE_FOR_COUNTS)
        return self._count_steps_above(limit_ms)

    def steps_above_pct(self, limit_ms: float) -> float:
        """The share of successive differences above the limit, as in pNN50."""
        return 100 * self._count_steps_above(limit_ms) / self.steps_ms.size

    def _count_steps_above(self, limit_ms: float) -> int:
        return int(np.count_nonzero(np.abs(self.steps_ms) > limit_ms))

    def same_direction_pct(self, sign: int) -> float:
        """How often the interval grows (sign 1) or shrinks (sign -1) twice running: Pan's A++ and B--."""
        step_pairs_ms = _adjoining(np.round(np.diff(self.series_ms), DECIMALS_MS))
        return float(100 * (sign * step_pairs_ms > 0).all(axis=1).mean())

    @cached_property
    def matches(self) -> Matches:
        return self.matches_of(self.series_ms)

    @property
    def apen(self) -> float:
        """Approximate entropy, which falls with the number of templates."""
        self._require_share(int(self.matches.is_whole.sum()), 3, MIN_SHARE_FOR_APEN)
        return self.matches.approximate_entropy()

    def matches_of(self, series: Floats) -> Matches:
        return Matches.of(series, self.settings.entropy_r_sd)

    @property
    def amplitudes(self) -> Floats:
        """The amplitude of the beat that ends each interval; NaN at every gap."""
        if np.isnan(self.intervals.amplitude).all():
            raise Unavailable("needs the signal, not only its intervals")
        return np.where(np.isnan(self.intervals.rr_ms), np.nan, self.intervals.amplitude[1:])


def ratio(part: float, whole: float) -> float:
    """The quotient. Raises Unavailable for a division by zero."""
    if whole == 0:
        raise Unavailable("the intervals do not vary")
    return part / whole


def logarithm(value: float) -> float:
    """The natural logarithm. Raises Unavailable for zero."""
    if value == 0:
        raise Unavailable("the intervals do not vary")
    return float(np.log(value))


def _known(series: Floats) -> Floats:
    return series[np.isfinite(series)]


def _adjoining(series: Floats, length: int = 2, min_count: int = 2) -> Floats:
    """A row for each run of this many values without a gap."""
    rows = sliding_window_view(np.append(series, np.full(length, np.nan)), length)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if_unbroken = _known(series).size - (length - 1)
    if len(rows) < max(min_count, min(MIN_RUNS, if_unbroken / 2)):
        raise Unavailable("too few intervals adjoin")
    return np.asarray(rows)
