"""Power spectra of intervals, one-sided, in ms²/Hz."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Flags, Floats, runs
from processing.hrv.gap_filling import FilledSeries
from processing.hrv.resampling import EvenSeries
from processing.hrv.settings import Detrending, FrequencyBand, HrvSettings, SpectrumVariant
from processing.kernels import tukey
from processing.messages import Unavailable

TOO_BROKEN = "too many intervals are missing or excluded"
TAPER_S = 30.0
AR_FLOOR = 1e-9  # of the variance, as white noise: without it a pure sine has no width
MIN_MEASURED_SHARE = 0.75  # of a segment's time; with less, HF is over 20 % off in more than a tenth of windows


class Spectrum(NamedTuple):
    """A power spectral density."""

    frequency_hz: Floats
    density: Floats

    def power_ms2(self, band_hz: FrequencyBand) -> float:
        """The power in the band, by trapezoids up to its exact edges."""
        low_hz, high_hz = band_hz
        inside_hz = self.frequency_hz[(self.frequency_hz > low_hz) & (self.frequency_hz < high_hz)]
        grid_hz = np.concatenate([[low_hz], inside_hz, [high_hz]])
        return float(np.trapezoid(np.interp(grid_hz, self.frequency_hz, self.density), grid_hz))

    def peak_hz(self, band_hz: FrequencyBand) -> float:
        """The frequency of the highest density in the band."""
        inside = (self.frequency_hz >= band_hz[0]) & (self.frequency_hz <= band_hz[1])
        if not self.density[inside].any():
            raise Unavailable("the band holds no power")
        return float(self.frequency_hz[inside][self.density[inside].argmax()])


def welch(even: EvenSeries, filled: FilledSeries, settings: HrvSettings) -> Spectrum:
    """The mean of Hann-windowed periodograms of `even`, which is `filled` resampled. Cuts get no weight."""
    size = even.values.size
    wanted = round(settings.welch_window_s * settings.resample_hz)
    length = min(size, wanted)
    if settings.recipe == SpectrumVariant.KUBIOS:
        starts = np.arange(0, size - length + 1, max(1, length // 2))
        points = 2 * math.ceil(wanted / 2)
    else:
        starts = _segment_starts(size, length).round().astype(np.intp)
        points = max(2 * length, 1024)  # fine enough to integrate a narrow peak that lies on a band's edge
    hann = np.hanning(length + 1)[:-1]
    fade = _fade_at_cuts(even.time_s, even.values)
    power, weights = np.zeros(points // 2 + 1), np.zeros(size)
    for part in (slice(start, start + length) for start in starts):
        segment, taper = even.values[part], hann * fade[part]
        if _is_mostly_measured(filled, even.time_s[part]) and taper.any():
            known = np.isfinite(segment)
            level = segment[known].mean() if settings.detrending == Detrending.NONE else 0
            power += np.abs(np.fft.rfft(np.where(known, segment - level, 0) * taper, points)) ** 2
            weights[part] += taper**2
    if not weights.any():
        raise Unavailable(TOO_BROKEN)
    density = 2 * power / weights.sum() / settings.resample_hz
    frequency_hz = np.linspace(0, settings.resample_hz / 2, density.size)
    return Spectrum(frequency_hz, density + filled.lost_density(frequency_hz, even.time_s, weights))


def autoregressive(even: EvenSeries, filled: FilledSeries, settings: HrvSettings) -> Spectrum:
    """The spectrum of an autoregressive model, fitted by Burg's method to every run of samples without a cut.

    Kubios's forward-backward least squares gives nearly the same for a heart, but can be out by a factor of ten in the
    power of a narrow peak, such as paced breathing makes. Burg's model always has the variance of its series.
    """
    order, nyquist_hz = settings.ar_order, settings.resample_hz / 2
    is_known = np.isfinite(even.values)
    if is_known.sum() < 4 * order or not _is_mostly_measured(filled, even.time_s):
        raise Unavailable(TOO_BROKEN)
    variance = float(np.nanvar(even.values))
    if variance == 0:
        return Spectrum(np.linspace(0, nyquist_hz, 2), np.zeros(2))
    forward = backward = even.values - np.nanmean(even.values)
    polynomial, floor = np.ones(1), AR_FLOOR * variance
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        known = np.isfinite(forward + backward)
        if not known.any():
            raise Unavailable(TOO_BROKEN)
        ahead, behind, weights = forward[known], backward[known], _taper(known, settings)
        energy = np.average(ahead**2 + behind**2, weights=weights) + floor * (polynomial @ polynomial)
        reflection = -2 * np.average(ahead * behind, weights=weights) / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        polynomial = np.append(polynomial, 0) + reflection * np.append(0, polynomial[::-1])
        variance *= 1 - reflection**2
    if settings.recipe == SpectrumVariant.KUBIOS:
        variance *= 1 - order / even.values.size

    # A pole's peak can be narrower than any even grid, so each gets points of its own, spaced to its width.
    poles = np.roots(polynomial)
    offsets = np.sinh(np.linspace(-12, 12, 301))
    angles = np.abs(np.angle(poles))[:, None] + np.abs(1 - np.abs(poles))[:, None] * offsets
    angles = np.union1d(np.linspace(0, np.pi, 1025), angles[(angles > 0) & (angles < np.pi)])
    response = np.abs(np.polyval(polynomial, np.exp(1j * angles))) ** 2
    frequency_hz = angles / np.pi * nyquist_hz
    weights = np.zeros(is_known.size)
    weights[is_known] = _taper(is_known, settings)
    lost = filled.lost_density(frequency_hz, even.time_s, weights)
    return Spectrum(frequency_hz, variance / nyquist_hz / response + lost)


def _taper(known: Flags, settings: HrvSettings) -> Floats:
    """Weights that fade the 30 s at each end of a run: abrupt ends make Burg's method shift power between peaks."""
    weights = np.ones(known.size)
    if settings.recipe == SpectrumVariant.FIELDBEAT:
        for start, stop in runs(known):
            share = min(1, 2 * TAPER_S * settings.resample_hz / (stop - start))
            weights[start:stop] = tukey(stop - start + 2, share)[1:-1]
    return weights[known]


