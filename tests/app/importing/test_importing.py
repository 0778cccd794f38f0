from pathlib import Path

import numpy as np
import pytest

from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.importing import import_files
from app.importing.name_pattern import NamePattern, suggest_pattern
from app.importing.preview import preview
from app.review.review import Review
from app.session.annotations import Phase
from app.session.edits import ChangePhase
from app.storage import store
from app.study.study import Study
from processing.messages import UserError
from tests.support import as_counts, make_session, simulated


def rr_file(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.random.default_rng(seed).normal(800, 25, 150), fmt="%d")
    return path


def held(study):
    return sorted((one.subject["code"], *one.phases_s) for one in Study(study).summaries())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("pattern", "renames", "name", "names"),
    [
        ("{subject}_{phase}", "", "S01_rest.edf", ("S01", "rest")),
        ("{subject}_{phase}", "1=rest, 2=task", "1_1.edf", ("1", "rest")),
        ("{Subject}_{phase}.EDF", "subject:1=S01; R=rest", "1_r.edf", ("S01", "rest")),
        ("{subject}\\{phase}", "", "data/甲/休息.txt", ("甲", "休息")),
        ("*(ecg)_{subject}", "", "2026-05-01(ecg)_S_1.csv", ("S_1", "")),
        ("{subject}_{phase}", "", "subject-info.csv", None),
    ],
)
def test_a_pattern(pattern, renames, name, names):
    assert NamePattern(pattern, renames).match(Path(name)) == names


@pytest.mark.parametrize(
    ("pattern", "renames", "cause"),
    [
        ("{who}_{phase}", "", "names {subject}"),
        ("{subject", "", "names {subject}"),
        ("{subject}{phase}", "", "between"),
        ("{subject}_{subject}", "", "twice"),
        ("{subject}", "rest", "old=new"),
    ],
)
def test_a_wrong_pattern(pattern, renames, cause):
    with pytest.raises(UserError, match=cause):
        NamePattern(pattern, renames)


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("Subject00_1 Subject00_2 Subject01_1 Subject01_2 subject-info", "{subject}_{phase}"),
        ("rest-P1 rest-P2 work-P1", "{phase}-{subject}"),
        ("S01/rest S01/task S02/rest S02/task", "{subject}/{phase}"),
        ("S01/rest/ecg S01/task/ecg S02/rest/ecg", "{subject}/{phase}/ecg"),
        ("ecg_01_rest ecg_01_task ecg_02_rest", "ecg_{subject}_{phase}"),
        ("S01_rest S01_task", "{subject}_{phase}"),
        ("0009_8min 0015_8min", "{subject}_8min"),
        ("100 101 102", ""),
        ("monday tuesday", ""),
        ("S01_rest", ""),
    ],
)
def test_a_pattern_is_suggested(names, pattern):
    assert suggest_pattern([Path("/lab/data", f"{name}.edf") for name in names.split()]) == pattern


def test_a_folder_by_a_pattern_changes_no_source(cli, tmp_path):
    for seed, name in enumerate(("S01/run1", "S01/run2", "S02/run1", "S02/notes")):
        rr_file(tmp_path / "raw" / f"{name}.txt", seed)
    before = contents(tmp_path / "raw")
    options = "--pattern", "{subject}/run{phase}", "--rename", "1=rest,2=task"
    outcome = cli("import", tmp_path / "study", tmp_path / "raw", *options)
    assert (outcome.code, "notes.txt: left out" in outcome.err, "imported: 3" in outcome.out) == (0, True, True)
    assert held(tmp_path / "study") == [("S01", "rest"), ("S01", "task"), ("S02", "rest")]
    assert (tmp_path / "study" / "S02_run1.h5").exists()
    assert "already there: 3" in cli("import", tmp_path / "study", tmp_path / "raw", *options).out
    assert contents(tmp_path / "raw") == before
    assert "does not fit" in cli("import", tmp_path / "study", tmp_path / "raw/S02/notes.txt", *options).err


def test_a_failed_import_leaves_no_study(cli, tmp_path):
    (tmp_path / "letter.txt").write_text("Dear colleague")
    (tmp_path / "empty").mkdir()
    for study in ("new/study", "empty"):
        assert cli("import", tmp_path / study, tmp_path / "letter.txt").code == 2
        assert cli("subjects", tmp_path / study, "--import", tmp_path / "letter.txt").code == 2
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["empty", "letter.txt"]


