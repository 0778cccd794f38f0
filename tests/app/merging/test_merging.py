import shutil

import pytest

from app.merging.items import MergeChoice, MergeStatus
from app.merging.merge import merge_items, plan_merge
from app.review.review import Review
from app.session.edits import DeleteBeat
from app.settings.protocol import Protocol, load_protocol, save_protocol
from app.storage import store
from app.study.study import Study
from processing.messages import UserError
from tests.app.importing.test_importing import contents, held, rr_file
from tests.support import make_session


@pytest.fixture
def laptops(tmp_path):
    """Two copies of a study of one session."""
    ours = Study.create(tmp_path / "ours").folder
    make_session(ours / "a.h5", 20)
    return ours, shutil.copytree(ours, tmp_path / "theirs")


def edit(path, *times_s):
    review = Review(path)
    for time_s in times_s:
        review.apply(DeleteBeat(time_s))
    review.close()


def edits(path):
    return store.load(path).session.annotations.removed_s


def merge(ours, theirs, choice=None):
    """What was not already here. It checks that the other study is unchanged, and that merging again finds nothing."""
    before = contents(theirs), contents(ours)
    items = plan_merge(Study(ours), theirs)
    assert contents(ours) == before[1]
    assert [one.problem for one in merge_items(items, dict.fromkeys(items, choice)) if one.problem] == []
    assert contents(theirs) == before[0]
    assert {item.status for item in plan_merge(Study(ours), theirs)} == {MergeStatus.SAME}
    return {item.name: item.status for item in items if item.status != MergeStatus.SAME}


def test_another_session_of_the_same_name_comes_in_beside_it(laptops):
    ours, theirs = laptops
    make_session(ours / "b.h5", 20, "S2", seed=1)
    shutil.copy(make_session(theirs / "b.h5", 20, "S3", seed=2), theirs / "b copy.h5")
    assert merge(ours, theirs) == {"b.h5": "new"}
    assert (ours / "b-2.h5").read_bytes() == (theirs / "b.h5").read_bytes()
    assert [row[0] for row in held(ours)] == ["S1", "S2", "S3"]


def test_the_longer_log_wins_from_either_side(laptops):
    ours, theirs = laptops
    edit(theirs / "a.h5", 3)
    assert merge(theirs, ours) == {}
    assert (merge(ours, theirs), edits(ours / "a.h5")) == ({"a.h5": "newer"}, (3,))
    assert edits(ours / "set-aside" / "a.h5") == ()


@pytest.mark.parametrize(
    ("choice", "kept", "aside"), [(None, 3, 5), (MergeChoice.THEIRS, 5, 3), (MergeChoice.BOTH, 3, 5)]
)
def test_of_two_reviews_one_is_set_aside(laptops, choice, kept, aside):
    ours, theirs = laptops
    edit(ours / "a.h5", 3)
    edit(theirs / "a.h5", 5)
    assert merge(ours, theirs, choice) == {"a.h5": "clash"}
    assert (edits(ours / "a.h5"), edits(ours / "set-aside" / "a.h5"), len(held(ours))) == ((kept,), (aside,), 1)


def test_an_edit_made_after_the_plan_is_not_lost(laptops):
    ours, theirs = laptops
    edit(theirs / "a.h5", 5)
    items = plan_merge(Study(ours), theirs)
    edit(ours / "a.h5", 3)
    list(merge_items(items, {}))
    assert (edits(ours / "a.h5"), edits(ours / "set-aside" / "a.h5")) == ((5,), (3,))


def test_edits_that_are_only_in_a_journal_come_in(laptops, tmp_path):
    ours, theirs = laptops
    review = Review(theirs / "a.h5")
    review.apply(DeleteBeat(4))
    crashed = shutil.copytree(theirs, tmp_path / "crashed", ignore=shutil.ignore_patterns(".*"))
    review.close()
    assert (merge(ours, crashed), edits(ours / "a.h5")) == ({"a.h5": "newer"}, (4,))


