import shutil

import pytest

from app.backup.verify import verify
from app.study.study import Study
from tests.app.backup.conftest import flip
from tests.kills import contents
from tests.support import ROOT


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(ROOT / "tests" / "data" / "version1", tmp_path / "released")


def problems(folder):
    return sorted(finding.file for finding in verify(folder).problems)


def test_a_study_of_the_release_is_whole_and_stays_as_it_is(released, cli):
    before = contents(released)
    outcome = cli("verify", released, "--json")
    assert (outcome.code, outcome.json["ok"], outcome.json["n_files"]) == (0, True, len(before))
    assert [finding["file"] for finding in outcome.json["findings"]] == [
        "interrupted.h5.journal",
        "reviewed.h5.journal",
    ]
    assert contents(released) == before


def test_every_damaged_file_is_named_with_advice(released, cli):
    model, protocol = (next((released / folder).iterdir()) for folder in ("models", "protocols"))
    flip(released / "two.h5")
    flip(model, model.read_bytes().rindex(b"0.") + 2)
    protocol.write_text("format_version = 1\n[[visits]]\nname = 'no steps'\n")
    (released / "subjects.toml").write_text("[[subjects]]\nage = '3'\n")
    (released / "study.toml").write_bytes(bytes(80))
    (released / "intervals.h5").write_bytes(b"")
    damaged = ["intervals.h5", f"models/{model.name}", f"protocols/{protocol.name}", "study.toml", "subjects.toml"]
    assert problems(released) == [*damaged, "two.h5"]
    outcome = cli("verify", released)
    assert outcome.code == 2
    assert ["backup" in line for line in outcome.err.splitlines()] == [True] * 6


@pytest.mark.parametrize("name", ["interrupted.h5.journal", "reviewed.h5.journal"])
@pytest.mark.parametrize("position", [0, 5, 11, 40, 400, -2])
def test_a_flipped_bit_in_a_journal(released, name, position):
    journal = released / name
    content = journal.read_bytes()
    journal.write_bytes(content[: content.rindex(b"\xfbFBJ")])  # the sample may end in a cut record
    flip(journal, position % journal.stat().st_size)
    assert problems(released) == [name]


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_journal_that_a_crash_cut_is_not_damaged(released, zeros):
    journal = released / "interrupted.h5.journal"
    journal.write_bytes(journal.read_bytes()[:-30] + bytes(zeros))
    assert problems(released) == []


def test_a_journal_of_another_session(released):
    (released / "reviewed.h5.journal").rename(released / "two.h5.journal")
    assert problems(released) == ["two.h5.journal"]


def test_a_missing_protocol(study):
    settings = study / "study.toml"
    settings.write_text(settings.read_text().replace('"free"', '"night"'))
    assert problems(study) == ["protocols/night.toml"]


def test_damage_in_the_trash_and_unfinished_files_are_only_noted(study):
    flip(Study(study).trash(study / "S1.h5"))
    (study / ".S0.h5.part").write_text("left by the release")
    result = verify(study)
    assert (result.problems, [note.file for note in result.notes]) == ([], ["trash/S1.h5", ".S0.h5.part"])


def test_what_is_no_study(cli, tmp_path, study):
    (tmp_path / "empty").mkdir()
    for path in (tmp_path / "empty", tmp_path / "missing", study / "S0.h5"):
        outcome = cli("verify", path)
        assert (outcome.code, len(outcome.err.splitlines())) == (2, 1)
