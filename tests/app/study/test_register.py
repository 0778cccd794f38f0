"""One register of subjects, copies of a session, and two programs in one study."""

import json
import shutil
import subprocess
import sys

import pytest

from app.review.review import Review
from app.session.edits import MarkReviewed
from app.study.study import Study
from tests.app.importing.test_importing import rr_file
from tests.damage import flip_in
from tests.support import make_session


def import_rows(cli, folder, *rows):
    for seed, row in enumerate(rows[1:]):
        rr_file(folder / row.split(",")[0], seed)
    (folder / "m.csv").write_text("\n".join(rows) + "\n")
    return cli("import", folder / "study", "--manifest", folder / "m.csv")


def subjects(cli, study):
    return [row["subject"] for row in json.loads(cli("subjects", study, "--json").out)]


def test_fields_merge_one_by_one(cli, tmp_path):
    import_rows(cli, tmp_path, "file,subject,phase,group,age", "a.txt,S1,rest,A,30")
    (tmp_path / "ages.csv").write_text("code,age\nS1,31\n")
    assert "was “30”, and is now “31”" in cli("subjects", tmp_path / "study", "--import", tmp_path / "ages.csv").err
    assert subjects(cli, tmp_path / "study") == [{"code": "S1", "group": "A", "age": "31"}]
    assert "“31” in the list" in import_rows(cli, tmp_path, "file,subject,phase,age", "a.txt,S1,rest,30").out
    Study(tmp_path / "study").register.edit({"code": "S1", "group": "A", "age": "30"}, {"code": "S1", "age": "30"})
    assert subjects(cli, tmp_path / "study") == [{"code": "S1", "age": "31"}]


@pytest.mark.slow
def test_a_conflict_is_named_until_it_is_decided(cli, tmp_path):
    outcome = import_rows(cli, tmp_path, "file,subject,phase,sex", "a.txt,S7,rest,M", "b.txt,s7,work,F")
    assert (outcome.code, "differ in sex: M, F" in outcome.err) == (0, True)
    assert "differ in sex" in cli("subjects", tmp_path / "study").err
    assert [set(subject) for subject in subjects(cli, tmp_path / "study")] == [{"code"}]
    rows = json.loads(cli("table", tmp_path / "study", "--json").out)
    assert [(row["sex"], "differ in sex" in row["remarks"][-1]) for row in rows] == [(None, True)] * 2
    Study(tmp_path / "study").register.update([{"code": "S7", "sex": "F"}])
    assert cli("subjects", tmp_path / "study").err == ""


@pytest.mark.slow
@pytest.mark.parametrize(("edited", "other"), [("a.h5", "a (conflict).h5"), ("a (conflict).h5", "a.h5")])
def test_the_copy_with_more_edits_counts_everywhere(cli, tmp_path, edited, other):
    import_rows(cli, tmp_path, "file,subject,phase", "a.txt,S1,rest")
    study = tmp_path / "study"
    shutil.copy(study / "a.h5", study / "a (conflict).h5")
    review = Review(study / edited)
    review.apply(MarkReviewed(True))
    review.close()
    assert {one.path.name: one.copy_of for one in Study(study).summaries()} == {edited: "", other: edited}
    table = cli("table", study, "--json")
    assert [row["session"] for row in json.loads(table.out)] == [edited]
    assert f"copy of {edited}" in table.err
    exported = cli("export", study, "--to", tmp_path / "out", "--format", "rr")
    assert f"copy of {edited}" in exported.out + exported.err
    assert {path.stem for path in (tmp_path / "out").iterdir()} == {edited.removesuffix(".h5")}


def test_a_whole_copy_counts_before_a_recovered_one(cli, tmp_path):
    study = Study.create(tmp_path / "study")
    session, whole = study.folder / "a.h5", "a (conflicted copy).h5"
    make_session(session, 90, "S1")
    shutil.copy(session, study.folder / whole)
    flip_in(session, "signals/ecg/samples", 3)
    assert cli("recover", session).code == 0
    assert {one.path.name: one.copy_of for one in study.summaries()} == {whole: "", "a-recovered.h5": whole}
    assert {row["session"] for row in json.loads(cli("table", study.folder, "--json").out)} == {whole}


def test_two_windows_keep_each_others_settings(tmp_path):
    first, second = Study.create(tmp_path), Study(tmp_path)
    first.add_phase("nap")
    first.choose_protocol("orchard")
    second.add_phase("walk")
    second.add_subject_fields(["farm"])
    study = Study(tmp_path)
    assert (study.phases[-2:], study.protocol, study.subject_fields) == (("nap", "walk"), "orchard", ("farm",))


@pytest.mark.slow
def test_programs_at_the_same_time_lose_nothing(tmp_path):
    script = """
import sys, pathlib
from app.study.study import Study
study = Study(pathlib.Path(sys.argv[1]))
for number in range(25):
    study.add_phase(f"{sys.argv[2]}{number}")
    study.register.update([{"code": "S1", f"{sys.argv[2]}{number}": "x"}])
"""
    Study.create(tmp_path)
    programs = [subprocess.Popen([sys.executable, "-c", script, tmp_path, name]) for name in "abc"]
    assert [program.wait() for program in programs] == [0, 0, 0]
    assert (len(Study(tmp_path).phases), len(Study(tmp_path).register.read()["s1"])) == (3 + 75, 1 + 75)
