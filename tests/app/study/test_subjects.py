"""s1 and S1 are one person everywhere."""

import pytest

from app.study.study import Study
from tests.emulators.cohort import Stage, make_cohort
from tests.support import make_session


@pytest.fixture
def study(tmp_path):
    study = Study.create(tmp_path / "study")
    for seed, code in enumerate(("s1", "S1", "S2")):
        make_session(study.folder / f"{seed}.h5", 70, code, seed=seed)
    study.register.put([{"code": "S1", "age": "41"}])
    return study


def test_the_list_of_subjects_and_the_table_know_the_same_people(cli, study):
    listed = [row["subject"] for row in cli("subjects", study.folder, "--json").json]
    assert listed == [{"code": "S1", "age": "41"}, {"code": "S2"}]
    assert [row["subject"] for row in cli("table", study.folder, "--wide", "--json").json] == ["S1", "S2"]


@pytest.mark.parametrize(
    ("options", "people"), [([], ["sub-S1", "sub-S2"]), (["--anonymous"], ["sub-P001", "sub-P002"])]
)
def test_so_does_an_export(cli, study, tmp_path, options, people):
    assert cli("export", study.folder, "--to", tmp_path / "out", "--format", "bids", *options).code == 0
    assert sorted(path.name for path in (tmp_path / "out").glob("sub-*")) == people
    assert len(list((tmp_path / "out" / people[0]).glob("ses-*"))) == 2


def test_a_register_that_has_both_spellings_keeps_both_until_that_subject_is_edited(study):
    path = study.folder / "subjects.toml"
    path.write_text('[[subjects]]\ncode = "s1"\nsex = "F"\nage = "40"\n[[subjects]]\ncode = "S1"\nage = "41"\n')
    study.register.put([{"code": "S3"}])
    assert "40" in path.read_text()
    study.register.correct("s1", {"height_cm": "170"})
    assert study.register.read()["s1"] == {"code": "S1", "sex": "F", "age": "41", "height_cm": "170"}
    study.register.remove("s1")
    assert list(study.register.read()) == ["s3"]


def test_a_phase_counts_toward_a_visit_in_any_letter_case(cli, tmp_path):
    study = Study(make_cohort(tmp_path, {"Rest": Stage()}, 1))
    assert cli("subjects", tmp_path, "--json").json[0]["visits"] == {"rest": "done"}
    study.choose_protocol("orchard")
    assert cli("subjects", tmp_path, "--json").json[0]["visits"] == {"before work": "done", "after work": "lacking"}
