from contextlib import suppress
from itertools import product

import edfio
import numpy as np
import pytest
import wfdb

from processing.beats.detection import Cause
from processing.detect import detect
from processing.messages import Unavailable
from tests.emulators import hearts
from tests.hard_signals import cpsc_record, wrist_minutes
from tests.support import data, labelled, score, unmatched

FS_HZ = 360
TIME_S = np.arange(120 * FS_HZ) / FS_HZ
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (np.full(TIME_S.size, 512), Cause.FLAT),
        (RNG.normal(size=TIME_S.size), Cause.NO_HEARTBEAT),
        (np.cumsum(RNG.normal(size=TIME_S.size)), Cause.NO_HEARTBEAT),
        (np.sin(2 * np.pi * 50 * TIME_S), Cause.HUM),
        (np.rint(300 * np.sin(2 * np.pi * 60.05 * TIME_S) + RNG.normal(size=TIME_S.size)), Cause.HUM),
    ],
)
def test_no_heart_no_beats(signal, cause):
    found = detect(signal, FS_HZ)
    assert (found.time_s.size, found.quality.usable.any(), found.quality.cause.size) == (0, False, 120)
    assert np.bincount(found.quality.cause).argmax() == cause


@pytest.mark.parametrize("name", ["em", "bw"])
def test_recorded_noise_alone_gives_no_beats(name):
    for noise in wfdb.rdrecord(str(data("nstdb") / name)).p_signal.T:
        assert detect(noise, FS_HZ).time_s.size == 0


@pytest.mark.slow
def test_eegmat_has_a_heartbeat_in_all_but_four_files():
    without = set()
    for path in data("eegmat").glob("*.edf"):
        found = detect(edfio.read_edf(path).signals[0].data, 500)
        if found.time_s.size == 0:
            without.add(path.stem)
        else:
            assert found.quality.usable[:-3].all(), path.stem
    assert without == {"Subject02_1", "Subject13_1", "Subject20_2", "Subject35_2"}


@pytest.mark.slow
def test_the_steps_of_eegmats_padding_are_no_beats():
    for path in data("eegmat").glob("*.edf"):
        ecg = edfio.read_edf(path).signals[0].data
        padding_s = np.flatnonzero(np.diff(ecg))[-2] / 500  # it holds one value, and then another
        found = detect(ecg, 500)
        assert found.time_s.max(initial=0) < padding_s - 0.02, path.stem
        assert not found.quality.usable[-1]


@pytest.mark.parametrize("length_s", [0.45, 0.7, 1.2])
@pytest.mark.parametrize("level_mv", [-0.9, 0, 0.6])
def test_a_sensor_that_sticks_for_a_moment_gives_no_false_beat(length_s, level_mv):
    truth = labelled("mitdb", "103")
    ecg = np.where(length_s > (TIME_S - 5) % 13, level_mv, truth.millivolts[: TIME_S.size])
    assert len(unmatched(detect(ecg, FS_HZ).time_s, truth.beats_s)[0]) == 0


def test_a_coarse_ecg_that_rests_between_beats_is_not_flat():
    beats_s = np.arange(0.5, 120, 1.25)
    ecg = np.rint(
        40 * np.exp(-0.5 * ((TIME_S % 1.25 - 0.5) / 0.012) ** 2)
        + 9 * np.exp(-0.5 * ((TIME_S % 1.25 - 0.75) / 0.04) ** 2)
    )
    found = detect(ecg, FS_HZ)
    assert (found.time_s, found.quality.usable.all()) == (pytest.approx(beats_s, abs=0.01), True)


def motion():
    return wfdb.rdrecord(str(data("nstdb") / "em"), sampto=TIME_S.size).p_signal[:, 0]


