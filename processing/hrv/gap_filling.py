"""Estimates of the values in gaps, for the methods that need an unbroken series: spectra, detrending and DFA.

A gap gets its conditional mean under an autoregressive model of the surrounding beats. Intervals must also add up to
the length of their gap. That mean is smoother than a heart, so the power that it lacks is kept beside it, for the
methods to add back.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, Floats, Ints, interpolate_nans, running_median, runs
from processing.hrv.intervals import Intervals
from processing.kernels import tukey

MAX_FILLED_GAP_S = 75.0  # a quarter of a standard window; a longer gap cuts the series
MAX_ORDER = 16
MIN_VALUES_PER_COEFFICIENT = 6
ITERATIONS = 3
BLOCK_BEATS = 400  # about 5 min share a model, since the rhythm changes over a day
CYCLES_PER_BEAT = np.fft.rfftfreq(1024)
NOISE_FLOOR = 1e-6  # of the variance: without it a pure sine has no model
# A gap whose length is further than this from the prediction holds a pause, or a premature beat that reset the rhythm.
MAX_LENGTH_ERROR_SD = 8.0
MAX_LENGTH_ERROR_AFTER_PREMATURE_SD = 2.0


class LostPower(NamedTuple):
    """What the filled values of one block lack."""

    time_s: Floats
    variance: Floats  # of the error of each filled value
    energy: Floats  # the expected squared Fourier transform of the errors, at CYCLES_PER_BEAT
    interval_s: float

    @property
    def frequency_hz(self) -> Floats:
        return np.asarray(CYCLES_PER_BEAT / self.interval_s, dtype=np.float64)


class FilledSeries(NamedTuple):
    """A series with its gaps filled: one value for each beat, including the beats that were lost."""

    time_s: Floats
    values: Floats  # NaN where the series is cut
    is_measured: Flags
    lost: list[LostPower]

    def filtered(self, values: Floats, power_gain: Callable[[Floats], Floats]) -> "FilledSeries":
        """The same beats after a filter, which gave these values and has this gain at each frequency in Hz."""
        lost = [block._replace(energy=block.energy * power_gain(block.frequency_hz)) for block in self.lost]
        return self._replace(values=values, lost=lost)

    def measured_share(self, start_s: float, end_s: float) -> float:
        """The share of the time from start to end that lies in measured intervals."""
        first = np.searchsorted(self.time_s, start_s, "right")
        stop = np.searchsorted(self.time_s, end_s, "left") + 1
        lengths_s = np.diff(np.minimum(self.time_s[first:stop], end_s), prepend=start_s)
        return float(lengths_s @ self.is_measured[first:stop]) / (end_s - start_s)

    def lost_density(self, frequency_hz: Floats, grid_s: Floats, weights: Floats) -> Floats:
        """The one-sided density that filling takes from a spectrum with these weights on an even grid of times."""
        density = np.zeros(frequency_hz.size)
        total_weight_s = np.trapezoid(weights, grid_s)
        for block in self.lost:
            weight = np.average(np.interp(block.time_s, grid_s, weights), weights=block.variance)
            energy = np.interp(frequency_hz, block.frequency_hz, block.energy, right=0)
            density += 2 * block.interval_s**2 * energy * weight / total_weight_s
        return density

    def lost_autocovariance(self) -> Floats:
        """The autocovariance that filling takes from the series, by lag in beats."""
        energy = sum((block.energy for block in self.lost), np.zeros(CYCLES_PER_BEAT.size))
        return np.fft.irfft(energy)[: CYCLES_PER_BEAT.size] / np.count_nonzero(np.isfinite(self.values))


class _Beats(NamedTuple):
    """A series with a NaN for each sinus beat of a gap."""

    time_s: Floats
    values: Floats
    is_cut: Flags
    max_length_error_sd: Floats  # of the gap that the beat is in
    is_guessed: Flags  # the length of that gap is only a guess


def fill_gaps(intervals: Intervals, values: Floats, level_ms: float | None = None) -> FilledSeries:
    """Fills the NaN of `values`, which has one value for each interval. Gaps at either end stay as they are.

    If the values are the intervals themselves less some level, give that level: each gap's length is then used too.
    """
    beats = _with_lost_beats(intervals.without(np.isnan(values)), values)
    is_measured = np.isfinite(beats.values)
    filled, lost = beats.values.copy(), []
    for context, block in _blocks(is_measured, beats.is_cut):
        if is_measured[block].all():
            continue
        nearby = _Beats._make(column[context] for column in beats)
        missing = np.flatnonzero(np.isnan(nearby.values))
        if np.nanmin(nearby.values) == np.nanmax(nearby.values):
            filled[context] = interpolate_nans(nearby.values)
            continue
        estimates, covariance = _estimate(nearby.values, missing)
        if level_ms is not None:
            shifts_ms, covariance = _fit_lengths(nearby, estimates + level_ms, covariance)
            estimates += shifts_ms
        positions = missing + context.start
        in_block = (positions >= block.start) & (positions < block.stop)
        at, covariance = positions[in_block], covariance[np.ix_(in_block, in_block)]
        filled[at] = estimates[in_block]
        interval_s = float(np.diff(nearby.time_s).mean())
        lost.append(LostPower(beats.time_s[at], covariance.diagonal().copy(), _energy(covariance, at), interval_s))
    time_s = beats.time_s
    if level_ms is not None:  # a gap of unknown length lasts as long as the intervals that were estimated for it
        excess_s = (filled + level_ms) / 1000 - np.diff(time_s, prepend=np.nan)
        time_s = time_s + np.nancumsum(np.where(beats.is_guessed, excess_s, 0))
    return FilledSeries(time_s, filled, is_measured, lost)


def _with_lost_beats(intervals: Intervals, values: Floats) -> _Beats:
    """The series with each gap's beats evenly spaced, since those recorded in it need not be on the sinus grid."""
    gaps = intervals.gaps
    is_inner = (gaps.start > 0) & (gaps.stop < values.size)
    is_filled = is_inner & (gaps.length_s <= MAX_FILLED_GAP_S)
    last = gaps.stop - 1  # a gap's last interval stands for all of it
    repeats = np.isfinite(values).astype(np.intp)
    repeats[last] = np.where(is_filled, gaps.interval_count, 1)
    step_s, max_error_sd = np.zeros((2, values.size))
    step_s[last] = gaps.length_s / np.maximum(gaps.interval_count, 1)
    max_error_sd[last] = np.where(gaps.starts_early, MAX_LENGTH_ERROR_AFTER_PREMATURE_SD, MAX_LENGTH_ERROR_SD)
    is_cut, is_guessed = np.zeros((2, values.size), dtype=bool)
    is_cut[last] = ~is_filled
    is_guessed[last] = ~gaps.is_timed
    source = np.repeat(np.arange(values.size), repeats)
    steps_to_end = np.cumsum(repeats)[source] - 1 - np.arange(source.size)
    time_s = intervals.end_s[source] - steps_to_end * step_s[source]
    return _Beats(time_s, values[source], is_cut[source], max_error_sd[source], is_guessed[source])


