import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from processing import kernels
from tests.support import ROOT


@pytest.mark.parametrize("distance", [1, 3, 12])
@pytest.mark.parametrize("size", [0, 2, 5000])
def test_peaks_are_scipys(distance, size):
    rng = np.random.default_rng(size)
    values = np.repeat(rng.normal(size=size), rng.choice([1, 1, 2, 5], size))
    expected = signal.find_peaks(values, height=-0.3, distance=distance)[0]
    np.testing.assert_array_equal(kernels.spaced_peaks(values, -0.3, distance), expected)


def test_tapers_and_filters_are_scipys():
    for size, share in ((3, 1.0), (40, 0.7), (1201, 0.2)):
        np.testing.assert_allclose(kernels.tukey(size, share), signal.windows.tukey(size, share), atol=1e-12)
    np.testing.assert_allclose(kernels.low_pass_taps(33, 0.225), signal.firwin(33, 0.225), atol=1e-12)
    frequency_hz, sections = np.arange(0.5, 100), signal.butter(2, (3, 35), "bandpass", fs=500, output="sos")
    expected = np.abs(signal.sosfreqz(sections, frequency_hz, fs=500)[1]) ** 2
    np.testing.assert_allclose(kernels.band_gain(frequency_hz, 500, 3, 35), expected, atol=1e-9)


@pytest.mark.slow
def test_beats_and_hrv_do_not_load_scipy_signal():
    script = (
        "import sys, numpy; from acquisition.devices.simulated_signals import *; from processing import *;"
        "rr_ms = 1000 * numpy.diff(detect_beats(SimulatedEcg(500, Person()).take(150_000), 500));"
        "print(hrv_indexes(rr_ms)['hf_ms2'] > 0, 'scipy.signal' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split() == ["True", "False"]
