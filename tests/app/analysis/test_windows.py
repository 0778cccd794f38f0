"""One rule cuts a phase into windows, whoever asks."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.analysis.windows import windows_in
from app.review.review import Review
from app.session.annotations import Phase
from app.session.edits import AddPhase
from tests.emulators.cohort import Stage, make_cohort
from tests.support import make_session


@pytest.mark.parametrize(("seconds", "window_s", "count"), [(299.8, 300, 1), (299.8, 60, 5), (290, 60, 4)])
def test_hrv_and_the_table_have_the_same_windows(cli, tmp_path, seconds, window_s, count):
    study = make_cohort(tmp_path, {"rest": Stage(seconds)}, 1)
    by_hrv, by_table = (
        [
            (row["start_s"], row["end_s"], row["rmssd_ms"])
            for row in cli(name, study, "--window", window_s, "--json").json
        ]
        for name in ("hrv", "table")
    )
    assert (by_hrv, len(by_hrv)) == (by_table, count)


def test_hrv_names_a_phase_that_is_too_short_for_a_window(cli, tmp_path):
    review = Review(make_session(tmp_path / "s.h5", 100))
    review.apply(AddPhase(Phase("rest", 0, 70)))
    review.close()
    outcome = cli("hrv", review.path, "--window", 60, "--json")
    assert [row["phase"] for row in outcome.json] == ["rest"]
    assert "fatigue: shorter than the window of 60 s" in outcome.err


@pytest.mark.parametrize(
    ("duration_s", "length_s", "step_s", "count"),
    [(86_400, 60, 60, 1440), (600, 60, 1, 541), (299.8, 300, 1, 1), (280, 300, 1, 0), (7185, 300, 300, 24)],
)
def test_a_clock_that_is_a_little_slow_costs_no_window_and_invents_none(duration_s, length_s, step_s, count):
    assert len(windows_in(Phase("rest", 0, duration_s), length_s, step_s)) == count


@given(st.floats(0, 1e4), st.floats(1, 1e5), st.floats(10, 600), st.floats(20, 600))
def test_windows_lie_in_their_phase_and_only_the_last_may_be_short(start_s, duration_s, length_s, step_s):
    phase = Phase("rest", start_s, start_s + duration_s)
    windows = windows_in(phase, length_s, step_s)
    assert all(phase.start_s <= window.start_s < window.end_s <= phase.end_s for window in windows)
    assert [window.duration_s for window in windows[:-1]] == pytest.approx([length_s] * len(windows[:-1]))
    assert all(window.duration_s >= 0.9 * length_s - 1e-6 for window in windows)
    assert len(windows) * step_s + length_s > duration_s - 1e-6  # there is no room for another


def test_the_limit_on_windows_counts_all_phases_together(cli, tmp_path):
    outcome = cli("hrv", make_session(tmp_path / "s.h5", 40), "--window", 19.999, "--step", 0.00015)
    assert (outcome.code, "too many windows" in outcome.err) == (2, True)