def _blocks(is_measured: Flags, is_cut: Flags) -> Iterator[tuple[slice, slice]]:
    """Each block with the beats around it, and alone. Neither ends inside a gap."""
    for start, stop in runs(~is_cut).tolist():
        measured = start + np.flatnonzero(is_measured[start:stop])
        count = max(1, round((stop - start) / BLOCK_BEATS))
        edges = measured[np.searchsorted(measured, np.linspace(start, stop - 1, count + 1))]
        for first, last in pairwise(edges.tolist()):
            before = measured[np.searchsorted(measured, first - MAX_ORDER)]
            after = measured[np.searchsorted(measured, last + MAX_ORDER, "right") - 1]
            yield slice(before, after + 1), slice(first, last)


def _estimate(values: Floats, missing: Ints) -> tuple[Floats, Floats]:
    """The conditional mean and covariance of the missing values, by expectation-maximisation from straight lines."""
    level = np.nanmean(values)
    series = _without_spikes(values - level)
    covariance = np.zeros((missing.size, missing.size))
    order = min(MAX_ORDER, 1 + (values.size - missing.size) // MIN_VALUES_PER_COEFFICIENT)
    taper = tukey(values.size + 2, 0.2)[1:-1]
    taper /= np.linalg.norm(taper)
    pair_weights, lags = np.outer(taper[missing], taper[missing]), _lags(missing)
    # What lies beyond the ends is unknown too; the model would otherwise take it for the mean.
    is_unknown = np.pad(np.isnan(values), order, constant_values=True)
    unknown, inner = np.flatnonzero(is_unknown), slice(order, -order)
    unknown_lags = np.minimum(_lags(unknown), order + 1)
    measured = np.where(is_unknown, 0, np.pad(values - level, order))
    for _ in range(ITERATIONS):
        tapered = series * taper
        autocovariance = np.correlate(np.append(tapered, np.zeros(order)), tapered)
        autocovariance += _sum_by_lag(covariance * pair_weights, lags, order + 1)
        kernel = _inverse_autocovariance(autocovariance)
        precision = np.append(kernel[order:], 0)[unknown_lags]
        covariance = np.linalg.inv(precision)[inner]
        series[missing] = -covariance @ np.convolve(measured, kernel, "same")[unknown]
        covariance = covariance[:, inner]
    return series[missing] + level, covariance


def _without_spikes(values: Floats) -> Floats:
    """The series with spikes clipped and lines over its gaps. One odd beat would make the model predict nothing."""
    series = interpolate_nans(values)
    limit = 2 * np.percentile(np.abs(np.diff(values[np.isfinite(values)])), 75)
    if limit == 0:
        return series
    median = running_median(series, 5)
    return np.asarray(np.clip(series, median - limit, median + limit))


def _fit_lengths(beats: _Beats, estimates_ms: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The shifts that make the estimates add up to each known length of a gap, and the covariance that remains."""
    is_missing = np.isnan(beats.values)
    start, stop = runs(is_missing & ~beats.is_guessed).T
    missing = np.flatnonzero(is_missing)
    sums = ((missing >= start[:, None]) & (missing < stop[:, None])).astype(np.float64)  # a row for each gap
    errors_ms = 1000 * (beats.time_s[stop - 1] - beats.time_s[start - 1]) - sums @ estimates_ms
    with_sums = sums @ covariance
    between_sums = with_sums @ sums.T
    # What an error has beyond its limit counts as noise, so a length that does not fit fades out of the estimate.
    variances = between_sums.diagonal()
    noise = np.maximum(errors_ms**2 - beats.max_length_error_sd[start] ** 2 * variances, NOISE_FLOOR * variances)
    gain = np.linalg.solve(between_sums + np.diag(noise), with_sums).T
    return gain @ errors_ms, covariance - gain @ with_sums


def _inverse_autocovariance(autocovariance: Floats) -> Floats:
    """A row of the inverse covariance matrix of the Yule-Walker model, from lag -order to +order."""
    column = autocovariance.copy()
    column[0] *= 1 + NOISE_FLOOR
    polynomial = np.append(1, -np.linalg.solve(column[_lags(np.arange(column.size - 1))], column[1:]))
    return np.asarray(np.correlate(polynomial, polynomial, "full") / (polynomial @ column))


def _energy(covariance: Floats, positions: Ints) -> Floats:
    by_lag = _sum_by_lag(covariance, _lags(positions), CYCLES_PER_BEAT.size)
    return np.maximum(np.fft.hfft(by_lag)[: CYCLES_PER_BEAT.size], 0)


def _lags(positions: Ints) -> Ints:
    return np.asarray(np.abs(positions[:, None] - positions))


def _sum_by_lag(covariance: Floats, lags: Ints, size: int) -> Floats:
    """The sum of each diagonal on one side of the matrix, as if it had a row for every beat."""
    sums = np.bincount(lags.ravel(), covariance.ravel(), size)[:size].astype(np.float64)
    sums[1:] /= 2
    return sums
