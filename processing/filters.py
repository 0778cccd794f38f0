"""Cleaning of an ECG: band-pass, mains notch and wavelet denoising."""

from functools import cache

import numpy as np
import scipy

from processing.arrays import Floats, interpolate_nans

ECG_BAND_HZ = (0.5, 100.0)
LIVE_ECG_BAND_HZ, LIVE_PULSE_BAND_HZ = (ECG_BAND_HZ[0], 40.0), (0.3, 10.0)
MAINS_HZ = (50.0, 60.0)
NOTCH_QUALITY = 25.0  # about 2 Hz wide: room for a sensor's clock to be a little off
MAX_EDGE_SHARE = 0.45  # of the sampling rate; a filter's edge must stay clear of half of it


@cache
def band_sections(fs_hz: float, low_hz: float, high_hz: float, order: int = 2) -> Floats:
    """The second-order sections of a Butterworth band-pass filter."""
    high_hz = min(high_hz, MAX_EDGE_SHARE * fs_hz)
    return np.asarray(scipy.signal.butter(order, (low_hz, high_hz), "bandpass", fs=fs_hz, output="sos"))


@cache
def notch_sections(fs_hz: float, mains_hz: float) -> Floats:
    """The second-order sections of a mains notch; none if the rate is too low to hold that frequency."""
    if mains_hz >= fs_hz / 2:
        return np.empty((0, 6))
    return np.concatenate(scipy.signal.iirnotch(mains_hz, NOTCH_QUALITY, fs=fs_hz))[None, :]


def filtfilt(sections: Floats, values: Floats, fs_hz: float) -> Floats:
    """Filter forward and back, which moves no peak in time."""
    if len(sections) == 0 or values.size < 2:
        return values
    padding = min(values.size - 1, round(fs_hz))
    return np.asarray(scipy.signal.sosfiltfilt(sections, values, padtype="even", padlen=padding))


def band_pass(values: Floats, fs_hz: float, low_hz: float, high_hz: float) -> Floats:
    """Filter with a zero-phase Butterworth band-pass."""
    return filtfilt(band_sections(fs_hz, low_hz, high_hz), values, fs_hz)


def notch(values: Floats, fs_hz: float, mains_hz: float) -> Floats:
    """Remove the mains frequency with a zero-phase notch."""
    return filtfilt(notch_sections(fs_hz, mains_hz), values, fs_hz)


def likely_mains_hz(values: Floats, fs_hz: float) -> float:
    """Whichever of 50 and 60 Hz stands higher in the spectrum of the signal's slope."""
    amplitude = np.abs(np.fft.rfft(np.diff(values, prepend=values[0])))
    frequency_hz = np.fft.rfftfreq(values.size, 1 / fs_hz)
    return max(MAINS_HZ, key=lambda mains_hz: amplitude[np.abs(frequency_hz - mains_hz) < 1].max(initial=0))


def wavelet_denoise(values: Floats, fs_hz: float) -> Floats:
    """Denoise with db4 wavelets and the soft universal threshold σ √(2 ln N).

    See Donoho and Johnstone 1994, doi:10.1093/biomet/81.3.425.
    Only details above about 20 Hz are shrunk: below lies the body of the QRS complex.
    """
    import pywt

    levels = min(round(np.log2(fs_hz / 40)), pywt.dwt_max_level(values.size, "db4"))
    if levels < 1:
        return values
    approximation, *details = pywt.wavedec(values, "db4", level=levels)
    threshold = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(values.size))
    if threshold == 0:
        return values
    shrunk = [pywt.threshold(detail, threshold, "soft") for detail in details]
    return np.asarray(pywt.waverec([approximation, *shrunk], "db4")[: values.size])


def clean_ecg(values: Floats, fs_hz: float) -> Floats:
    """Apply the mains notch, wavelet denoising and the band-pass; missing samples stay missing.

    Denoising comes before the band-pass, which would empty the finest details that σ is read from.
    """
    cleaned = interpolate_nans(values)
    cleaned = notch(cleaned, fs_hz, likely_mains_hz(cleaned, fs_hz))
    cleaned = band_pass(wavelet_denoise(cleaned, fs_hz), fs_hz, *ECG_BAND_HZ)
    return np.where(np.isfinite(values), cleaned, np.nan)


class RunningFilter:
    """A causal filter fed piece by piece. Its output does not depend on where the pieces are cut."""

    def __init__(self, *sections: Floats) -> None:
        self._sections = np.vstack(sections)
        self._state: Floats | None = None

    def __call__(self, values: Floats) -> Floats:
        if self._state is None:
            # Start as if the first value had always been there, or a large offset would ring for seconds.
            self._state = scipy.signal.sosfilt_zi(self._sections) * values[0]
        filtered, self._state = scipy.signal.sosfilt(self._sections, values, zi=self._state)
        return np.asarray(filtered)


def notched_band(fs_hz: float, low_hz: float, high_hz: float, order: int = 2) -> RunningFilter:
    """A live band-pass with notches at both 50 and 60 Hz, since the signal has not yet shown its mains frequency."""
    notches = (notch_sections(fs_hz, mains_hz) for mains_hz in MAINS_HZ)
    return RunningFilter(band_sections(fs_hz, low_hz, high_hz, order), *notches)


def live_ecg_filter(fs_hz: float) -> RunningFilter:
    """A live filter like that of a bedside monitor: no baseline wander, no hum, nothing above 40 Hz."""
    return notched_band(fs_hz, *LIVE_ECG_BAND_HZ, order=1)


def live_pulse_filter(fs_hz: float) -> RunningFilter:
    """The live filter of a pulse wave."""
    return RunningFilter(band_sections(fs_hz, *LIVE_PULSE_BAND_HZ, order=1))
