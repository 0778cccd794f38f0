import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from processing import detect_beats, hrv_indexes
from processing.beats.live import LiveDetector
from processing.beats.peaks import snap_to_r_peak
from processing.detect import CLASSIC_DETECTORS, detect
from tests.benchmarks.figures import record_names
from tests.emulators import hearts
from tests.hard_signals import cpsc_score
from tests.support import Score, data, labelled, score, simulated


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
        assert snap_to_r_peak(sign * ecg, 250, true_s[8] + miss_s, true_s[:8]) == pytest.approx(true_s[8], abs=0.002)


def live_beats(values, fs_hz, cuts):
    detector = LiveDetector(fs_hz)
    return [beat_s for piece in np.split(values, cuts) for beat_s in detector.push(piece)]


@given(st.lists(st.integers(0, 3000), max_size=80))
def test_live_beats_do_not_depend_on_the_chunks(cuts):
    ecg, true_s = simulated(12, noise=1)
    found_s = live_beats(ecg, 250, sorted(cuts))
    assert found_s == pytest.approx(live_beats(ecg, 250, []), abs=1e-9)
    assert score(found_s, true_s, [(0, 2), (11.5, 12)]).errors == 0


def total(folder, find):
    records = (labelled(folder, name) for name in record_names(folder))
    return Score.total(score(find(r.millivolts, r.fs_hz), r.beats_s, r.unscored_s) for r in records)


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "min_pct"), [("mitdb", 99.85), ("nstdb", 96.0)])
def test_f1_on_a_whole_database(folder, min_pct):
    assert total(folder, detect_beats).f1_pct >= min_pct


@pytest.mark.slow
def test_live_f1_on_mitdb():
    assert total("mitdb", lambda values, fs_hz: live_beats(values, fs_hz, [])).f1_pct >= 99.5


def test_live_beats_are_marked_within_300_ms():
    truth, detector, delays_s = labelled("mitdb", "100"), LiveDetector(360), []
    for stop in range(7, 60 * 360, 7):
        delays_s += [stop / 360 - beat_s for beat_s in detector.push(truth.millivolts[stop - 7 : stop])]
    assert len(delays_s) > 65
    assert np.percentile(delays_s, 95) < 0.3


