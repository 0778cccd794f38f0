import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing import detect_beats
from processing.beats.live import LiveDetector
from processing.beats.peaks import snap
from tests.support import labelled, score, simulated


@pytest.mark.parametrize("record", ["100", "103", "117", "212"])
def test_finds_the_cardiologists_beats(record):
    truth = labelled("mitdb", record)
    assert score(detect_beats(truth.millivolts, truth.fs_hz), truth.beats_s).f1_pct > 99.8


@pytest.mark.parametrize("fs_hz", [100, 130, 250, 1000, 2000])
def test_times_are_finer_than_a_sample_at_any_rate(fs_hz):
    ecg, true_s = simulated(60, fs_hz)
    np.testing.assert_allclose(detect_beats(ecg, fs_hz), true_s, atol=0.0015)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (1e6, 3e7), (-200, 512)])
def test_polarity_unit_and_offset_change_no_beat(gain, offset):
    ecg, _ = simulated(60, noise=1)
    np.testing.assert_allclose(detect_beats(ecg * gain + offset, 250), detect_beats(ecg, 250), atol=1e-6)


@pytest.mark.parametrize("signal", [[], [1.0], np.zeros(5000), np.full(5000, 512), np.full(5000, np.nan)])
def test_nothing_gives_no_beats(signal):
    assert detect_beats(signal, 250).size == 0


@pytest.mark.parametrize(
    ("signal", "fs_hz", "cause"),
    [(np.zeros(500), 4, "too low"), (np.zeros(500), np.nan, "too low"), (np.zeros((500, 2)), 250, "one row")],
)
def test_refuses_with_the_reason(signal, fs_hz, cause):
    with pytest.raises(ValueError, match=cause):
        detect_beats(signal, fs_hz)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_click_snaps_to_the_peak(sign):
    ecg, true_s = simulated(20)
    for miss_s in (-0.07, 0.02, 0.07):
        assert snap(sign * ecg, 250, true_s[8] + miss_s, true_s[:8]) == pytest.approx(true_s[8], abs=0.002)


def live_beats(values, fs_hz, cuts):
    detector = LiveDetector(fs_hz)
    return [beat_s for piece in np.split(values, cuts) for beat_s in detector.push(piece)]


@given(st.lists(st.integers(0, 3000), max_size=80))
def test_live_beats_do_not_depend_on_the_chunks(cuts):
    ecg, true_s = simulated(12, noise=1)
    found_s = live_beats(ecg, 250, sorted(cuts))
    assert found_s == pytest.approx(live_beats(ecg, 250, []), abs=1e-9)
    assert score(found_s, true_s, [(0, 2), (11.5, 12)]).errors == 0
