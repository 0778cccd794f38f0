import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.hrv import HrvSettings, Intervals
from processing.hrv.correction import ManualEdits, correct
from processing.hrv.lipponen import Label
from processing.hrv.settings import Correction
from tests.benchmarks.figures import correction_shares
from tests.emulators import hearts

BEATS_S = hearts.rhythm("sinus", 70, 200)
TRUE_MS = np.diff(BEATS_S) * 1000


def corrected(beats_s, method=Correction.LIPPONEN, placed=(), ectopic=(), emptied=(), approved=()):
    given_intervals, each = Intervals.from_beats(beats_s, np.ones(beats_s.size)), np.arange(beats_s.size)
    of_beats = (np.isin(each, chosen) for chosen in (placed, (), ectopic))
    edits = ManualEdits(*of_beats, np.isin(each[:-1], emptied), np.isin(each[:-1], approved))
    intervals, labels, _ = correct(given_intervals, HrvSettings(correction=method), edits)
    return intervals.rr_ms, {int(k): Label(labels[k]) for k in np.flatnonzero(labels)}


def early(by_s=0.3):
    return BEATS_S - by_s * (np.arange(BEATS_S.size) == 100)


@pytest.mark.parametrize(
    ("beats_s", "labels"),
    [
        (BEATS_S, {}),
        (early(), {100: Label.ECTOPIC}),
        (np.delete(BEATS_S, 100), {100: Label.MISSED}),
        (np.insert(BEATS_S, 100, BEATS_S[100] - 0.3), {100: Label.EXTRA}),
    ],
)
def test_each_kind_is_named_and_corrected(beats_s, labels):
    rr_ms, found = corrected(beats_s)
    assert found == labels
    np.testing.assert_allclose(rr_ms, TRUE_MS, atol=60)
    np.testing.assert_allclose(np.delete(rr_ms, [99, 100]), np.delete(TRUE_MS, [99, 100]))


def test_two_missed_beats_are_a_gap():
    rr_ms, _ = corrected(np.delete(BEATS_S, [100, 101]))
    assert np.flatnonzero(np.isnan(rr_ms)).tolist() == [99]


def test_a_missed_beat_among_constant_intervals():
    rr_ms, labels = corrected(np.delete(np.arange(200) * 0.8, 50))
    assert (set(rr_ms), labels) == ({800}, {50: Label.MISSED})


def test_the_threshold_method():
    rr_ms, labels = corrected(early(), Correction.THRESHOLD)
    assert labels == {100: Label.SHORT, 101: Label.LONG}
    np.testing.assert_allclose(rr_ms, TRUE_MS, atol=60)
    assert corrected(early(0.1), Correction.THRESHOLD)[1] == {}


@pytest.mark.parametrize("method", [Correction.LIPPONEN, Correction.THRESHOLD, Correction.NONE])
def test_a_persons_decision_stands(method):
    rr_ms, labels = corrected(early(), method, placed=[100])
    assert (labels, rr_ms[99]) == ({}, pytest.approx(TRUE_MS[99] - 300))
    rr_ms, labels = corrected(np.delete(BEATS_S, 100), method, emptied=[99])
    assert (labels, rr_ms.size, np.isnan(rr_ms[99])) == ({}, TRUE_MS.size - 1, True)
    rr_ms, labels = corrected(early(0.1), method, placed=[100], ectopic=[100])
    assert (labels, rr_ms[99]) == ({100: Label.ECTOPIC}, pytest.approx(TRUE_MS[99], abs=60))


@given(st.lists(st.floats(1, 5000) | st.sampled_from([800.0] * 9 + [400.0, 1600.0, np.nan]), max_size=150))
def test_any_intervals_stay_in_order_and_gaps_stay_gaps(rr_ms):
    given_intervals = Intervals.from_rr(rr_ms)
    intervals, *_ = correct(
        given_intervals, HrvSettings(correction=Correction.LIPPONEN), ManualEdits.none(given_intervals)
    )
    assert (np.diff(intervals.beat_s) > 0).all()
    assert not (intervals.rr_ms <= 0).any()
    assert np.isnan(intervals.rr_ms).sum() >= np.isnan(given_intervals.rr_ms).sum()


def test_on_the_annotations_of_sinus_records():
    shares = correction_shares()
    assert shares.found_pct >= 96
    assert shares.flagged_pct < 0.5


def test_a_deep_breath_is_not_a_missed_beat():
    rr_ms = 1000 + 130 * np.sin(0.9 * np.arange(200))
    rr_ms[100] = 1350
    assert Label.MISSED not in corrected(np.cumsum(rr_ms) / 1000)[1].values()


def test_a_pause_that_holds_no_beat_is_not_split_but_is_no_normal_interval_either():
    rr_ms, labels = corrected(np.delete(BEATS_S, 100), approved=[99])
    assert (labels, rr_ms.size, rr_ms[99] < 1000) == ({100: Label.LONG}, TRUE_MS.size - 1, True)


def test_the_long_pause_after_a_very_early_beat_is_no_missed_beat():
    beats_s = np.delete(BEATS_S, 101) - 0.35 * (np.arange(BEATS_S.size - 1) >= 100)
    assert corrected(beats_s)[1] == {100: Label.ECTOPIC}


def test_an_ectopic_beat_just_before_a_break_is_still_found():
    assert corrected(early(0.12)[:102])[1] == {100: Label.ECTOPIC}
