"""A few values that no sensor measured decide neither the kind of a signal nor its beats."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from processing import detect_beats
from processing.pulse.wave import is_pulse_shaped
from tests.support import labelled, labelled_pulse


def excerpt(kind, fs_hz, seconds=30):
    record, rate_hz = (labelled("mitdb", "100"), 360) if kind == "ecg" else (labelled_pulse("0009"), 300)
    return resample_poly(record.millivolts[: seconds * rate_hz], fs_hz, rate_hz, padtype="line")


@pytest.mark.parametrize("times", [1e3, -1e6, 1e12])
@pytest.mark.parametrize("at", [[0], [-1], [0, 1, 2], [310, 777, 778, 1200]], ids=str)
@pytest.mark.parametrize(("kind", "fs_hz"), [("ppg", 50), ("ppg", 300), ("ecg", 125), ("ecg", 360)])
def test_wild_values_change_neither_the_kind_nor_the_beats(kind, fs_hz, at, times):
    clean = excerpt(kind, fs_hz)
    spoilt = clean.copy()
    spoilt[at] = times * np.ptp(clean)
    assert is_pulse_shaped(spoilt[: 6 * fs_hz], fs_hz) == (kind == "ppg")
    assert detect_beats(spoilt, fs_hz, kind) == pytest.approx(detect_beats(clean, fs_hz, kind), abs=0.01)


def test_the_r_waves_of_an_ecg_that_was_mostly_off_are_not_wild():
    true_s = labelled("mitdb", "100").beats_s
    signal = np.append(excerpt("ecg", 100), np.random.default_rng(0).normal(-0.3, 0.002, 60_000))
    beats_s = detect_beats(signal, 100)
    expected_s = true_s[(true_s > 1) & (true_s < 29)]
    assert beats_s[(beats_s > 1) & (beats_s < 29)] == pytest.approx(expected_s, abs=0.03)


@pytest.mark.parametrize("fs_hz", [50, 64, 100, 360])
def test_the_advice_to_choose_the_kind_ecg_is_given_only_where_it_works(fs_hz):
    advice = "Choose the kind ecg" if fs_hz >= 80 else "no usable ECG either"
    with pytest.raises(ValueError, match=advice):
        detect_beats(excerpt("ecg", fs_hz), fs_hz, "ppg")
