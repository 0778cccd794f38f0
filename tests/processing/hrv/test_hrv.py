import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.settings.presets import load_preset
from processing import hrv_indexes
from processing.hrv import INDEXES, HrvSettings, Intervals, Window, compute
from processing.hrv.settings import Estimator, SpectrumVariant
from tests import gap_errors
from tests.gap_errors import ectopy, from_beats, gap_errors_pct, long_gap, percentile_pct, short_gaps
from tests.support import data, labelled


def modulated(seconds, *waves, mean_ms=700):
    """Intervals that swing by each (frequency, amplitude), as a function of the time at which they end."""
    time_s, rr_ms = 0.0, []
    while time_s < seconds:
        interval_ms = mean_ms
        for _ in range(4):
            end_s = time_s + interval_ms / 1000
            interval_ms = mean_ms + sum(size * np.sin(2 * np.pi * hz * end_s) for hz, size in waves)
        rr_ms.append(interval_ms)
        time_s += interval_ms / 1000
    return np.array(rr_ms)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("record", ["100", "103", "119", "203", "232"])
def test_agrees_with_neurokit(record):
    nk = pytest.importorskip("neurokit2")
    beats_s = labelled("mitdb", record).beats_s
    rr_ms = np.diff(beats_s) * 1000
    peer_input = {"RRI": rr_ms, "RRI_Time": beats_s[1:]}
    indexes_of = with_preset if record == "232" else hrv_indexes  # its pauses of over 3 s are gaps to a script
    peer, ours = nk.hrv_time(peer_input).iloc[0], indexes_of(rr_ms)
    for key, name in {"mean_rr_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "sdsd_ms": "SDSD"}.items():
        assert ours[key] == pytest.approx(peer[f"HRV_{name}"], rel=1e-3)
    peer = nk.hrv_nonlinear({name: values[:600] for name, values in peer_input.items()}).iloc[0]
    ours = indexes_of(rr_ms[:600])
    assert ours["sd1_ms"] == pytest.approx(peer["HRV_SD1"], rel=1e-3)
    assert ours["sampen_rr"] == pytest.approx(peer["HRV_SampEn"], rel=1e-3)


def test_a_pattern_worked_by_hand():
    # Its steps are +20, +50, +60 and -130, over and over.
    indexes = hrv_indexes([800, 820, 870, 930] * 25 + [800])
    assert (indexes["nn20"], indexes["nn50"], indexes["pnn20_pct"], indexes["pnn50_pct"]) == (75, 50, 75, 50)
    assert indexes["range_rr_ms"] == 130
    assert indexes["rmssd_ms"] == pytest.approx(np.sqrt((20**2 + 50**2 + 60**2 + 130**2) / 4))
    assert indexes["mean_hr_bpm"] == pytest.approx(60000 * 101 / (25 * 3420 + 800))
    assert (indexes["a_pp_pct"], indexes["b_mm_pct"]) == (pytest.approx(100 * 50 / 99), 0)
    assert indexes["sd2_ms"] ** 2 == pytest.approx(2 * indexes["sdnn_ms"] ** 2 - indexes["sdsd_ms"] ** 2 / 2)
    assert indexes["ellipse_ms2"] == pytest.approx(np.pi * indexes["sd1_ms"] * indexes["sd2_ms"])
    assert indexes["sampen_rr"] == pytest.approx(0)


def test_segments_are_five_minutes():
    indexes = hrv_indexes([990, 1010] * 150 + [480, 520] * 300)
    assert indexes["sdann_ms"] == pytest.approx(np.std([1000, 500], ddof=1))
    assert indexes["sdnni_ms"] == pytest.approx(15, rel=0.01)


@pytest.mark.parametrize("seconds", [300, 1000])
def test_a_sine_has_half_its_squared_amplitude_as_power(seconds):
    indexes = hrv_indexes(modulated(seconds, (0.02, 20), (0.1, 40), (0.25, 30)))
    assert [indexes[key] for key in ("vlf_ms2", "lf_ms2", "hf_ms2")] == pytest.approx([200, 800, 450], rel=0.03)
    assert indexes["lf_norm"] + indexes["hf_norm"] == pytest.approx(1)
    assert indexes["lf_pct"] == pytest.approx(100 * 800 / 1450, rel=0.03)


def test_nothing_is_computed_across_a_break():
    indexes = hrv_indexes([np.nan] + [600] * 150 + [np.nan] + [1000] * 150 + [np.inf])
    assert (indexes["rmssd_ms"], indexes["nn50"], indexes["sd1_ms"], indexes["mean_rr_ms"]) == (0, 0, 0, 800)


def test_a_gap_costs_the_spectrum_no_power():
    rr_ms = modulated(300, (0.1, 40))
    rr_ms[200:230] = np.nan
    assert hrv_indexes(rr_ms)["lf_ms2"] == pytest.approx(800, rel=0.05)


@pytest.mark.parametrize("rr_ms", [[], [800], [np.nan] * 50, [800, np.nan] * 300, [800.1] * 500, [0, -1, 800, 900]])
def test_every_index_is_a_number_or_has_a_reason(rr_ms):
    indexes = hrv_indexes(rr_ms)
    assert {key for key, value in indexes.items() if value is None} == set(indexes.reasons) != set()
    assert np.isfinite([value for value in indexes.values() if value is not None]).all()


def test_a_short_window_loses_only_the_indexes_that_need_more():
    indexes = hrv_indexes(modulated(70, (0.25, 30)))
    assert indexes["hf_ms2"] == pytest.approx(450, rel=0.05)
    assert indexes["lf_ms2"] is None
    assert str(indexes.reasons["lf_ms2"]) == "needs 120 s of usable beats"


def test_constant_intervals_have_no_ratios():
    indexes = hrv_indexes([800.1] * 500)
    assert (indexes["sdnn_ms"], indexes["hf_ms2"], indexes["lf_hf"], indexes["sampen_rr"]) == (0, 0, None, None)


def test_only_the_intervals_over_a_range_touch_it():
    touching = Intervals.from_rr([1000] * 5).touching(np.array([[1.0, 2.0], [3.5, 3.6]]))
    assert touching.tolist() == [False, True, False, True, False]


def test_importing_processing_loads_neither_qt_nor_h5py():
    code = "import sys, processing; sys.exit(any(name in sys.modules for name in ('h5py', 'PySide6')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def with_preset(rr_ms, name="default", **changes):
    return compute(Window(Intervals.from_rr(rr_ms), replace(load_preset(name), **changes)))


@pytest.mark.parametrize(("name", "welch_share"), [("sample01_rr.txt", 0.05), ("sample02_rr.txt", 0.01)])
def test_matches_kubios(name, welch_share):
    kubios = json.loads(data("kubios", "expected.json").read_text())["results"][name]
    rr_ms, its_own = np.loadtxt(data("kubios", name)) * 1000, {"detrending_lambda": 256, "welch_window_s": 256}
    ours = with_preset(rr_ms, "kubios", **its_own)
    ours["sampen"], expected = ours["sampen_rr"], kubios["time"] | kubios["nonlinear"]
    close = ("mean_rr_ms", "sdnn_ms", "sd_hr_bpm", "rmssd_ms", "nn50", "sd1_ms", "sd2_ms", "dfa_alpha1", "dfa_alpha2")
    for keys, share in ((close, 0.005), (("apen", "sampen"), 0.01), (("min_hr_bpm", "max_hr_bpm"), 0.02)):
        assert {key: ours[key] for key in keys} == pytest.approx({key: expected[key] for key in keys}, rel=share)
    assert ours["stress_index"] == pytest.approx(kubios["indices"]["stress"], rel=0.06)
    for method, estimator, share in (("welch", Estimator.WELCH, welch_share), ("ar", Estimator.AUTOREGRESSIVE, 0.05)):
        ours = with_preset(rr_ms, "kubios", spectrum=estimator, **its_own)
        for key in ("vlf_ms2", "lf_ms2", "hf_ms2"):
            assert ours[key] == pytest.approx(kubios[method][key], rel=share), (method, key)
        assert ours["hf_peak_hz"] == pytest.approx(kubios[method]["hf_peak_hz"], abs=0.004)


def test_the_kubios_recipes_regression_vector():
    k = np.arange(400)
    ours = with_preset(800 + 40 * np.sin(0.5 * k) + 25 * np.sin(1.3 * k) + 0.25 * k, "kubios")
    expected = {
        "mean_rr_ms": 850.09,
        "sdnn_ms": 33.05,
        "rmssd_ms": 25.48,
        "lf_ms2": 785,
        "hf_ms2": 308.5,
        "dfa_alpha1": 1.278,
    }
    assert {key: ours[key] for key in expected} == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("estimator", Estimator)
@pytest.mark.parametrize("mean_ms", [600, 1000])
@pytest.mark.parametrize("waves", [((0.1, 40), (0.25, 30)), ((0.08, 20), (0.3, 50))])
def test_every_spectrum_gives_known_power_at_the_known_frequency(estimator, mean_ms, waves):
    ours = with_preset(modulated(300, *waves, mean_ms=mean_ms), spectrum=estimator)
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx([size**2 / 2 for _, size in waves], rel=0.03)
    assert [ours["lf_peak_hz"], ours["hf_peak_hz"]] == pytest.approx([hz for hz, _ in waves], abs=0.003)


@pytest.mark.parametrize("estimator", Estimator)
def test_no_spline_or_trend_crosses_a_long_gap(estimator):
    slow, fast = modulated(400, (0.1, 40), mean_ms=1000), modulated(400, (0.1, 40), mean_ms=600)
    ours = with_preset([*slow, 80_000, *fast], "kubios", spectrum=estimator, recipe=SpectrumVariant.FIELDBEAT)
    assert (ours["lf_ms2"], ours["hf_ms2"] < 20) == (pytest.approx(800, rel=0.1), True)


def test_bands_can_be_moved():
    ours = with_preset(modulated(300, (0.5, 10), mean_ms=450), hf_hz=(0.15, 0.8))
    assert ours["hf_ms2"] == pytest.approx(50, rel=0.03)


def test_entropies_equal_a_count_of_every_pair():
    series = np.round(np.cumsum(np.random.default_rng(0).normal(size=2500)) * 3 + 800)
    series[[7, 900, 902]] = np.nan
    within = np.abs(series[:, None] - series) <= 0.2 * np.nanstd(series, ddof=1)
    two = within[:-1, :-1] & within[1:, 1:]
    three = two[:-1, :-1] & within[2:, 2:]
    whole, pairs = three.diagonal(), two.diagonal()
    sampen = np.log((two[:-1, :-1][whole][:, whole].sum() - whole.sum()) / (three.sum() - whole.sum()))
    apen = np.log(two.sum(0)[pairs] / pairs.sum()).mean() - np.log(three.sum(0)[whole] / whole.sum()).mean()
    ours = hrv_indexes(series)
    assert (ours["sampen_rr"], ours["apen"]) == pytest.approx((sampen, apen))


def test_dfa_of_noise_and_of_a_random_walk():
    noise = np.random.default_rng(0).normal(size=20_000)
    assert hrv_indexes(800 + 20 * noise)["dfa_alpha2"] == pytest.approx(0.5, abs=0.04)
    assert hrv_indexes(1000 + np.cumsum(noise))["dfa_alpha2"] == pytest.approx(1.5, abs=0.04)


def test_a_triangular_histogram():
    ours = hrv_indexes(np.repeat(np.arange(91, 110) * 1000 / 128 + 1, 5 * (10 - np.abs(np.arange(-9, 10)))))
    assert (ours["triangular_index"], ours["tinn_ms"]) == (10, 20 * 1000 / 128)


@pytest.mark.parametrize("per_min", [9, 15, 26])
def test_breathing_from_the_r_peaks(per_min):
    beats_s = np.cumsum(modulated(120, (0.1, 30))) / 1000
    noise = np.random.default_rng(0).normal(0, 0.02, beats_s.size)

    def breathing(amplitude):
        return compute(Window(Intervals.from_beats(beats_s, amplitude), HrvSettings()))["breathing_per_min"]

    assert breathing(1 + 0.06 * np.sin(2 * np.pi * per_min / 60 * beats_s) + noise) == pytest.approx(per_min, abs=0.5)
    assert breathing(1 + noise) is None


pieces = st.sampled_from(
    [[800.0] * 90, [np.nan], [0.0], [1e5], [3.0], [700.0, 900.0] * 40, modulated(70, (0.2, 30)).tolist()]
)


@given(st.lists(pieces, max_size=9), st.sampled_from(Estimator), st.sampled_from(["default", "kubios", "pilot"]))
def test_whatever_the_intervals_each_index_is_finite_or_has_a_reason(parts, estimator, preset):
    ours = with_preset([value for part in parts for value in part], preset, spectrum=estimator)
    assert all(key in ours.reasons if value is None else np.isfinite(value) for key, value in ours.items())


@pytest.mark.parametrize("estimator", Estimator)
@pytest.mark.parametrize("odd_ms", [1e-13, 5, 3000, 20_000, 1e12])
def test_one_wild_interval_does_not_swamp_the_spectrum(estimator, odd_ms):
    rr_ms = modulated(300, (0.1, 40))
    rr_ms[200] = odd_ms
    assert with_preset(rr_ms, spectrum=estimator)["tp_ms2"] == pytest.approx(800, rel=0.1)


def small_waves_ms2(rr_ms, preset, estimator):
    """LF and HF of waves of 20 and 10 ms. Even without gaps, a model of order 16 spreads a large slow wave into LF."""
    if estimator != Estimator.AUTOREGRESSIVE:
        return [200, 50]
    whole = with_preset(rr_ms, preset, spectrum=estimator)
    return [whole["lf_ms2"], whole["hf_ms2"]]


def damaged(rr_ms, damage, settings=None):
    return from_beats(settings or HrvSettings())(*damage(rr_ms, np.random.default_rng(0)))


@pytest.mark.parametrize("preset", ["default", "kubios"])
@pytest.mark.parametrize("estimator", Estimator)
@pytest.mark.parametrize("damage", [short_gaps(), short_gaps(6, 3, merged=True), ectopy(0.05), long_gap(30)])
def test_gaps_leak_no_slow_power_into_small_waves(preset, estimator, damage):
    rr_ms = modulated(300, (0.01, 80), (0.1, 20), (0.25, 10))
    ours = damaged(rr_ms, damage, replace(load_preset(preset), spectrum=estimator))
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx(small_waves_ms2(rr_ms, preset, estimator), rel=0.12)


@pytest.mark.parametrize("estimator", Estimator)
def test_a_cut_leaks_no_slow_power(estimator):
    rr_ms = modulated(900, (0.01, 80), (0.1, 20), (0.25, 10))
    ours = with_preset([*rr_ms[:610], rr_ms[610:730].sum(), *rr_ms[730:]], spectrum=estimator)
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx(small_waves_ms2(rr_ms, "default", estimator), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", Estimator)
def test_the_power_that_filling_loses_is_added_back(estimator):
    """White noise cannot be predicted, so without this a fifth of its power would be gone."""
    windows = 800 + 20 * np.random.default_rng(0).normal(size=(20, 375))
    keys = ("hf_ms2", "dfa_alpha1")
    errors = gap_errors_pct(from_beats(HrvSettings(spectrum=estimator)), windows, short_gaps(12, 6), keys)
    assert [errors[key].mean() for key in keys] == pytest.approx([0, 0], abs=5)


@pytest.mark.slow
@pytest.mark.parametrize("route", [gap_errors.from_intervals, from_beats(HrvSettings())])
def test_six_short_gaps_hardly_move_real_indexes(route):
    keys = ("lf_ms2", "hf_ms2", "dfa_alpha1", "dfa_alpha2", "sampen_rr")
    errors = gap_errors_pct(route, gap_errors.windows_ms("slpdb")[::10], short_gaps(), keys)
    assert max(percentile_pct(errors[key]) for key in keys) < 8


def test_a_premature_beat_that_resets_the_rhythm_adds_no_power():
    rr_ms = modulated(300, (0.1, 20), (0.25, 10))
    rr_ms[20::30] *= 0.7
    is_early = np.arange(rr_ms.size) % 30 == 20
    ours = compute(Window(Intervals.from_rr(rr_ms).without(is_early | np.roll(is_early, 1)), HrvSettings()))
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx([200, 50], rel=0.1)


def test_gaps_do_not_bend_detrended_indexes():
    """Detrending takes the slow wave, and leaves the other two with half their squared amplitudes."""
    ours = damaged(modulated(300, (0.005, 80), (0.15, 40), (0.25, 30)), ectopy(0.1), load_preset("kubios"))
    assert ours["sdnn_ms"] == pytest.approx(np.sqrt(800 + 450), rel=0.04)


def test_filled_values_stay_out_of_the_time_domain():
    beat_s, rr_ms = ectopy(0.05)(modulated(300, (0.1, 40), (0.25, 30)), np.random.default_rng(0))
    ours = from_beats(HrvSettings())(beat_s, rr_ms)
    assert ours["sdnn_ms"] == pytest.approx(np.nanstd(rr_ms, ddof=1))
    assert ours["rmssd_ms"] == pytest.approx(np.sqrt(np.nanmean(np.diff(rr_ms) ** 2)))


def test_short_gaps_cost_no_index():
    rr_ms = modulated(275, (0.1, 40), (0.25, 30), mean_ms=1050)
    missing = [set(damaged(rr_ms, short_gaps(count, 3)).reasons) for count in (0, 6)]
    assert missing[0] == missing[1] == {"sdann_ms", "sdnni_ms", "breathing_per_min", "sampen_peak"}


def test_trigeminy_has_a_rate_but_no_differences_and_no_spectrum():
    ours = damaged(modulated(300, (0.1, 40), (0.25, 30)), ectopy(0, every=3))
    assert (ours["mean_rr_ms"], ours["sdnn_ms"]) == pytest.approx((700, np.sqrt(800 + 450)), rel=0.03)
    assert str(ours.reasons["rmssd_ms"]) == "too few intervals adjoin"
    assert {"hf_ms2", "lf_ms2", "dfa_alpha1", "sampen_rr", "min_hr_bpm", "triangular_index"} <= set(ours.reasons)


def test_indexes_that_grow_with_the_count_are_missing_when_gaps_lower_it():
    ours = damaged(modulated(300, (0.1, 40), (0.25, 50)), ectopy(0.15))
    assert {str(ours.reasons[key]) for key in ("nn50", "apen")} == {"excluded intervals would make this index too low"}
    assert None not in (ours["pnn50_pct"], ours["sampen_rr"])


def test_breathing_with_ectopic_beats():
    rng = np.random.default_rng(0)
    beat_s, rr_ms = ectopy(0.08)(modulated(120, (0.1, 30)), rng)
    amplitude = 1 + 0.06 * np.sin(2 * np.pi * 15 / 60 * beat_s) + rng.normal(0, 0.02, beat_s.size)
    ours = compute(Window(Intervals(beat_s, rr_ms, amplitude), HrvSettings()))
    assert ours["breathing_per_min"] == pytest.approx(15, abs=0.5)


def test_lost_signal_is_a_gap_of_its_own_length():
    rr_ms = modulated(300, (0.1, 40))
    steps_ms = np.append(np.diff(rr_ms[:200]), np.diff(rr_ms[214:]))
    ours = hrv_indexes([*rr_ms[:200], rr_ms[200:214].sum(), *rr_ms[214:]])
    assert ours["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(steps_ms**2)))
    assert (ours["lf_ms2"], ours["lf_peak_hz"]) == pytest.approx((800, 0.1), rel=0.02)


@pytest.mark.parametrize("factor", [0.001, 0.1, 10, 1000, 1e6])
def test_values_in_another_unit_give_a_reason_for_every_index(factor):
    ours = hrv_indexes(factor * modulated(300, (0.1, 40)))
    assert ours == {index.key: None for index in INDEXES if not index.needs_signal}
    assert all("milliseconds" in str(ours.reasons[key]) for key in ours)