def test_a_file_imported_on_both_laptops_counts_once(cli, laptops, tmp_path):
    ours, theirs = laptops
    cli("import", ours, rr_file(tmp_path / "x.txt"))
    cli("import", theirs, rr_file(tmp_path / "y.txt"), "--subject", "S2", "--phase", "rest")
    cli("import", ours, rr_file(tmp_path / "p.txt", 1), "--subject", "S3")
    cli("import", theirs, rr_file(tmp_path / "q.txt", 1), "--subject", "S4")
    assert merge(ours, theirs) == {"y.h5": "newer", "q.h5": "clash"}
    assert held(ours)[1:] == [("S2", "rest"), ("S3",)]


def test_a_deleted_session_stays_deleted(laptops):
    ours, theirs = laptops
    Study(ours).trash(ours / "a.h5")
    assert (merge(ours, theirs), held(ours)) == ({"a.h5": "clash"}, [])


@pytest.mark.parametrize(
    ("choice", "people", "code"),
    [
        (MergeChoice.MINE, [("S1", "30", "F")], "S1"),
        (MergeChoice.THEIRS, [("S1", "50", "F")], "S1"),
        (MergeChoice.BOTH, [("S1", "30"), ("S1-2", "50", "F")], "S1-2"),
    ],
)
def test_one_code_with_other_details(laptops, choice, people, code):
    ours, theirs = laptops
    Study(ours).register.put([{"code": "S1", "age": "30"}])
    Study(theirs).register.put([{"code": "S1", "age": "50", "sex": "F"}])
    make_session(theirs / "b.h5", 20, "S1", seed=1)
    assert merge(ours, theirs, choice) == {"S1": "clash", "b.h5": "new"}
    assert [tuple(subject.values()) for subject in Study(ours).register.read().values()] == people
    assert store.load(ours / "b.h5").session.annotations.subject["code"] == code
    assert (ours / "set-aside" / "subjects.toml").exists() == (choice != MergeChoice.BOTH)


def test_protocols_models_phases_and_scales(laptops):
    ours, theirs = laptops
    for folder, cutoff in ((ours, 3), (theirs, 4)):
        save_protocol(folder, Protocol("field", folder.name))
        with (folder / "study.toml").open("a") as file:
            file.write(f'[scales.borg]\ntitle = "Effort {cutoff}"\n')
    (theirs / "models").mkdir()
    (theirs / "models" / "m.json").write_text("{}")
    Study(theirs).add_phase("nap")
    wanted = {"protocols/field.toml": "clash", "scales.borg": "clash", "phases": "newer", "models/m.json": "new"}
    other = shutil.copytree(ours, ours.with_name("other"))
    assert merge(ours, theirs) == merge(other, theirs, MergeChoice.THEIRS) == wanted
    assert [load_protocol(ours, name).description for name in ("field", "field-2")] == ["ours", "theirs"]
    assert [Study(folder).scales["borg"].title for folder in (ours, other)] == ["Effort 3", "Effort 4"]
    assert ("nap" in Study(ours).phases, "Effort 3" in (other / "set-aside/study.toml").read_text()) == (True, True)


def test_what_is_no_other_study_is_refused(laptops, tmp_path):
    for folder, cause in ((laptops[0], "itself"), (tmp_path, "no study"), (tmp_path / "gone", "no such")):
        with pytest.raises(UserError, match=cause):
            plan_merge(Study(laptops[0]), folder)


def test_the_command_goes_on_after_a_damaged_session(cli, laptops, tmp_path):
    ours, theirs = laptops
    make_session(theirs / "b.h5", 20, "S2", seed=1)
    (theirs / "cut.h5").write_bytes((theirs / "b.h5").read_bytes()[:3000])
    before = contents(ours)
    assert "nothing was written" in cli("merge", ours, theirs, "--dry-run").out
    assert contents(ours) == before
    outcome = cli("merge", ours, theirs, "--json")
    rows = [(row["name"], row["standing"], row["kept"]) for row in outcome.json]
    assert rows == [("cut.h5", "unreadable", None), ("b.h5", "new", "theirs"), ("a.h5", "same", None)]
    assert (outcome.code, "cut.h5: the file is damaged" in outcome.err, len(held(ours))) == (2, True, 2)
    assert cli("merge", tmp_path / "new", tmp_path / "gone").code == 2
    assert not (tmp_path / "new").exists()
