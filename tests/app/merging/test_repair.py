import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from app.merging.items import MergeChoice
from app.merging.merge import merge_items, plan_merge
from app.storage import store
from app.storage.integrity import damage_of
from app.storage.recovery import recover_session
from app.study.study import Study
from tests.app.importing.test_importing import contents
from tests.app.merging.test_merging import edit, edits, laptops, merge  # noqa: F401
from tests.damage import flip, flip_in
from tests.support import make_session

VERSION_1 = Path(__file__).parents[2] / "data" / "version1"
SAMPLES = "signals/ecg/samples"


@pytest.fixture
def pair(laptops):  # noqa: F811
    return laptops


def values(path):
    return store.load(path).session.signal[:]


def kept(study):
    return [path.read_bytes() for path in (study / "set-aside").glob("*.h5")]


@pytest.mark.parametrize("name", ["a.h5", "new.h5"])
def test_a_damaged_copy_is_named_and_changes_nothing(cli, pair, name):
    ours, theirs = pair
    make_session(theirs / "new.h5", 20, "S2", seed=1)
    if name == "a.h5":
        merge(ours, theirs)
    edit(theirs / name, 3)
    flip_in(theirs / name, SAMPLES)
    before = contents(ours)
    outcome = cli("merge", ours, theirs, "--keep", "theirs")
    assert (outcome.code, f"{name}: the file is damaged" in outcome.err, contents(ours)) == (2, True, before)


def test_damage_after_the_plan_replaces_nothing(pair):
    ours, theirs = pair
    edit(theirs / "a.h5", 3)
    items, before = plan_merge(Study(ours), theirs), contents(ours)
    flip_in(theirs / "a.h5", SAMPLES)
    assert ["damaged" in result.problem for result in merge_items(items, {})] == [True]
    assert contents(ours) == before


@pytest.mark.parametrize("damage", ["samples", "text", "cut"])
@pytest.mark.parametrize(
    ("mine", "other", "choice", "result"),
    [((3,), (), None, (3,)), ((), (5,), None, (5,)), ((3,), (5,), None, (3,)), ((3,), (5,), MergeChoice.THEIRS, (5,))],
)
def test_a_whole_copy_repairs_ours_and_no_edit_is_lost(pair, damage, mine, other, choice, result):
    ours, theirs = pair
    path = ours / "a.h5"
    edit(path, *mine)
    edit(theirs / "a.h5", *other)
    if damage == "samples":
        flip_in(path, SAMPLES)
    elif damage == "text":
        flip(path, path.read_bytes().index(b"fatigue"))
    else:
        path.write_bytes(path.read_bytes()[:7000])
    damaged = path.read_bytes()
    merge(ours, theirs, choice)
    assert (damage_of(path), edits(path), Study(ours).session_paths()) == (None, result, [path])
    np.testing.assert_array_equal(values(path), values(theirs / "a.h5"))
    assert damaged in kept(ours)
    whole = [file for file in ours.rglob("*.h5") if not damage_of(file)]
    assert {mine, other} - {()} <= set(map(edits, whole))


def test_a_recovered_session_gives_its_edits_and_gets_the_samples(pair):
    ours, theirs = pair
    truth = values(ours / "a.h5")
    edit(theirs / "a.h5", 3)
    flip_in(theirs / "a.h5", SAMPLES)
    recovered = recover_session(theirs / "a.h5").path
    merge(ours, theirs)
    merge(theirs, ours)
    for path in (ours / "a.h5", recovered):
        np.testing.assert_array_equal(values(path), truth)
        assert (edits(path), store.load(path).session.remarks) == ((3,), ())


def test_a_file_without_its_id_is_known_by_its_samples(pair):
    ours, theirs = pair
    shutil.copy(VERSION_1 / "reviewed.h5", theirs / "old.h5")
    flip(Path(shutil.copy(VERSION_1 / "reviewed.h5", ours / "renamed.h5")), 70)
    make_session(theirs / "renamed.h5", 20, "S9", seed=4)
    merge(ours, theirs)
    assert [path.name for path in Study(ours).session_paths()] == ["a.h5", "renamed-2.h5", "renamed.h5"]
    assert store.load(ours / "renamed.h5").session.log == store.load(theirs / "old.h5").session.log


def test_an_empty_file_gives_way_to_its_namesake(pair):
    ours, theirs = pair
    (ours / "a.h5").write_bytes(b"")
    assert (merge(ours, theirs), damage_of(ours / "a.h5"), kept(ours)) == ({"a.h5": "newer"}, None, [b""])


@pytest.mark.parametrize("dataset", [SAMPLES, "original/beats/time_s"])
def test_import_refuses_a_damaged_session_and_repairs_from_a_whole_one(cli, pair, tmp_path, dataset):
    ours, theirs = pair
    edit(ours / "a.h5", 3)
    flip_in(ours / "a.h5", dataset)
    damaged = (ours / "a.h5").read_bytes()
    assert "damaged" in cli("import", tmp_path / "third", ours / "a.h5").err
    assert "is repaired" in cli("import", ours, theirs / "a.h5").out
    assert (damage_of(ours / "a.h5"), edits(ours / "a.h5"), kept(ours)) == (None, (3,), [damaged])
    assert len(Study(ours).session_paths()) == 1


@pytest.mark.parametrize("into_old", [True, False])
def test_a_study_of_the_release_merges_with_a_new_one(pair, tmp_path, into_old):
    old, new = shutil.copytree(VERSION_1, tmp_path / "old"), pair[0]

    def held(*folders):
        sessions = (store.load(path).session for folder in folders for path in Study(folder).session_paths())
        return {session.id: (session.n_samples, session.log, session.annotations.phases) for session in sessions}

    expected = held(old, new)
    target, other = (old, new) if into_old else (new, old)
    assert [result.problem for result in merge_items(plan_merge(Study(target), other), {}) if result.problem] == []
    assert held(target) == expected
    assert [path for path in target.glob("*.h5") if damage_of(path)] == []


DIES_AT_STEP = """
import os, sys
from app.cli import main
steps = iter(range(int(sys.argv[1])))
def mortal(function):
    def call(*arguments):
        if next(steps, None) is None:
            os._exit(9)
        return function(*arguments)
    return call
os.fsync = mortal(os.fsync)  # once before each file is renamed into place, and once after
main(sys.argv[2:])
"""


@pytest.mark.slow
def test_a_kill_at_any_step_of_a_merge_loses_nothing(pair, tmp_path):
    start, theirs = pair
    shutil.copy(make_session(start / "b.h5", 20, "S2", seed=1), theirs)
    make_session(theirs / "c.h5", 20, "S3", seed=2)
    edit(start / "a.h5", 3)
    flip_in(start / "a.h5", SAMPLES)
    edit(theirs / "b.h5", 5)
    originals = {path.read_bytes() for path in start.glob("*.h5")}
    for step in range(100):
        ours = shutil.copytree(start, tmp_path / f"run{step}")
        command = [sys.executable, "-c", DIES_AT_STEP, str(step), "merge", ours, theirs]
        code = subprocess.run(command, capture_output=True, check=False).returncode
        assert originals <= {path.read_bytes() for path in ours.rglob("*.h5")}
        merge(ours, theirs)
        state = {path.name: (damage_of(path), edits(path)) for path in Study(ours).session_paths()}
        assert state == {"a.h5": (None, (3,)), "b.h5": (None, (5,)), "c.h5": (None, ())}
        assert (sorted(kept(ours)), list(ours.rglob("*.part"))) == (sorted(originals), [])
        if code != 9:
            break
    assert (code, step) == (0, 10)