@pytest.mark.parametrize(
    ("spoil", "cause", "usable"),
    [
        (lambda ecg, beats_s: ecg * np.nan, Cause.MISSING, False),
        (lambda ecg, beats_s: ecg * 0, Cause.FLAT, False),
        (lambda ecg, beats_s: np.minimum(ecg + 9, 5), Cause.CLIPPED, False),
        (lambda ecg, beats_s: np.minimum(ecg + 4.5, 5), Cause.CLIPPED, True),
        (lambda ecg, beats_s: ecg + 2 * np.sin(2 * np.pi * 50 * TIME_S), Cause.HUM, True),
        (lambda ecg, beats_s: hearts.with_noise(ecg, FS_HZ, beats_s, motion(), -8), Cause.MOTION, None),
        (
            lambda ecg, beats_s: hearts.with_noise(ecg, FS_HZ, beats_s, hearts.muscle_noise(ecg.size, FS_HZ), -5),
            Cause.MUSCLE,
            None,
        ),
    ],
)
def test_each_fault_is_named_where_it_is(spoil, cause, usable):
    truth = labelled("mitdb", "103")
    ecg = truth.millivolts[: TIME_S.size]
    quality = detect(np.where((TIME_S >= 40) & (TIME_S < 80), spoil(ecg, truth.beats_s[:100]), ecg), FS_HZ).quality
    assert np.bincount(quality.cause[41:79]).argmax() == cause
    assert usable is None or (quality.usable[41:79] == usable).all()
    assert not quality.cause[:34].any()
    assert not quality.cause[86:].any()


def test_false_beats_have_less_confidence():
    truth = labelled("nstdb", "118e00")
    found = detect(truth.millivolts, FS_HZ)
    is_false = np.isin(found.time_s, unmatched(found.time_s, truth.beats_s)[0])
    assert np.percentile(found.confidence[is_false], 90) < np.median(found.confidence[~is_false])
    assert 0 <= found.confidence.min() < found.confidence.max() <= 1


@pytest.mark.parametrize("fs_hz", [125, 250, 500, 1000])
def test_rounded_or_clipped_hum_and_an_idle_converter_give_no_beats(fs_hz):
    time_s = np.arange(60 * fs_hz) / fs_hz
    assert detect(512 + np.rint(np.random.default_rng(0).normal(0, 0.2, time_s.size)), fs_hz).time_s.size == 0
    for mains_hz, amplitude in product((49.8, 49.9, 49.95, 50.3, 59.95), (200, 900)):
        hum = np.clip(np.rint(512 + amplitude * np.sin(2 * np.pi * mains_hz * time_s)), 0, 1023)
        assert detect(hum, fs_hz).time_s.size == 0, (mains_hz, amplitude)


def ten_second_pieces(values):
    return values[: values.size - values.size % (10 * FS_HZ)].reshape(-1, 10 * FS_HZ)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["106", "119", "200", "208", "233"])
def test_ten_seconds_with_many_ectopic_beats_pass_the_live_check(name):
    pieces = ten_second_pieces(labelled("mitdb", name).millivolts)
    failures = sum(not detect(piece, FS_HZ).quality.usable[-2:].any() for piece in pieces)
    assert failures <= 2  # the amplifier of 208 saturates a few times


@pytest.mark.parametrize("name", ["00013", "00024"])
def test_a_short_clean_record_with_large_ectopic_beats_has_a_heartbeat(name):
    truth = cpsc_record(name)
    assert score(detect(truth.millivolts, truth.fs_hz).time_s, truth.beats_s, truth.unscored_s).f1_pct > 90


@pytest.mark.slow
@pytest.mark.parametrize(("name", "max_share"), [("em", 0.04), ("bw", 0.01)])
def test_ten_seconds_of_recorded_noise_seldom_give_beats(name, max_share):
    pieces = np.vstack([ten_second_pieces(noise) for noise in wfdb.rdrecord(str(data("nstdb") / name)).p_signal.T])
    false_alarms = 0
    for piece in pieces:
        with suppress(Unavailable):
            false_alarms += detect(piece, FS_HZ).time_s.size > 0
    assert false_alarms <= max_share * len(pieces)


@pytest.mark.parametrize(("kind", "min_kept"), [("ecg", 25), ("ppg", 0)])
def test_no_minute_of_exercise_is_kept_with_a_wrong_rate(kind, min_kept):
    kept = [minute for minute in wrist_minutes(kind) if minute.is_kept]
    assert [minute for minute in kept if abs(minute.found_bpm - minute.true_bpm) > 10] == []
    assert len(kept) >= min_kept
