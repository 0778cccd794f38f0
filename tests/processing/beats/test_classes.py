"""Beat classes, against cardiologists' labels and simulated hearts whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly, windows

from processing.beats.classes import BeatClass
from tests.benchmarks.hrv_scores import class_scores, from_ecg, scored_names, second_half, series_of
from tests.emulators import hearts
from tests.support import labelled

NORMAL, VENTRICULAR, SUPRAVENTRICULAR, UNKNOWN = BeatClass


def with_early_beats(is_early, bpm=70, early=0.3):
    """Sinus beats, of which those chosen by their number come early by that share of the interval."""
    beats_s = hearts.rhythm("sinus", bpm, 240)
    number = np.arange(beats_s.size)
    chosen = is_early(number) & (number > 2) & (number < beats_s.size - 3)
    return beats_s - chosen * early * 60 / bpm, chosen


def spliced(beats_s, is_ventricular):
    """A simulated rhythm of record 119's real beats, at 360 Hz."""
    truth, offsets = labelled("mitdb", "119"), np.arange(-70, 150)
    ecg = np.random.default_rng(0).normal(0, 0.015, round((beats_s[-1] + 1) * 360))
    for symbol, chosen in (("N", ~is_ventricular), ("V", is_ventricular)):
        at = np.rint(truth.beats_s[truth.symbols == symbol][1:40] * 360).astype(int)
        beat = np.median(truth.millivolts[at[:, None] + offsets], axis=0)
        for beat_s in beats_s[chosen]:
            ecg[round(beat_s * 360) + offsets] += (beat - beat[0]) * windows.tukey(offsets.size, 0.3)
    return ecg


def breathing_heart(seed, rr_s, swing, breath_hz):
    rng, beats_s = np.random.default_rng(seed), [0.5]
    while beats_s[-1] < 300:
        beats_s.append(
            beats_s[-1] + rr_s * (1 + swing * np.sin(2 * np.pi * breath_hz * beats_s[-1]) + rng.normal(0, 0.01))
        )
    return np.array(beats_s)


@pytest.mark.slow
def test_the_ventricular_beats_of_mitdb():
    for names in (scored_names("mitdb"), second_half()):
        sensitivity_pct, precision_pct = class_scores("mitdb", names, from_ecg)["ventricular"]
        assert min(sensitivity_pct, precision_pct) > 94


@pytest.mark.parametrize(("gain", "fs_hz"), [(1, 360), (-200, 360), (1e-3, 130), (1, 1000)])
def test_record_119_at_any_scale_and_rate(gain, fs_hz):
    truth = labelled("mitdb", "119")
    series = series_of(resample_poly(gain * truth.millivolts[: 300 * 360], fs_hz, 360, padtype="line"), fs_hz)
    ventricular_s = series.beats.time_s[series.classes == VENTRICULAR]
    assert ventricular_s == pytest.approx(truth.beats_s[(truth.symbols == "V") & (truth.beats_s < 299.7)], abs=0.1)


def test_the_commonest_shape_need_not_be_the_normal_one():
    beats_s = np.cumsum(np.tile([1.3, 0.5, 0.5], 80))
    ecg = spliced(beats_s, np.arange(beats_s.size) % 3 > 0)
    assert series_of(ecg, 360).classes.tolist() == [NORMAL, VENTRICULAR, VENTRICULAR] * 80


def test_a_shape_that_changes_for_good_stays_normal():
    beats_s = hearts.rhythm("sinus", 70, 240)
    before, after = (hearts.draw(beats_s, 240, 250, (shape,)) for shape in ("usual", "wide"))
    ecg = np.where(np.arange(before.size) < 250 * beats_s[180:182].mean(), before, -after)
    assert (series_of(ecg, 250).classes == NORMAL).all()


@pytest.mark.parametrize("count", [12, 60])
def test_a_run_of_wide_beats_at_a_moderate_rate(count):
    rr_s = np.diff(hearts.rhythm("sinus", 70, 240))
    rr_s[100 : 100 + count] = 0.62
    beats_s = np.cumsum([0.5, *rr_s])
    in_run = np.isin(np.arange(beats_s.size), range(101, 101 + count))
    assert series_of(spliced(beats_s, in_run), 360).classes.tolist() == np.where(in_run, VENTRICULAR, NORMAL).tolist()


