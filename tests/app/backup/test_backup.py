import errno
import os
import random
import shutil
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.backup.backup import back_up
from app.backup.place import place_in
from app.backup.records import last_backup, read_index
from app.backup.verify import verify
from app.merging.items import MergeStatus
from app.merging.merge import plan_merge
from app.review.review import Review
from app.storage import store
from app.study.study import Study
from processing.messages import UserError
from tests.app.backup.conftest import flip
from tests.kills import contents, was_killed
from tests.support import ROOT, file_size_limit, make_session, posix_only

RECORDS = ("backup-index.json", "last-backup.json")


def data_in(folder):
    return {name: content for name, content in contents(folder).items() if name not in RECORDS and content}


def current(folder):
    return {name: content for name, content in data_in(folder).items() if not name.startswith("set-aside/")}


def sessions(folder):
    return [path.name for path in Study(folder).session_paths()]


def edit(session):
    review = Review(session)
    review.delete_beat(float(review.beats.time_s[5]))
    return review


def test_a_backup_holds_every_file_but_the_cache_and_opens_as_a_study(study, stick, cli):
    Study(study).trash(study / "S2.h5")
    (study / ".own").write_text("a hidden file of the user's")
    wanted = data_in(study)
    Study(study).summaries(keep=True)
    (study / "S0.h5.fieldbeat-unfinished").write_text("half")
    outcome = cli("backup", study, stick, "--json")
    assert (outcome.code, sorted(outcome.json["copied"])) == (0, sorted(wanted))
    assert data_in(stick) == wanted
    assert (Study(stick).name, sessions(stick)) == ("orchard", ["S0.h5", "S1.h5"])
    assert cli("verify", stick).code == 0
    again = cli("backup", study, stick, "--json").json
    assert (again["copied"], again["set_aside"], len(again["unchanged"])) == ([], [], len(wanted))


def test_the_time_is_kept_in_the_study_and_is_not_merged(study, stick, tmp_path):
    assert last_backup(study) is None
    back_up(study, stick)
    copy = shutil.copytree(study, tmp_path / "copy")
    assert abs((last_backup(copy).finished_at - datetime.now(UTC)).total_seconds()) < 600
    assert last_backup(stick) is None
    for other in (copy, stick):
        assert {item.status for item in plan_merge(Study(study), other)} == {MergeStatus.SAME}
    (copy / "last-backup.json").write_text("[1")
    assert last_backup(copy) is None


def test_the_stored_samples_open():
    folder = ROOT / "tests" / "data" / "backup1"
    assert last_backup(folder).finished_at == datetime(2026, 5, 1, 9, tzinfo=UTC)
    assert read_index(folder).files["study.toml"].stored_as == "study.toml"


def test_each_earlier_version_is_kept(study, stick):
    versions = []
    for age in "34", "35", "36":  # of one size, and within one of FAT's steps of time
        (study / "subjects.toml").write_text(f'[[subjects]]\ncode = "S0"\nage = "{age}"\n')
        now_s = versions[0][1] if versions else datetime.now().timestamp()
        os.utime(study / "subjects.toml", (now_s + 1.9, now_s + 1.9))
        versions.append(((study / "subjects.toml").read_bytes(), now_s))
        back_up(study, stick)
    assert {content for content, _ in versions} <= set(contents(stick).values())


@pytest.mark.parametrize(("name", "position"), [("S1.h5", None), ("study.toml", 7), ("subjects.toml", -3)])
def test_a_damaged_file_never_replaces_a_good_copy(study, stick, cli, name, position):
    back_up(study, stick)
    whole = current(stick)
    flip(study / name, position)
    for _ in range(2):
        outcome = cli("backup", study, stick, "--json")
        assert (outcome.code, list(outcome.json["damaged"])) == (2, [name])
        assert current(stick) == whole
        assert list(contents(stick).values()).count((study / name).read_bytes()) == 1


def test_a_damaged_file_is_better_than_none_until_it_is_repaired(study, stick):
    flip(study / "S1.h5")
    assert list(back_up(study, stick).damaged) == list(back_up(study, stick).damaged) == ["S1.h5"]
    assert current(stick) == current(study)
    flip(study / "S1.h5")
    assert back_up(study, stick).problems == []
    assert current(stick) == current(study)


def test_damage_in_the_backup_is_found_and_repaired(study, stick):
    back_up(study, stick)
    flip(stick / "S0.h5")
    flip(stick / "forms" / "同意.txt", 3)
    (stick / "S2.h5").unlink()
    names = ["S0.h5", "S2.h5", "forms/同意.txt"]
    assert sorted(finding.file for finding in verify(stick).problems) == names
    assert sorted(back_up(study, stick).repaired) == names
    assert current(stick) == current(study)
    assert verify(stick).problems == []


def test_a_damaged_index_costs_nothing(study, stick):
    back_up(study, stick)
    flip(stick / "backup-index.json", 200)
    assert back_up(study, stick).copied == []


