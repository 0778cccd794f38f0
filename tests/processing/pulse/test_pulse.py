import numpy as np
import pytest
from scipy.signal import resample_poly

from acquisition.devices.simulated_signals import Person, SimulatedPulse
from processing import detect_beats
from processing.arrays import nearest
from processing.detect import detect
from processing.pulse.curves import find_bend
from processing.pulse.lyapunov import false_neighbours_pct, largest_exponent
from tests.emulators.chaos import henon, lorenz
from tests.hard_signals import wrist_record
from tests.support import Score, data, labelled, labelled_pulse, pulse_names, score, with_movement


def neurokit_beats_s(wave, fs_hz):
    import neurokit2

    return neurokit2.ppg_findpeaks(neurokit2.ppg_clean(wave, fs_hz), fs_hz)["PPG_Peaks"] / fs_hz


def shaped(bpm, fs_hz, dicrotic, seconds=60):
    """With a dicrotic wave of that height."""
    time_s, beats_s, scale = (
        np.arange(seconds * fs_hz) / fs_hz,
        np.arange(0.5, seconds - 0.5, 60 / bpm),
        min(1, 70 / bpm),
    )
    since_s = (time_s[:, None] - beats_s) / scale
    bells = ((0, 0.06, 1), (0.12, 0.1, 0.4), (0.33, 0.08, dicrotic))
    wave = sum(height * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2).sum(axis=1) for at_s, width_s, height in bells)
    return wave + np.random.default_rng(0).normal(0, 0.003, wave.size), beats_s


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0, 1.5])
@pytest.mark.filterwarnings("ignore")
def test_on_capnobase_it_makes_at_most_half_of_neurokits_errors(strength):
    ours, theirs = [], []
    for seed, record in enumerate(map(labelled_pulse, pulse_names()), 100):
        wave = with_movement(record.millivolts, 300, seed, strength)
        ours.append(score(detect_beats(wave, 300, kind="ppg"), record.beats_s, record.unscored_s))
        theirs.append(score(neurokit_beats_s(wave, 300), record.beats_s, record.unscored_s))
    assert 2 * Score.total(ours).errors <= Score.total(theirs).errors


def test_at_25_hz_and_upside_down_the_intervals_are_those_at_300_hz():
    for record in map(labelled_pulse, pulse_names()):
        fine_s = detect_beats(record.millivolts, 300, kind="ppg")
        coarse_s = detect_beats(5000 - 7 * resample_poly(record.millivolts, 1, 12), 25, kind="ppg")
        assert np.median(np.abs(np.diff(fine_s) - np.diff(coarse_s[nearest(coarse_s, fine_s)]))) < 0.004


@pytest.mark.slow
@pytest.mark.parametrize("fs_hz", [25, 64, 1000])
@pytest.mark.parametrize(("bpm", "dicrotic"), [(40, 0.3), (55, 0.6), (75, 0.7), (120, 0.4), (180, 0.2)])
def test_a_dicrotic_wave_is_no_beat(fs_hz, bpm, dicrotic):
    wave, beats_s = shaped(bpm, fs_hz, dicrotic)
    assert score(detect_beats(wave, fs_hz, kind="ppg"), beats_s).errors == 0


def test_what_is_no_pulse_gives_no_beats_or_the_reason():
    rng = np.random.default_rng(0)
    for wave in (np.zeros(6000), np.full(6000, np.nan), np.empty(0), rng.normal(size=9), rng.normal(size=30_000)):
        assert detect_beats(wave, 100, kind="ppg").size == 0
    assert detect(rng.normal(size=30_000).cumsum(), 100, "ppg").quality.usable.mean() < 0.05
    with pytest.raises(ValueError, match="20 Hz or more"):
        detect_beats(np.zeros(600), 10, kind="ppg")


@pytest.mark.parametrize("name", ["100", "103", "109", "117", "212"])
def test_an_ecg_offered_as_a_pulse_is_refused(name):
    with pytest.raises(ValueError, match="looks like an ECG"):
        detect_beats(labelled("mitdb", name).millivolts[:43_200], 360, kind="ppg")


@pytest.mark.parametrize("name", ["s3_walk", "s3_run"])
def test_a_wrist_pulse_that_follows_the_steps_is_unusable(name):
    assert detect(wrist_record(name, "ppg").millivolts, 256, "ppg").quality.usable.mean() < 0.1


def test_a_pulse_is_not_taken_for_steps():
    for record in map(labelled_pulse, pulse_names()):
        assert detect(record.millivolts, 300, "ppg").quality.usable.mean() > 0.98
    strongly_filtered = np.loadtxt(data("formats", "pulse_sensor_ppg.csv"), delimiter=",", skiprows=1)[:, 1]
    assert detect(strongly_filtered, 117, "ppg").quality.usable[50:].mean() > 0.8


def test_a_long_pulse_is_found_across_the_borders_of_its_pieces():
    pulse = SimulatedPulse(50, Person(1))
    found_s, true_s = detect_beats(pulse.take(50 * 4500), 50, kind="ppg"), pulse.beat_times_s(4499.5)
    assert score(found_s[found_s < 4499.5], true_s).errors == 0
    assert np.abs(np.diff(found_s[: true_s.size]) - np.diff(true_s))[2:].max() < 0.012


@pytest.mark.slow
@pytest.mark.parametrize("start", [5, 6, 7])
def test_the_exponents_of_the_textbooks(start):
    assert largest_exponent(lorenz(20_000, 0.01, start), 0.01, 4, 10) == pytest.approx(0.906, rel=0.1)
    assert largest_exponent(henon(5000, start / 50), 1, 2, 1) == pytest.approx(0.419, rel=0.1)
    assert largest_exponent(np.sin(2 * np.pi * start / 5.1 * np.arange(3000) / 100), 0.01, 4, 5) == pytest.approx(
        0, abs=0.05
    )


def test_false_neighbours_vanish_at_the_dimension_of_the_henon_map():
    assert (false_neighbours_pct(henon(3000), 1, 3) < 1).tolist() == [False, True, True]


def test_the_bend_is_where_two_lines_meet():
    time_s = np.arange(180.0, 2000, 18)
    assert find_bend(time_s, time_s + 3 * np.maximum(time_s - 900, 0)) == 900