@pytest.mark.parametrize(("bpm", "length"), [(50, 1), (70, 2), (70, 8)])
def test_mildly_early_beats_alone_or_in_a_row(bpm, length):
    rr_s = np.diff(breathing_heart(1, 60 / bpm, 0.02, 0.25))
    is_early = np.isin(np.arange(rr_s.size) % 50, range(20, 20 + length)) & (np.arange(rr_s.size) < 200)
    classes = series_of(beats_s=np.cumsum([0, *np.where(is_early, 0.8, 1) * rr_s])).classes
    assert (classes[1:] != NORMAL).tolist() == is_early.tolist()


def test_an_early_beat_of_normal_shape_is_supraventricular():
    beats_s, is_early = with_early_beats(lambda number: number % 20 == 0)
    classes = series_of(hearts.draw(beats_s, 240, 250), 250).classes
    assert classes.tolist() == np.where(is_early, SUPRAVENTRICULAR, NORMAL).tolist()


@pytest.mark.parametrize("every", [2, 3, 4, 25])
@pytest.mark.parametrize(("bpm", "early"), [(55, 0.4), (70, 0.25), (110, 0.2)])
def test_intervals_alone_show_bigeminy_and_trigeminy(every, bpm, early):
    beats_s, is_early = with_early_beats(lambda number: number % every == 0, bpm, early)
    assert np.mean((series_of(beats_s=beats_s).classes != NORMAL) == is_early) > 0.98


def test_the_pause_tells_the_class_where_there_is_no_shape():
    rr_ms = np.diff(hearts.rhythm("sinus", 70, 200)) * 1000
    rr_ms[50] -= 300  # the next interval is an ordinary one
    rr_ms[100:102] += (-300, 300)
    classes = series_of(beats_s=np.cumsum([0, *rr_ms]) / 1000).classes
    assert {int(k): classes[k] for k in np.flatnonzero(classes)} == {51: SUPRAVENTRICULAR, 101: VENTRICULAR}


def test_a_fast_run_is_ectopic_but_the_beats_between_pauses_are_not():
    rr_ms = np.diff(hearts.rhythm("sinus", 70, 300)) * 1000
    rr_ms[50:70] = 380
    rr_ms[150:180] *= 2
    rr_ms[200:230] *= 2
    classes = series_of(beats_s=np.cumsum([0, *rr_ms]) / 1000).classes
    assert np.flatnonzero(classes).tolist() == list(range(51, 71))


@pytest.mark.parametrize(("rr_s", "swing"), [(1.0, 0.12), (1.2, 0.16), (1.4, 0.18)])
@pytest.mark.parametrize("breath_hz", [0.1, 0.17, 0.22, 0.27])
def test_strong_breathing_swings_stay(rr_s, swing, breath_hz):
    beats_s = breathing_heart(0, rr_s, swing, breath_hz)
    for series in (series_of(beats_s=beats_s), series_of(hearts.draw(beats_s, beats_s[-1] + 1, 250), 250)):
        assert not series.classes.any()
        assert series.corrected.rr_ms == pytest.approx(np.diff(beats_s) * 1000, abs=4)


@given(st.lists(st.floats(1, 5000) | st.sampled_from([800.0] * 9 + [400.0, 1600.0]), min_size=1, max_size=150))
def test_whatever_the_intervals_no_nn_interval_touches_an_ectopic_beat(rr_ms):
    series = series_of(beats_s=np.cumsum([0, *rr_ms]) / 1000)
    nn, known = series.corrected, np.isfinite(series.corrected.rr_ms)
    ectopic_s = series.beats.time_s[series.classes != NORMAL]
    assert (np.diff(nn.beat_s) > 0).all()
    assert ((nn.rr_ms[known] >= 200) & (nn.rr_ms[known] <= 3000)).all()
    assert not np.isin([nn.beat_s[:-1][known], nn.end_s[known]], ectopic_s).any()