def test_a_large_study_is_read_again_in_turns(study, stick, monkeypatch):
    monkeypatch.setattr("app.backup.backup.MAX_REREAD_BYTES", 1)
    n_files = len(back_up(study, stick).copied)
    flip(stick / "S2.h5")
    runs = [back_up(study, stick) for _ in range(n_files)]
    assert [len(run.not_read) for run in runs] == [n_files - 1] * n_files
    assert [name for run in runs for name in run.repaired] == ["S2.h5"]
    flip(stick / "S1.h5")
    assert back_up(study, stick, check_all=True).repaired == ["S1.h5"]


def test_renamed_trashed_and_deleted_sessions(study, stick):
    back_up(study, stick)
    before = set(data_in(stick).values())
    (study / "S0.h5").rename(study / "Ann.h5")
    trashed = Study(study).trash(study / "S1.h5")
    (study / "S2.h5").unlink()
    assert any("S2.h5" in note for note in back_up(study, stick).notes)
    assert sessions(stick) == ["Ann.h5", "S2.h5"]
    Study(study).restore(trashed)
    back_up(study, stick)
    assert sessions(stick) == ["Ann.h5", "S1.h5", "S2.h5"]
    assert before <= set(data_in(stick).values())
    assert verify(stick).problems == []


def test_a_session_that_is_damaged_under_its_new_name_keeps_its_old_copy(study, stick):
    back_up(study, stick)
    whole = (study / "S0.h5").read_bytes()
    flip((study / "S0.h5").rename(study / "Ann.h5"))
    back_up(study, stick)
    assert (stick / "S0.h5").read_bytes() == whole


def test_merging_the_backup_repairs_the_study(study, stick, cli):
    back_up(study, stick)
    whole = (study / "S0.h5").read_bytes()
    samples = store.load(study / "S0.h5").session.signal.samples[:]
    flip(study / "S0.h5")
    assert cli("verify", study).code == 2
    assert cli("merge", study, stick).code == 0
    assert (store.load(study / "S0.h5").session.signal.samples[:] == samples).all()
    assert (cli("verify", study).code, cli("backup", study, stick).code, cli("verify", stick).code) == (0, 0, 0)
    assert whole in contents(stick).values()


def test_a_recovered_session_does_not_take_the_place_of_a_whole_copy(study, stick, cli):
    make_session(study / "long.h5", 900, seed=4)
    back_up(study, stick)
    whole = (study / "long.h5").read_bytes()
    flip(study / "long.h5")
    assert cli("recover", study / "long.h5").code == 0
    assert (cli("verify", study).code, cli("backup", study, stick).code) == (0, 0)
    (study / "long.h5").unlink()
    back_up(study, stick)
    assert (stick / "long.h5").read_bytes() == whole


def test_edits_that_are_not_yet_saved(study, stick):
    review = edit(study / "S0.h5")
    assert back_up(study, stick).problems == []
    assert len(store.load(stick / "S0.h5").session.log) == 1
    review.close()
    back_up(study, stick)
    assert current(stick) == current(study)


def test_a_recording_that_runs_and_then_stops_during_a_backup(study, stick):
    whole = (ROOT / "tests" / "data" / "version1" / "interrupted.h5.journal").read_bytes()
    journal = study / "live.h5.journal"
    journal.write_bytes(whole[: len(whole) // 2])

    def record(_):
        with journal.open("ab") as file:
            file.write(whole[file.tell() :][:37])

    assert back_up(study, stick, progress=record).problems == []
    assert 0 < store.load(stick / "live.h5").session.n_samples <= store.load(study / "live.h5").session.n_samples
    assert back_up(study, stick, progress=lambda share: share > 0.3 and store.recover(study / "live.h5")).problems == []
    assert current(stick) == current(study)


@posix_only
def test_names_that_a_stick_refuses_or_takes_for_one(study, stick):
    if (study / "s0.h5").exists():
        pytest.skip("this disk ignores letter case")
    (study / "S1.h5").rename(study / "s0.h5")
    (study / "S2.h5").rename(study / "9:30?.h5")
    for name in ("aux.txt", "dot.", "dot_"):
        (study / name).write_text(name)
    review = edit(study / "s0.h5")
    back_up(study, stick)
    assert sessions(stick) == ["9_30_.h5", "S0.h5", "s0-2.h5"]
    assert len(store.load(stick / "s0-2.h5").session.log) == 1
    assert [(stick / name).read_text() for name in ("aux_.txt", "dot_", "dot_-2")] == ["aux.txt", "dot_", "dot."]
    assert back_up(study, stick).copied == []
    review.close()


def test_a_change_of_letter_case(study, stick):
    back_up(study, stick)
    (study / "S0.h5").rename(study / "s0.h5")
    assert back_up(study, stick).copied == []
    assert sessions(stick) == sessions(study)


def test_places_that_are_refused(study, stick, tmp_path, cli):
    other = Study.create(tmp_path / "other").folder
    namesake = Study.create(tmp_path / "elsewhere" / "orchard").folder
    make_session(namesake / "S0.h5", 20)
    before = contents(tmp_path)
    for place in (study, study / "in", tmp_path, other, namesake, study / "S0.h5", tmp_path / "unplugged" / "orchard"):
        outcome = cli("backup", study, place)
        assert (outcome.code, len(outcome.err.splitlines())) == (2, 1)
    assert contents(tmp_path) == before


def test_two_laptops_and_one_stick(study, stick, tmp_path):
    second = shutil.copytree(study, tmp_path / "second" / "orchard")
    edit(study / "S0.h5").close()
    make_session(second / "S3.h5", 20, seed=3)
    back_up(study, place_in(study, stick.parent))
    with pytest.raises(UserError, match="another laptop"):
        back_up(second, stick)
    for laptop in (second, study, second):
        back_up(laptop, place_in(laptop, stick.parent))
    assert sorted(path.name for path in stick.parent.iterdir()) == ["orchard", "orchard-2"]
    assert (data_in(stick), data_in(stick.with_name("orchard-2"))) == (data_in(study), data_in(second))


def test_a_study_that_was_moved_goes_on_with_its_backup(study, stick, tmp_path):
    back_up(study, stick)
    moved = study.rename(tmp_path / "moved")
    edit(moved / "S0.h5").close()
    assert back_up(moved, stick).copied == ["S0.h5"]


def test_two_backups_at_once(study, stick):
    def second(_):
        with pytest.raises(UserError, match="another backup"):
            back_up(study, stick)

    assert back_up(study, stick, progress=second).problems == []


def test_a_full_disk_keeps_the_old_copy_and_takes_what_fits(study, stick, monkeypatch):
    back_up(study, stick)
    (study / "last-backup.json").unlink()
    whole = current(stick)
    (study / "forms" / "同意.txt").write_bytes(bytes(2_000_000))
    (study / "z.txt").write_text("small")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=2_000_000))
    result = back_up(study, stick)
    assert "the disk is full" in result.failed["forms/同意.txt"]
    assert data_in(stick) == whole | {"z.txt": b"small"}
    assert last_backup(study) is None
    assert [finding.file for finding in verify(stick).problems] == ["backup-index.json"]


