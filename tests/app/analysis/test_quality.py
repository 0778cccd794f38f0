import numpy as np
import pytest

from app.review.review import Review
from tests.benchmarks import figures
from tests.support import data, make_session, simulated


@pytest.mark.slow
def test_a_minute_without_a_warning_can_be_trusted():
    assert figures.warning_shares("nstdb", figures.record_names("nstdb")).unwarned_right_pct >= 95


@pytest.mark.slow
def test_clean_records_are_seldom_warned_of():
    assert figures.warning_shares("mitdb", figures.clean_sinus_records()).warned_pct <= 5


def test_a_file_without_a_heartbeat_says_so(cli):
    path = data("eegmat", "Subject02_1.edf")
    (row,) = cli("hrv", path, "--json").json
    assert (row["n_beats"], row["mean_hr_bpm"], row["reasons"]["mean_hr_bpm"]) == (0, None, "no usable signal")
    outcome = cli("beats", path, "--json")
    assert (outcome.json["time_s"], "no usable signal (no heartbeat)" in outcome.err) == ([], True)


def test_unusable_time_is_excluded_and_counted(cli, tmp_path):
    ecg, true_s = simulated(120)
    ecg[40 * 250 : 70 * 250] = np.random.default_rng(0).normal(0, 2, 30 * 250)
    np.savetxt(tmp_path / "ecg.csv", ecg)
    (row,) = cli("hrv", tmp_path / "ecg.csv", "--fs", 250, "--json").json
    assert row["left_out_s"] == pytest.approx(32, abs=3)
    assert row["mean_rr_ms"] == pytest.approx(np.diff(true_s).mean() * 1000, rel=0.01)
    assert "of the time was left out" in row["warnings"][0]


def test_padding_at_the_end_counts_as_excluded(cli):
    (row,) = cli("hrv", data("eegmat", "Subject00_2.edf"), "--json").json
    assert (row["left_out_s"], row["warnings"]) == (pytest.approx(2), [])


def test_corrections_are_counted_and_too_many_are_flagged(cli, tmp_path):
    beats_s = np.arange(400) * 0.8 + 0.02 * np.sin(np.arange(400))
    beats_s[20:380:12] -= 0.3
    np.savetxt(tmp_path / "rr.txt", np.diff(beats_s) * 1000)
    (row,), (raw,) = (
        cli("hrv", tmp_path / "rr.txt", "--correction", method, "--json").json for method in ("auto", "none")
    )
    assert (row["corrections"], row["corrected_pct"], row["warnings"]) == (
        {"ectopic": 30},
        7.5,
        ["8 % of the beats are ectopic."],
    )
    assert (raw["n_corrected"], raw["rmssd_ms"] > 5 * row["rmssd_ms"]) == (0, True)


@pytest.mark.parametrize("detector", ["adaptive", "pan-tompkins", "difference-threshold"])
def test_detecting_again_keeps_manual_edits(cli, tmp_path, detector):
    review = Review(make_session(tmp_path / "s.h5", 60))
    count, (deleted_s, moved_s) = review.beats.time_s.size, review.beats.time_s[[5, 20]]
    review.delete_beat(deleted_s)
    review.move_beat(moved_s, moved_s + 0.04, exactly=True)
    review.apply(review.detect_again(detector))
    assert (review.annotations.detection.detector, review.beats.time_s.size) == (detector, count - 1)
    assert (review.beat_near(deleted_s), review.beat_near(moved_s)) == (None, moved_s + 0.04)
    review.close()
    assert cli("beats", review.path, "--json").json["time_s"] == review.beats.time_s.tolist()
    assert sum(cli("beats", review.path, "--detector", "pan-tompkins", "--json").json["manual"]) == 1