def test_an_unexpected_error_stops_no_other_file(cli, tmp_path, monkeypatch):
    real = import_files.open_any
    monkeypatch.setattr(import_files, "open_any", lambda path, *more: 1 / 0 if path.stem == "a" else real(path, *more))
    outcome = cli("import", tmp_path / "study", rr_file(tmp_path / "a.txt"), rr_file(tmp_path / "b.txt", 1))
    assert (outcome.code, "a.txt: Something unexpected" in outcome.err, held(tmp_path / "study")) == (2, True, [("b",)])


def test_the_same_samples_under_another_name_are_already_there(cli, tmp_path):
    rows = cli("import", tmp_path / "study", rr_file(tmp_path / "a.txt"), rr_file(tmp_path / "b.txt"), "--json").json
    assert ([row["new"] for row in rows], held(tmp_path / "study")) == ([True, False], [("a",)])


def test_subject_and_phase_come_later_as_edits(cli, tmp_path):
    study, file = tmp_path / "study", rr_file(tmp_path / "a.txt")
    cli("import", study, file)
    (row,) = cli("import", study, file, "--subject", "S1", "--phase", "rest", "--json").json
    assert (row["new"], row["updated"], held(study)) == (False, True, [("S1", "rest")])
    review = Review(study / "a.h5")
    review.undo()
    review.undo()
    assert (review.annotations.subject, review.annotations.phases) == ({"code": "a"}, ())
    review.close()


def test_importing_again_keeps_what_was_corrected(cli, tmp_path):
    study, file = tmp_path / "study", rr_file(tmp_path / "a.txt")
    cli("import", study, file)
    cli("import", study, file, "--subject", "S1", "--phase", "rest")
    review = Review(study / "a.h5")
    review.apply(ChangePhase(review.annotations.phases[0], Phase("rest", 10, 100)))
    review.close()
    before = contents(study)
    assert cli("import", study, file, "--subject", "s1", "--phase", "rest").code == 0
    assert contents(study) == before


def test_equal_samples_of_two_subjects_stay_two_sessions(cli, tmp_path):
    for subject in ("a", "S2", "a"):
        cli("import", tmp_path / "study", rr_file(tmp_path / "a.txt"), "--subject", subject)
    assert held(tmp_path / "study") == [("S2",), ("a",)]


def test_a_stray_copy_does_not_rename_a_phase(cli, tmp_path):
    files = rr_file(tmp_path / "S1_rest.txt"), rr_file(tmp_path / "S1_task.txt")
    outcome = cli("import", tmp_path / "study", *files, "--pattern", "{subject}_{phase}")
    assert ("same samples as S1_rest.h5" in outcome.out, held(tmp_path / "study")) == (True, [("S1", "rest")])


def test_a_session_in_use_is_not_edited(cli, tmp_path):
    path = make_session(Study.create(tmp_path / "study").folder / "a.h5", 20)
    review = Review(path)
    outcome = cli("import", tmp_path / "study", path, "--subject", "S9")
    review.close()
    assert (outcome.code, "open in another window" in outcome.err, store.load(path).session.log) == (2, True, ())


def test_a_preview_asks_shows_and_doubts(tmp_path):
    millivolts, beats_s = simulated(90)
    np.savetxt(tmp_path / "bare.csv", as_counts(millivolts), fmt="%d")
    assert preview(tmp_path / "bare.csv", ReadOptions()).is_ambiguous
    seen = preview(tmp_path / "bare.csv", ReadOptions(250))
    assert (seen.problem, seen.warning, seen.excerpt.values.size) == (None, None, 60 * 250)
    np.testing.assert_allclose(seen.excerpt.beats_s[:50], beats_s[:50], atol=0.02)
    assert "Check" in preview(tmp_path / "bare.csv", ReadOptions(100)).warning
    assert "too fast" in preview(tmp_path / "bare.csv", ReadOptions(2000, kind=Kind.ECG)).problem
    too_slow = preview(tmp_path / "bare.csv", ReadOptions(20, kind=Kind.ECG))
    assert ("too low" in too_slow.problem, too_slow.excerpt.values.size) == (True, 60 * 20)
    assert "no such file" in preview(tmp_path / "gone.csv", ReadOptions()).problem