def test_a_disk_that_does_not_tell_its_size(study, stick, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=0, free=0))
    assert back_up(study, stick).problems == []


@posix_only
def test_a_file_too_large_for_fat(study, stick, monkeypatch):
    monkeypatch.setattr("app.backup.disk.MAX_FAT_BYTES", 1_000_000)
    (study / "video.mp4").write_bytes(bytes(1_500_000))
    with file_size_limit(1_000_000):
        result = back_up(study, stick)
    assert "exFAT" in result.failed["video.mp4"]
    assert data_in(stick).keys() == data_in(study).keys() - {"video.mp4"}


def test_a_stick_that_returns_other_bytes(study, stick):
    def spoil(_):
        for path in stick.glob("S1.h5.*"):
            if path.stat().st_mtime == (study / "S1.h5").stat().st_mtime:
                flip(path, 100)

    assert "read back" in back_up(study, stick, progress=spoil).failed["S1.h5"]
    assert not list(stick.glob("S1*"))


def test_a_copy_that_cannot_be_read_is_replaced(study, stick, monkeypatch):
    back_up(study, stick)
    real_open = Path.open

    def failing_open(path, *arguments, **options):
        if path == stick / "S1.h5":
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing_open)
    assert back_up(study, stick).repaired == ["S1.h5"]


@posix_only
@pytest.mark.parametrize("at_share", [0.1, 0.4, 0.7, 0.95])
def test_a_stick_that_is_pulled_out(study, stick, at_share):
    away = stick.parent.with_name("away")

    def pull(share):
        if share >= at_share and not away.exists():
            stick.parent.rename(away)
            stick.parent.mkdir()  # its mount point stays

    with pytest.raises(UserError, match="no longer there"):
        back_up(study, stick, progress=pull)
    assert last_backup(study) is None
    stick.parent.rmdir()
    away.rename(stick.parent)
    assert back_up(study, stick).problems == []
    assert data_in(stick) == data_in(study)


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize("is_first", [True, False])
def test_kills_lose_nothing(study, tmp_path, is_first):
    earlier = tmp_path / "earlier"
    back_up(study, earlier)
    edit(study / "S0.h5").close()
    Study(study).trash(study / "S1.h5")
    make_session(study / "S3.h5", 20, seed=3)
    wanted, old = data_in(study), set() if is_first else set(data_in(earlier).values())
    chance, at_event, n_kills = random.Random(17), 0, 0
    while True:
        stick = tmp_path / f"stick{at_event}"
        if not is_first:
            shutil.copytree(earlier, stick)
        if not was_killed(lambda step, stick=stick: back_up(study, stick, progress=step), at_event):
            break
        left = data_in(stick)
        assert old <= set(left.values())
        for name, content in left.items():
            assert not any(part.startswith(".") for part in name.split("/"))
            assert name.endswith("unfinished") or content in old or content == wanted[name]
        assert back_up(study, stick).problems == []
        assert current(stick) == wanted
        assert old <= set(data_in(stick).values())
        assert not list(stick.rglob("*unfinished"))
        at_event, n_kills = at_event + chance.randint(1, 9), n_kills + 1
    assert n_kills > 20
    assert data_in(study) == wanted
