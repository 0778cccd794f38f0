import numpy as np
import pytest

from processing import filters
from tests.support import simulated

FS_HZ = 500
TIME_S = np.arange(20 * FS_HZ) / FS_HZ


def sine(frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * TIME_S)


def middle_rms(values):
    return np.sqrt(np.mean(values[2 * FS_HZ : -2 * FS_HZ] ** 2))


def test_band_pass_keeps_its_band_in_place_and_drops_the_rest():
    assert middle_rms(filters.band_pass(sine(10) + sine(0.1) + sine(220) + 7, FS_HZ, 0.5, 100) - sine(10)) < 0.01


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_mains_is_found_and_notched(mains_hz):
    values = sine(10) + sine(mains_hz)
    assert filters.likely_mains_hz(values, FS_HZ) == mains_hz
    assert middle_rms(filters.notch(values, FS_HZ, mains_hz) - sine(10)) < 0.01


def test_wavelet_denoising_halves_white_noise():
    ecg, _ = simulated(20, FS_HZ)
    noise = np.random.default_rng(0).normal(0, 0.08, ecg.size)
    assert middle_rms(filters.wavelet_denoise(ecg + noise, FS_HZ) - ecg) < 0.55 * middle_rms(noise)


def test_cleaning_moves_no_peak_and_keeps_holes():
    ecg, beats_s = simulated(20, FS_HZ, noise=1)
    ecg[100:110] = np.nan
    cleaned = filters.clean_ecg(ecg, FS_HZ)
    assert np.flatnonzero(np.isnan(cleaned)).tolist() == list(range(100, 110))
    for at in np.rint(beats_s[1:-1] * FS_HZ).astype(int):
        assert abs(cleaned[at - 25 : at + 26].argmax() - 25) <= 2
