from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.file_errors import AmbiguousFile
from acquisition.importers import gaps, sample_times
from acquisition.importers.spool import CHUNK_SAMPLES
from acquisition.importers.time_column import TimeColumn
from acquisition.recording import Gap
from acquisition.remarks import TimingWarning
from processing import detect_beats
from processing.arrays import nearest
from tests.emulators.files import MILLIVOLTS, stamp, table, xdf
from tests.support import simulated

ROWS = np.arange(60_000)
RNG = np.random.default_rng(0)
STAMPS_S = {
    "even": ROWS / 256,
    "rounded to ms": np.round(ROWS / 256, 3),
    "rounded to 0.1 s": np.round(ROWS / 256, 1),
    "jittering": ROWS / 256 + RNG.uniform(0, 0.006, ROWS.size),
    "in packets": (ROWS // 73 + 1) * 73 / 256 + RNG.uniform(0, 0.08, ROWS.size)[ROWS // 73] + 1e-7 * ROWS % 73,
    "dated back": ROWS / 256 + RNG.exponential(0.03, ROWS.size)[ROWS // 73],
    "stalled once": np.where((ROWS > 9000) & (ROWS < 9400), 9400, ROWS) / 256,
    "wild for a while": np.where((ROWS > 9000) & (ROWS < 9146), RNG.uniform(-500, 900, ROWS.size), ROWS / 256),
    "over midnight": (86_300 + ROWS / 256) % 86_400,
}


def infer_timing(name, times, unit_s):
    return sample_times.infer_timing(TimeColumn(name, unit_s), times)


@pytest.mark.parametrize("name", STAMPS_S)
def test_stamps_give_the_rate_and_only_true_losses(name):
    whole = infer_timing("t", STAMPS_S[name], 1.0)
    assert (whole.fs_hz, whole.losses, whole.remarks) == (pytest.approx(256, rel=2e-3), {}, ())
    with_gap = infer_timing("t", np.delete(STAMPS_S[name], slice(29_200, 30_660)), 1.0)
    assert with_gap.fs_hz == pytest.approx(256, rel=2e-3)
    assert list(with_gap.losses.items()) == [
        (29_200, pytest.approx(1460, abs=0.08 * 256))
    ]  # as late as a packet may be


def test_a_lost_packet_that_is_spread_over_the_next():
    stamps_s = np.cumsum(np.where((ROWS >= 730) & (ROWS < 803), 2, 1)) / 130
    assert infer_timing("t", stamps_s, 1.0)[:2] == (130, {730: 73})


def test_a_microcontroller_whose_counter_wraps_and_whose_first_line_is_half():
    micros = (2**32 - 10**6 + 4000 * ROWS) % 2**32
    micros[0] %= 1000
    found = infer_timing("timestamp", micros, None)
    assert (found.fs_hz, found.losses, "µs" in found.remarks[0]) == (250, {}, True)


def test_a_wandering_rate_is_remarked_on():
    arrivals = np.cumsum(np.where(ROWS < 30_000, 4, 5))[ROWS // 10 * 10]
    remark = infer_timing("t", arrivals, 1e-3).remarks[0]
    assert (remark.values["low"], remark.values["high"]) == pytest.approx((200, 250), rel=0.005)


def test_losses_at_the_border_of_two_pieces():
    rows = np.arange(CHUNK_SAMPLES + 5000)
    stamps_s = (
        rows + 10 * (rows >= CHUNK_SAMPLES - 30) + 20 * (rows >= CHUNK_SAMPLES + 1) + 5 * (rows >= CHUNK_SAMPLES + 40)
    ) / 500
    assert infer_timing("t", stamps_s, 1.0)[:2] == (
        500,
        {CHUNK_SAMPLES - 30: 10, CHUNK_SAMPLES + 1: 20, CHUNK_SAMPLES + 40: 5},
    )


@pytest.mark.parametrize(
    ("first", "start"),
    [
        ("22.05.2024 19:37:", "2024-05-22 19:37:00"),
        ("5/22/2024 7:37:", "2024-05-22 07:37:00"),
        ("01/02/2024 19:37:", "None"),
    ],
)
def test_a_written_date_is_the_start_only_if_it_has_one_reading(read, first, start):
    recording = read(table("Time,ECG\n", ((f"{first}{k / 250:06.3f}", v) for k, v in enumerate(MILLIVOLTS))))
    assert (recording.stream.fs_hz, str(recording.started_at)) == (250, start)


def test_a_slow_column_of_a_fast_table(read):
    recording = read(table("time_s,acc,ppg\n", ((k / 500, 1, "" if k % 10 else k % 70) for k in range(5000))))
    assert (recording.stream.fs_hz, len(recording.samples), recording.gaps) == (50, 500, ())


VALUES = st.sampled_from([np.nan, 1.0, -40_000.0, 0.5, 0.1])


@given(st.lists(st.lists(VALUES, max_size=6), max_size=6), st.slices(40))
def test_chunks_are_kept_exactly_and_their_gaps_are_listed(parts, part):
    parts = [np.array(values) for values in [*parts, [2.0]]]
    expected = np.concatenate(parts)
    samples, found_gaps = gaps.fill(parts)
    values = samples[:].astype(np.float64)
    assert np.isfinite(values).all()
    if part.step in (None, 1):
        np.testing.assert_array_equal(samples[part], values[part])
    for gap in found_gaps:
        values[gap.start : gap.stop] = np.nan
    np.testing.assert_array_equal(values, expected)
    assert all(before.stop < after.start for before, after in pairwise(found_gaps))


def ecg_table(times, header="time_s,ecg\n"):
    return table(header, zip(times, np.resize(MILLIVOLTS, len(times)), strict=True))


def test_a_rate_that_is_given_overrules_the_times_with_a_warning_and_keeps_their_gaps(read):
    content = ecg_table(np.delete(np.arange(9000), slice(3000, 3600)) / 360)
    agreeing, overruled = read(content, fs_hz=360), read(content, fs_hz=250)
    assert (agreeing.gaps, agreeing.remarks) == ((Gap(3000, 3600),), ())
    assert (overruled.gaps, overruled.stream.fs_hz) == ((Gap(3000, 3600),), 250)
    assert (type(overruled.remarks[0]), "give 360 Hz" in overruled.remarks[0]) == (TimingWarning, True)


def test_times_that_count_samples_show_the_losses_at_a_given_rate(read):
    recording = read(ecg_table(np.delete(np.arange(3000), slice(1000, 1050)), "time,ecg\n"), fs_hz=250)
    assert (recording.gaps, recording.remarks) == ((Gap(1000, 1050),), ())


@pytest.mark.parametrize("second_start_s", [0, 3 * 86_400])
def test_two_recordings_in_one_table_are_refused_or_kept_apart(read, second_start_s):
    content = ecg_table(np.r_[np.arange(3000) / 250, second_start_s + np.arange(3000) / 250].round(3))
    with pytest.raises(AmbiguousFile, match=r"several recordings.* line 3002"):
        read(content)
    recording = read(content, fs_hz=250)
    assert (recording.gaps, "line 3002" in recording.remarks[0]) == ((Gap(3000, 3250),), True)


def test_samples_that_are_missing_over_midnight_are_a_gap(read):
    times_s = 86_000 + np.r_[np.arange(20_000), 170_000 + np.arange(20_000)] / 100
    stamps = [f"{s // 3600 % 24:02.0f}:{s // 60 % 60:02.0f}:{s % 60:05.2f}" for s in times_s]
    assert read(ecg_table(stamps, "time,ecg\n")).gaps == (Gap(20_000, 170_000),)


def two_clocks(first_s, second_s):
    rows = zip(first_s.round(3), map(stamp, second_s), np.resize(MILLIVOLTS, first_s.size), strict=True)
    return table("time_s,received,ecg\n", rows)


def test_times_that_were_only_computed_are_checked_against_the_other_clock(read):
    times_s = np.arange(5000) / 250
    assert read(two_clocks(times_s, times_s)).remarks == ()
    assert read(two_clocks(times_s, times_s + 0.2 * (times_s >= 8))).gaps == (Gap(2000, 2050),)
    assert "run for 20 s, but those in received for 25 s" in read(two_clocks(times_s, 1.25 * times_s)).remarks[0]


def test_a_column_that_numbers_the_samples_shows_the_losses(read):
    numbers = np.delete(np.arange(1230, 9000), slice(1000, 6000))
    numbers[0], numbers[2000] = 30, 99_999  # a line that is cut, and one that is garbled
    assert read(ecg_table(numbers, "sample,ecg\n"), fs_hz=250).gaps == (Gap(1000, 6000),)


def test_a_signal_with_an_unsteady_rate_is_resampled_by_its_stamps(read):
    millivolts, true_s = simulated(40, 1000)
    times_s = np.cumsum(np.where(np.arange(9400) // 300 % 2, 0.0044, 0.004))
    values = np.interp(times_s, np.arange(40_000) / 1000, millivolts)
    recording = read(table("millis,ecg\n", zip((1000 * times_s).astype(int), values, strict=True)))
    found_s = detect_beats(recording.samples[:], recording.stream.fs_hz)
    assert np.ptp(found_s - true_s[nearest(true_s, found_s)]) < 0.003
    np.testing.assert_array_equal(recording.raw[:], values)


def test_a_time_of_day_in_plain_digits(read):
    digits = [f"{stamp(k / 100)[11:].replace(':', '')}" for k in range(9000)]
    recording = read(ecg_table(digits, "time,ecg\n"))
    assert (recording.stream.fs_hz, recording.gaps) == (100, ())


def test_an_xdf_sender_that_starts_again_is_one_signal_with_a_gap(read):
    parts = (("amp", "ECG", 250, start_s + np.arange(1000) / 250, MILLIVOLTS) for start_s in (100, 106))
    assert read(xdf(*parts)).gaps == (Gap(1000, 1500),)


def test_a_stated_rate_that_the_times_contradict_is_warned_of(read):
    recording = read(ecg_table(np.arange(3000) / 200, "Sampling rate: 250 Hz\ntime_s,ecg\n"))
    assert (recording.stream.fs_hz, "declares 250 Hz" in recording.remarks[0]) == (200, True)