@pytest.mark.parametrize("name", CLASSIC_DETECTORS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_papers_detectors(name, sign):
    truth = labelled("mitdb", "100")
    found = detect(sign * truth.millivolts, 360, detector=name)
    assert (found.detector, score(found.time_s, truth.beats_s).f1_pct > 99.5) == (name, True)


@pytest.mark.parametrize("shape", ["usual", "tall T", "tall P", "biphasic", "wide"])
@pytest.mark.parametrize(
    ("name", "bpm"),
    [("sinus", 30), ("sinus", 70), ("sinus", 170), ("fibrillation", 100), ("bigeminy", 65), ("pauses", 60)],
)
def test_awkward_simulated_hearts_are_neither_doubled_nor_smoothed(shape, name, bpm):
    true_s = hearts.rhythm(name, bpm, 90)
    ecg = hearts.draw(true_s, 90, 250, (shape, "ventricular") if name == "bigeminy" else (shape,))
    found_s = detect_beats(ecg, 250)
    assert score(found_s, true_s).errors == 0
    if name in ("sinus", "pauses"):  # in the others a T wave runs into the next beat
        assert np.ptp(found_s - true_s) < 0.004  # the same point of every beat


@pytest.mark.parametrize(("bpm", "seconds"), [(220, 30), (70, 5), (45, 5)])
def test_the_fastest_heart_and_the_shortest_signal(bpm, seconds):
    true_s = hearts.rhythm("sinus", bpm, seconds)
    assert score(detect_beats(hearts.draw(true_s, seconds, 250), 250), true_s).errors == 0


def test_the_pieces_of_a_long_recording_join_up():
    ecg, true_s = simulated(4500, 128.3)
    assert np.ptp(detect_beats(ecg, 128.3)[:-1] - true_s[: len(true_s) - 1]) < 0.002


def test_130_hz_keeps_rmssd():
    ecg = labelled("mitdb", "103").millivolts[: 300 * 360]
    full, slow = detect_beats(ecg, 360), detect_beats(resample_poly(ecg, 13, 36, padtype="line"), 130)
    assert hrv_indexes(np.diff(slow) * 1000)["rmssd_ms"] == pytest.approx(
        hrv_indexes(np.diff(full) * 1000)["rmssd_ms"], abs=1
    )


@pytest.mark.parametrize(
    ("start_s", "end_s", "spoil"),
    [
        (50, 50.003, lambda part: part * np.nan),
        (50, 70, lambda part: part * np.inf),
        (0, 60, lambda part: part * 0),
        (50, 50.01, lambda part: part + 1e9),
        (50, 80, lambda part: np.random.default_rng(0).normal(0, 3, part.size)),
        (10, 110, lambda part: np.random.default_rng(0).normal(0, 0.3, part.size)),
    ],
)
def test_a_fault_costs_only_the_beats_that_it_covers(start_s, end_s, spoil):
    truth = labelled("mitdb", "103")
    ecg, part = truth.millivolts[: 120 * 360] + 1e-4, slice(round(start_s * 360), round(end_s * 360))
    ecg[part] = spoil(ecg[part])
    found = detect(ecg, 360)
    assert score(found.time_s, truth.beats_s, [(start_s - 0.5, end_s + 0.5), (119.8, 9999)]).errors == 0
    assert not found.quality.usable[int(start_s) + 2 : int(end_s) - 2].any()


@pytest.mark.parametrize("gain", [0.05, 0.3, 10])
def test_a_sudden_change_of_gain(gain):
    truth = labelled("mitdb", "103")
    ecg = truth.millivolts[: 120 * 360] * np.repeat([1, gain], 60 * 360)
    assert score(detect_beats(ecg, 360), truth.beats_s, [(119.8, 9999)]).errors <= 1


@pytest.mark.parametrize("stepped", [True, False])
def test_a_heart_rate_series_is_refused(stepped):
    beats_s = hearts.rhythm("sinus", 70, 120)
    rate_bpm, time_s = 60 / np.diff(beats_s), np.arange(30_000) / 250
    series = (
        rate_bpm.take(np.searchsorted(beats_s, time_s), mode="clip")
        if stepped
        else np.interp(time_s, beats_s[1:], rate_bpm)
    )
    with pytest.raises(ValueError, match="series of heart rates"):
        detect_beats(series, 250)


@pytest.mark.parametrize(("noise_s", "noise_mv"), [(540, 0.005), (480, 0.05)])
def test_electrodes_that_go_on_late(noise_s, noise_mv):
    truth = labelled("mitdb", "100")
    ecg = truth.millivolts[: 600 * 360].copy()
    ecg[: noise_s * 360] = np.random.default_rng(0).normal(-0.3, noise_mv, noise_s * 360)
    assert score(detect_beats(ecg, 360), truth.beats_s[truth.beats_s > noise_s], [(599.8, 9999)]).errors <= 1


@pytest.mark.parametrize("fs_hz", [100, 2000])
def test_a_slow_heart_with_no_noise_at_all(fs_hz):
    true_s = hearts.rhythm("sinus", 30, 60)
    assert score(detect_beats(hearts.draw(true_s, 60, fs_hz, noise=0), fs_hz), true_s).errors == 0


def test_every_second_beat_may_be_small():
    ecg = np.loadtxt(data("faults", "ecg_every_second_beat_small.csv"), delimiter=",", skiprows=1)[:, 1]
    assert np.diff(detect_beats(ecg, 130)).mean() == pytest.approx(0.8509, abs=0.002)


def test_p_waves_that_are_not_conducted_are_no_small_beats():
    truth = labelled("mitdb", "231")  # with episodes of 2:1 block
    assert score(detect_beats(truth.millivolts, 360), truth.beats_s).false == 0


def test_lone_wild_samples_are_no_beats():
    truth = labelled("mitdb", "103")
    ecg = truth.millivolts[: 60 * 360].copy()
    ecg[100::251] = 30
    assert score(detect_beats(ecg, 360), truth.beats_s, [(59.8, 9999)]).errors == 0


def test_cpsc2019_has_half_the_errors_of_any_peer():
    assert cpsc_score(detect_beats).errors <= 130  # NeuroKit2, the best of them, makes 260


@pytest.mark.parametrize("shape", ["ventricular", "wide"])
@pytest.mark.parametrize("pattern_s", [(1.1, 0.5), (1.3, 0.5, 0.5)])
def test_wide_beats_are_found_where_they_are_half_of_all_or_more(shape, pattern_s):
    true_s = np.cumsum(np.tile(pattern_s, 30))
    ecg = hearts.draw(true_s, true_s[-1] + 1, 250, ("usual", *[shape] * (len(pattern_s) - 1)))
    assert score(detect_beats(ecg, 250), true_s).errors == 0


def test_small_normal_beats_are_found_in_a_bigeminy_of_large_ones():
    truth = labelled("mitdb", "228")
    found_s = 360 + detect_beats(truth.millivolts[360 * 360 : 390 * 360], 360)
    assert score(found_s, truth.beats_s, [(0, 360.5), (389.5, 9999)]).errors == 0


def test_p_waves_that_are_not_conducted_are_no_beats():
    truth = labelled("mitdb", "231", 1)
    assert score(detect_beats(truth.millivolts, 360), truth.beats_s).errors <= 3
