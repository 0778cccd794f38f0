"""What is no human ECG gives no heart rate, and what is one is never refused."""

from contextlib import suppress

import numpy as np
import pytest
from scipy import signal

from processing import detect_beats
from processing.beats.not_ecg import is_too_smooth
from processing.detect import detect
from processing.messages import Unavailable
from tests.emulators import hearts
from tests.support import data, labelled, labelled_pulse, pulse_names, score

WIDE_RECORDS = ["102", "107", "109", "111", "207", "214", "217"]  # paced, or with a bundle branch block


def fault(name):
    time_s, values = np.loadtxt(data("faults", name), delimiter=",", skiprows=1).T
    return values, (time_s.size - 1) / time_s[-1]


@pytest.mark.parametrize(("name", "reason"), [("breathing.csv", "too smooth"), ("ecg_400bpm.csv", "over 250 bpm")])
def test_the_known_faults_are_refused_with_the_reason(name, reason):
    with pytest.raises(ValueError, match=reason):
        detect_beats(*fault(name))


@pytest.mark.parametrize("shape", ["sine", "with pauses", "triangle"])
@pytest.mark.parametrize("per_min", [6, 15, 40, 60])
@pytest.mark.parametrize("noise", [0, 0.003])
def test_simulated_breathing_gives_no_beats(shape, per_min, noise):
    with suppress(Unavailable):
        assert detect_beats(hearts.breathing(shape, per_min, 60, 250, noise), 250).size == 0


def test_a_pulse_offered_as_an_ecg_is_refused():
    for record in map(labelled_pulse, pulse_names()):
        with pytest.raises(ValueError, match="choose the kind ppg"):
            detect_beats(record.millivolts[: 60 * 300], 300)
        assert is_too_smooth(record.millivolts, 300, record.beats_s)


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize("name", WIDE_RECORDS)
def test_wide_complexes_from_a_cheap_sensor_are_not_refused(name, channel):
    truth = labelled("mitdb", name, channel)
    blurred = signal.sosfilt(signal.butter(2, 15, fs=360, output="sos"), truth.millivolts[: 120 * 360])
    ecg = signal.resample_poly(blurred, 13, 36) + np.sin(2 * np.arange(120 * 130) / 130)
    assert not is_too_smooth(ecg, 130, truth.beats_s)
    assert detect_beats(ecg, 130).size > 0.8 * np.sum(truth.beats_s < 120)


@pytest.mark.parametrize(("name", "channel", "start_s"), [("207", 0, 70), ("217", 1, 85)])
def test_beats_of_opposite_sign_are_not_refused(name, channel, start_s):
    assert detect_beats(labelled("mitdb", name, channel).millivolts[start_s * 360 :][:3600], 360).size > 9


def test_without_whole_beats_nothing_is_too_smooth():
    assert not is_too_smooth(np.zeros(1000), 250, np.empty(0))
    assert not is_too_smooth(np.full(1000, np.nan), 250, np.array([0.0, 2.0, 9.0]))


@pytest.mark.parametrize("bpm", [260, 300, 400, 500, 600, 700])
@pytest.mark.parametrize("name", ["100", "109", "212"])
def test_a_wrong_sampling_rate_gives_no_fraction_of_the_heart_rate(name, bpm):
    truth = labelled("mitdb", name)
    true_bpm = np.sum(truth.beats_s < 180) / 3
    with pytest.raises(ValueError, match="Check the sampling rate"):
        detect_beats(truth.millivolts[: 180 * 360], 360 * bpm / true_bpm)


@pytest.mark.parametrize("vibration_hz", [5, 11, 17, 25])
def test_a_vibration_is_not_taken_for_a_fast_heart(vibration_hz):
    truth = labelled("mitdb", "103")
    ecg = truth.millivolts[: 60 * 360] + np.sin(2 * np.pi * vibration_hz * np.arange(60 * 360) / 360)
    assert score(detect_beats(ecg, 360), truth.beats_s, [(59.8, 9999)]).errors == 0


@pytest.mark.parametrize("is_first", [True, False])
def test_one_bad_piece_does_not_refuse_a_long_recording(is_first):
    ecg = labelled("mitdb", "100").millivolts[: 1500 * 360]
    breathing = hearts.breathing("triangle", 40, 1600, 360)
    if is_first:
        usable = detect(np.concatenate([breathing, ecg]), 360).quality.usable
    else:
        usable = detect(np.concatenate([ecg, breathing]), 360).quality.usable[::-1]
    assert not usable[:1500].any()
    assert usable[1610:].all()