def lomb_scargle(filled: FilledSeries, settings: HrvSettings) -> Spectrum:
    """The periodogram of the intervals at their own times, with no spline, averaged over Welch's segments."""
    known = np.isfinite(filled.values)
    time_s, series = filled.time_s[known], filled.values[known]
    fade = _fade_at_cuts(filled.time_s, filled.values)[known]
    if time_s.size < 4:
        raise Unavailable(TOO_BROKEN)
    length_s = min(float(np.ptp(time_s)), settings.welch_window_s)
    frequency_hz = np.arange(1, math.ceil(2.5 * length_s * settings.hf_hz[1]) + 2) / (2 * length_s)
    grid_s = np.arange(time_s[0], time_s[-1] + 1)
    periodograms, weights = [], np.zeros(grid_s.size)
    for start_s in time_s[0] + _segment_starts(float(np.ptp(time_s)), length_s):
        end_s = start_s + length_s
        part = slice(np.searchsorted(time_s, start_s), np.searchsorted(time_s, end_s, "right"))
        if series[part].size > 3 and filled.measured_share(start_s, end_s) >= MIN_MEASURED_SHARE:
            values = (series[part] - series[part].mean()) * fade[part]
            power = scipy.signal.lombscargle(time_s[part] - start_s, values, 2 * np.pi * frequency_hz)
            periodograms.append(2 * power * _spacing_s(time_s[part]) / np.mean(fade[part] ** 2))
            weights[(grid_s >= start_s) & (grid_s <= end_s)] += 1
    if not periodograms:
        raise Unavailable(TOO_BROKEN)
    density = np.mean(periodograms, axis=0) + filled.lost_density(frequency_hz, grid_s, weights)
    return Spectrum(np.append(0, frequency_hz), np.append(0, density))


def _is_mostly_measured(filled: FilledSeries, time_s: Floats) -> bool:
    return time_s.size > 1 and filled.measured_share(time_s[0], time_s[-1]) >= MIN_MEASURED_SHARE


def _fade_at_cuts(time_s: Floats, values: Floats) -> Floats:
    """Weights that fall smoothly to 0 at each cut inside the series, whose edge would leak slow power upwards."""
    fade = np.isfinite(values).astype(np.float64)
    for (start, end), (following, stop) in pairwise(runs(fade > 0).tolist()):
        for part, edge_s in ((slice(start, end), time_s[end - 1]), (slice(following, stop), time_s[following])):
            distance = np.minimum(np.abs(time_s[part] - edge_s) / TAPER_S, 1)
            fade[part] *= np.sin(np.pi / 2 * distance) ** 2
    return fade


def _spacing_s(time_s: Floats) -> float:
    """The mean time from one value to the next, gaps aside."""
    steps_s = np.diff(time_s)
    return float(steps_s[steps_s < 1.9 * np.median(steps_s)].mean())


def _segment_starts(total: float, length: float) -> Floats:
    """Starts of segments that cover the whole and overlap by half or more."""
    return np.linspace(0, total - length, math.ceil(2 * (total - length) / length) + 1, dtype=np.float64)
