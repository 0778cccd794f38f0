from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.importers import gaps
from acquisition.importers.spool import CHUNK_SAMPLES
from acquisition.importers.time_column import infer_timing
from tests.emulators.files import MILLIVOLTS, table

ROWS = np.arange(60_000)
RNG = np.random.default_rng(0)
STAMPS_S = {
    "even": ROWS / 256,
    "rounded to ms": np.round(ROWS / 256, 3),
    "rounded to 0.1 s": np.round(ROWS / 256, 1),
    "jittering": ROWS / 256 + RNG.uniform(0, 0.006, ROWS.size),
    "in packets": (ROWS // 73 + 1) * 73 / 256 + RNG.uniform(0, 0.08, ROWS.size)[ROWS // 73] + 1e-7 * ROWS % 73,
    "stalled once": np.where((ROWS > 9000) & (ROWS < 9400), 9400, ROWS) / 256,
    "wild for a while": np.where((ROWS > 9000) & (ROWS < 9146), RNG.uniform(-500, 900, ROWS.size), ROWS / 256),
    "over midnight": (86_300 + ROWS / 256) % 86_400,
}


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
    assert "wanders from 200 to 250 Hz" in infer_timing("t", np.cumsum(np.where(ROWS < 30_000, 4, 5)), 1e-3).remarks[0]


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
