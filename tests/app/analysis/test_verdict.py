"""The HRV of the normal beats, or the reason why there is none, wherever a figure is given."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from app.analysis.hrv import hrv_by_window, quick_summary
from app.analysis.nn_series import NnSeries
from app.cohort.table import study_table
from app.reports.hrv_export import beat_columns
from app.session.annotations import Annotations
from app.settings.presets import Preset
from app.study.study import Study
from processing import detect_beats, hrv_indexes
from processing.beats.detection import Detection
from tests.benchmarks import hrv_scores
from tests.emulators import hearts
from tests.emulators.cohort import Stage, make_cohort
from tests.gap_errors import gap_errors_pct, percentile_pct, short_gaps, windows_ms
from tests.support import ROOT, data, labelled, labelled_pulse, simulated, without_labels


def intervals_file(folder, beats_s, name="rr.txt"):
    np.savetxt(folder / name, np.diff(beats_s) * 1000)
    return folder / name


@pytest.fixture
def record_119(tmp_path):
    return without_labels("mitdb", "119", tmp_path)


@pytest.mark.slow
def test_the_windows_of_mitdb():
    score = hrv_scores.hrv_score("mitdb", hrv_scores.scored_names("mitdb"), hrv_scores.fieldbeat("mitdb"))
    assert (score.right_pct >= 94, score.silently_wrong_pct <= 1.5) == (True, True), score


@pytest.mark.slow
def test_clean_windows_stay_good_and_keep_their_rmssd():
    assert hrv_scores.unchanged_pct(hrv_scores.clean_windows()) >= 95


def test_frequent_ectopic_beats_are_excluded_and_the_other_corrections_warn_that_they_remain(cli, record_119):
    auto, lipponen, none = (
        cli("hrv", record_119, "--correction", method, "--json").json[0] for method in ("auto", "lipponen", "none")
    )
    assert (auto["rmssd_ms"], auto["n_ectopic"], auto["verdict"]) == (pytest.approx(34, abs=1.5), 444, "caution")
    assert lipponen["rmssd_ms"] == pytest.approx(426, abs=1)
    assert none["rmssd_ms"] == pytest.approx(
        hrv_indexes(np.diff(labelled("mitdb", "119").beats_s) * 1000)["rmssd_ms"], rel=0.03
    )
    assert all("beats remain" in row["warnings"][-1] for row in (lipponen, none))
    assert cli("hrv", record_119, "--preset", "kubios", "--json").json[0]["settings"]["correction"] == "lipponen"


def test_beats_are_listed_with_their_class(cli, record_119):
    beats = cli("beats", record_119, "--json").json
    expected = np.where(labelled("mitdb", "119").symbols == "V", "ventricular", "normal").tolist()
    assert (beats["beat_class"], beats["label"].count("ectopic")) == (expected, 444)


@pytest.mark.parametrize("name", ["ectopic_trigeminy_ecg.csv", "ectopic_trigeminy_rr.txt"])
def test_trigeminy(cli, name):
    expected = json.loads(data("faults", "expected.json").read_text())[name]["values"]["rmssd_ms"]
    (row,) = cli("hrv", data("faults", name), "--json").json
    assert (row["rmssd_ms"], row["ectopic_pct"]) == pytest.approx((expected, 26.5), abs=0.1)
    assert (row["verdict"], row["warnings"]) == ("caution", ["26 % of the beats are ectopic."])


def test_a_file_that_lacks_intervals_does_not_tell_how_long_they_were(cli, tmp_path):
    def from_file(_, rr_ms):
        np.savetxt(tmp_path / "rr.txt", rr_ms)
        return cli("hrv", tmp_path / "rr.txt", "--correction", "none", "--json").json[0]

    errors = gap_errors_pct(from_file, windows_ms("nsr2db")[::10], short_gaps())
    assert max(map(percentile_pct, errors.values())) < 8


def test_intervals_of_many_seconds_give_nothing(cli):
    (row,) = cli("hrv", data("faults", "rr_mostly_missed.csv"), "--channel", "BI", "--json").json
    assert (row["verdict"], row["mean_rr_ms"], row["rmssd_ms"]) == ("unfit", None, None)


@pytest.mark.parametrize(("rhythm", "why"), [("fibrillation", "Irregular rhythm"), ("bigeminy", "Too few normal")])
def test_an_unfit_rhythm_has_a_heart_rate_and_nothing_else(cli, tmp_path, rhythm, why):
    beats_s = hearts.rhythm(rhythm, 80, 300)
    (row,) = cli("hrv", intervals_file(tmp_path, beats_s), "--json").json
    assert (row["verdict"], row["warnings"][0].startswith(why)) == ("unfit", True)
    assert row["mean_hr_bpm"] == pytest.approx(60 / np.diff(beats_s).mean(), abs=1.5)
    assert (row["rmssd_ms"], row["hf_ms2"], row["reasons"]["rmssd_ms"]) == (None, None, "the window is unfit")
    (raw,) = cli("hrv", tmp_path / "rr.txt", "--correction", "none", "--json").json
    assert raw["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(beats_s, 2) ** 2)) * 1000)
    assert raw["verdict"] == "unfit"


def test_only_the_windows_of_an_irregular_spell_are_unfit(cli, tmp_path):
    calm_s, spell_s = hearts.rhythm("sinus", 70, 300), hearts.rhythm("fibrillation", 90, 100)
    path = intervals_file(tmp_path, np.concatenate([calm_s, 300 + spell_s, 400 + calm_s, 700 + calm_s[:9]]))
    rows = cli("hrv", path, "--window", 100, "--json").json
    assert [row["rmssd_ms"] is None for row in rows] == [False] * 3 + [True] + [False] * 3
    assert all((row["verdict"] == "good") == (row["warnings"] == []) for row in rows)
    assert cli("hrv", path, "--json").json[0]["verdict"] == "unfit"


def test_where_every_second_beat_is_missing_there_is_no_rate(cli, tmp_path):
    beats_s = np.delete(hearts.rhythm("sinus", 80, 301), np.arange(140, 260, 2))
    rows = cli("hrv", intervals_file(tmp_path, beats_s), "--window", 60, "--json").json
    assert [row["mean_hr_bpm"] and round(row["mean_hr_bpm"]) for row in rows[:4]] == [80, None, None, None]
    assert "Every second beat may be missing" in rows[2]["warnings"][0]


def test_slow_fibrillation_is_irregular_too(cli, tmp_path):
    beats_s = labelled("mitdb", "210").beats_s[:300] * 1.9
    assert cli("hrv", intervals_file(tmp_path, beats_s), "--json").json[0]["verdict"] == "unfit"


def test_a_recording_that_begins_on_an_ectopic_beat():
    truth = labelled("mitdb", "105")
    start_s = truth.beats_s[truth.symbols == "V"][3] - 0.3
    series = hrv_scores.series_of(truth.millivolts[round(start_s * 360) :][: 30 * 360], 360)
    inside = (truth.beats_s > start_s) & (truth.beats_s < start_s + 29.8)
    assert (series.classes[: inside.sum()] > 0).tolist() == (truth.symbols[inside] == "V").tolist()


def test_a_pause_stays_where_the_ecg_shows_no_beat_in_it_and_either_way_is_warned_of(cli, tmp_path):
    path = without_labels("mitdb", "118", tmp_path)  # its pauses follow blocked atrial beats
    truth = hrv_scores.reference("mitdb", "118")
    true_ms = truth.rmssd_ms(truth.windows[0])
    row = cli("hrv", path, "--window", 300, "--json").json[0]
    assert (row["rmssd_ms"], row["warnings"][0][:12]) == (pytest.approx(true_ms, rel=0.05), "Pauses raise")
    rr_s = np.diff(hearts.rhythm("sinus", 70, 300))
    true_ms = np.sqrt(np.mean(np.diff(rr_s) ** 2)) * 1000
    rr_s[50::60] *= 1.6
    (row,) = cli("hrv", intervals_file(tmp_path, np.cumsum(rr_s)), "--json").json
    assert (row["rmssd_ms"], row["warnings"][0][:21]) == (pytest.approx(true_ms, rel=0.05), "Pauses were corrected")


@pytest.mark.slow
def test_the_study_obeys_the_verdict(cli, tmp_path):
    study = make_cohort(tmp_path / "study", {"rest": Stage(), "task": Stage(hf_factor=0.6)}, 8)
    ectopic_s = hearts.rhythm("sinus", 70, 300)
    true_ms = np.sqrt(np.mean(np.diff(ectopic_s, 2) ** 2)) * 1000
    ectopic_s[5:-5:4] -= 0.3
    ecg = hearts.draw(beats_s := hearts.rhythm("sinus", 70, 120), 120, 250)
    np.savetxt(tmp_path / "noisy.csv", hearts.with_noise(ecg, 250, beats_s, hearts.muscle_noise(ecg.size, 250), 3))
    files = {
        "ectopic": [intervals_file(tmp_path, ectopic_s)],
        "irregular": [intervals_file(tmp_path, hearts.rhythm("fibrillation", 80, 300), "af.txt")],
        "noisy": [tmp_path / "noisy.csv", "--fs", 250],
    }
    for code, arguments in files.items():
        assert cli("import", study, *arguments, "--subject", code, "--phase", "rest").code == 0
    table = cli("table", study, "--json")
    rows = {row["subject"]: row for row in table.json}
    assert ({"irregular", "noisy"} & set(rows), rows["S0"]["verdict"], rows["S0"]["warnings"]) == (set(), "good", [])
    assert ("Irregular rhythm" in table.err, "of the signal is noisy" in table.err) == (True, True)
    assert (rows["ectopic"]["verdict"], rows["ectopic"]["rmssd_ms"]) == ("caution", pytest.approx(true_ms, rel=0.1))
    wide = {row["subject"]: row["verdict_rest"] for row in cli("table", study, "--wide", "--json").json}
    assert (wide["ectopic"], wide["S0"]) == ("caution", "good")
    assert "1 of the 17 rows need caution" in cli("compare", study, "rest", "task").err
    cli("report", study, "--out", tmp_path / "report.html")
    assert "of the beats are ectopic" in (tmp_path / "report.html").read_text("utf-8")


def test_a_model_gives_no_state_for_an_unfit_window_and_passes_on_a_caution(cli, tmp_path):
    model = ROOT / "tests" / "data" / "version1" / "models" / "logistic.json"
    states = cli("predict", model, intervals_file(tmp_path, hearts.rhythm("fibrillation", 80, 300)), "--json").json
    assert {(state["state"], state["reason"][:16]) for state in states} == {("unknown", "Irregular rhythm")}
    beats_s = hearts.rhythm("sinus", 70, 300)
    beats_s[5:-5:14] -= 0.3
    states = cli("predict", model, intervals_file(tmp_path, beats_s), "--json").json
    assert all(state["probability"] and "ectopic" in state["cautions"][0] for state in states)


@pytest.mark.parametrize(("speed", "grade", "has_rate"), [(2, "unfit", False), (100, "caution", True)])
def test_a_wrong_sampling_rate_gives_nothing_but_a_fast_replay_gives_its_figures(speed, grade, has_rate):
    session = hrv_scores.series_of(simulated(60)[0], 250).session
    samples = np.arange(0, 15_000, 1000)
    signal = replace(session.signal, clock=np.column_stack([samples, samples / 250 / speed]))
    session = replace(session, source={"port": "COM3"}, signals={"ecg": signal})
    (result,) = hrv_by_window(NnSeries(session, session.annotations, Preset()), 60, 60)
    assert (result.verdict.grade, result.indexes["mean_hr_bpm"] is not None) == (grade, has_rate)
    assert f"{250 * speed} samples a second" in result.verdict.warnings[0]


def test_a_pulse_that_has_stored_beats_as_an_ecg_gives_nothing():
    pulse = labelled_pulse("0009")
    session = hrv_scores.series_of(np.zeros(pulse.millivolts.size), 300).session
    found = Detection("adaptive", pulse.beats_s, *np.ones((2, pulse.beats_s.size)))
    session = replace(
        session, signals={"ecg": replace(session.signal, samples=pulse.millivolts)}, original=Annotations(found)
    )
    result = quick_summary(NnSeries.of(session, Preset()))
    assert (result.indexes["mean_hr_bpm"], "too smooth" in result.verdict.warnings[0]) == (None, True)


def test_marks_that_hop_between_the_waves_of_a_beat_are_warned_of(cli, tmp_path):
    row = cli("hrv", without_labels("mitdb", "108", tmp_path), "--window", 60, "--json").json[0]
    assert row["warnings"][0].startswith("Beats of odd shape")


def test_windows_that_are_excluded_for_one_reason_share_a_line(cli, tmp_path):
    cli(
        "import", tmp_path / "study", intervals_file(tmp_path, hearts.rhythm("fibrillation", 80, 600)), "--subject", "A"
    )
    table = study_table(Study(tmp_path / "study"), Preset(), 60)
    assert (len(table.exclusions) <= 2, sum(line.rows for line in table.exclusions)) == (True, 10)


def test_breathing_reaches_no_table(cli, tmp_path):
    cli("import", tmp_path / "study", data("faults", "breathing.csv"), "--kind", "ecg", "--subject", "x")
    outcome = cli("table", tmp_path / "study", "--json")
    assert ("mean_hr_bpm" in outcome.out, outcome.err != "") == (False, True)


def test_damaged_samples_leave_the_timing_to_classify(cli, tmp_path):
    path = shutil.copy(data("faults", "damaged", "samples.h5"), tmp_path)
    row = cli("hrv", path, "--json").json[0]
    assert (row["rmssd_ms"] is not None, "timing alone" in " ".join(row["warnings"])) == (True, True)


def test_the_readmes_script_across_lost_signal():
    ecg = labelled("mitdb", "122").millivolts[: 300 * 360].copy()
    whole_ms = hrv_indexes(np.diff(detect_beats(ecg, 360)) * 1000)["rmssd_ms"]
    ecg[100 * 360 : 110 * 360] = np.nan
    assert hrv_indexes(np.diff(detect_beats(ecg, 360)) * 1000)["rmssd_ms"] == pytest.approx(whole_ms, rel=0.02)


def test_a_session_without_beats_has_empty_columns():
    assert set(map(len, beat_columns(hrv_scores.series_of(np.zeros(5000), 250)).values())) == {0}
