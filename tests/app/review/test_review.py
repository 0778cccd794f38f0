import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.recording import Gap
from app.analysis import hrv
from app.analysis.nn_series import NnSeries
from app.common.files import journal_of
from app.review.review import Review
from app.session.annotations import Phase
from app.session.edit_descriptions import describe_log
from app.session.edits import (
    AddPhase,
    BackToAutomatic,
    ChangePhase,
    DeleteBeats,
    DeletePhase,
    DetectAgain,
    MarkQuality,
    MarkReviewed,
    SetDetails,
)
from app.settings.presets import Preset
from app.storage import store
from processing.beats.classes import BeatClass
from processing.beats.detection import Cause, Quality
from processing.messages import UserError
from tests.support import full_disk, make_read_only, make_session

SECONDS = 80


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    return make_session(tmp_path_factory.mktemp("template") / "s.h5", SECONDS)


@pytest.fixture
def review(template, tmp_path):
    opened = Review(shutil.copy(template, tmp_path / "s.h5"))
    yield opened
    opened.close()


def picture(review):
    annotations = review.annotations
    indexes = [result.indexes for result in hrv.hrv_by_phase(review.series)]
    return (
        review.beats.time_s.tolist(),
        review.beats.manual.tolist(),
        review.series.labels.tolist(),
        review.series.classes.tolist(),
        annotations.reviewed,
        annotations.phases,
        dict(annotations.subject),
        indexes,
    )


def perform(review, action, at_s, other_s):
    beat_s = review.beat_near(at_s, np.inf)
    phase = Phase("work", min(at_s, other_s), max(at_s, other_s) + 1)
    old = review.annotations.phases[0] if review.annotations.phases else phase
    actions = {
        "add": lambda: review.add_beat(at_s),
        "delete": lambda: review.delete_beat(beat_s),
        "move": lambda: review.move_beat(beat_s, other_s, exactly=True),
        "add phase": lambda: review.apply(AddPhase(phase)),
        "change phase": lambda: review.apply(ChangePhase(old, phase)),
        "delete phase": lambda: review.apply(DeletePhase(old)),
        "describe": lambda: review.apply(SetDetails({"code": f"=é{at_s}"}, {})),
        "ectopic": lambda: review.toggle_ectopic(beat_s),
        "classify": lambda: review.classify(
            review.annotations.beats(at_s, at_s + 5).time_s, BeatClass(int(other_s) % 4)
        ),
        "accept": lambda: review.accept([beat_s, other_s]),
        "clear": lambda: review.apply(DeleteBeats(at_s, at_s + 5)),
        "mark": lambda: review.apply(MarkQuality(phase.start_s, phase.end_s, at_s < other_s)),
        "detect": lambda: review.apply(review.detect_again("pan-tompkins", phase.start_s, phase.end_s)),
        "automatic": lambda: review.apply(BackToAutomatic()),
        "reviewed": lambda: review.apply(MarkReviewed(at_s < other_s)),
        "undo": review.undo,
        "redo": review.redo,
    }
    actions[action]()


ACTIONS = ("add", "delete", "move", "add phase", "change phase", "delete phase", "describe", "undo", "redo")
ACTIONS += ("ectopic", "classify", "accept", "clear", "mark", "detect", "automatic", "reviewed")
times = st.floats(0, SECONDS - 1)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.lists(st.tuples(st.sampled_from(ACTIONS), times, times), max_size=12), st.booleans())
def test_any_edits_survive_reopening_or_a_crash_and_undo_to_the_original(template, tmp_path_factory, steps, crash):
    review = Review(shutil.copy(template, tmp_path_factory.mktemp("edited") / "s.h5"))
    original = picture(review)
    for step in steps:
        perform(review, *step)
        assert (np.diff(review.beats.time_s) > 0).all()
        some_s = review.annotations.beats(step[1], step[1] + 9).time_s
        assert some_s.tolist() == [time_s for time_s in review.beats.time_s if step[1] <= time_s <= step[1] + 9]
    assert len(list(filter(None, describe_log(review.log)))) == len(review.log)
    edited = picture(review)
    path = shutil.copytree(review.path.parent, tmp_path_factory.mktemp("crashed") / "study") / "s.h5"
    review.close()

    again = Review(path if crash else review.path)
    assert picture(again) == edited
    assert again.log == review.log
    undone = 0
    while again.can_undo:
        again.undo()
        undone += 1
    assert picture(again) == original
    for _ in range(undone):
        again.redo()
    assert picture(again) == edited
    again.close()
    np.testing.assert_array_equal(again.session.signal[:], store.load(template).session.signal[:])


def test_a_beat_added_back_snaps_to_where_it_was(review):
    beat_s, count = review.beats.time_s[10], review.beats.time_s.size
    review.delete_beat(beat_s)
    assert review.add_beat(beat_s + 0.06) == pytest.approx(beat_s, abs=0.002)
    review.add_beat(beat_s - 0.03)
    assert (review.beats.time_s.size, np.flatnonzero(review.beats.manual).tolist()) == (count, [10])


def test_a_phase_takes_its_time_from_those_that_were_there(review):
    review.apply(AddPhase(Phase("work", 10, 20)))
    assert review.annotations.phases[:3] == (Phase("rest", 0, 10), Phase("work", 10, 20), Phase("rest", 20, 40))


def test_the_file_holds_the_corrected_beats_for_other_readers(review):
    review.delete_beat(review.beats.time_s[0])
    review.close()
    with h5py.File(review.path) as file:
        np.testing.assert_array_equal(file["beats/time_s"], file["original/beats/time_s"][1:])
    assert not journal_of(review.path).exists()


def test_no_interval_spans_a_gap(tmp_path):
    session = store.load(make_session(tmp_path / "s.h5", 80, gaps=[Gap(2500, 5000)])).session
    rest = hrv.hrv_by_phase(NnSeries(session, session.annotations, Preset()))[1]
    assert rest.window.rr_ms.max() < 1100
    assert 26 < rest.window.covered_s < 30


def test_a_session_cannot_be_opened_twice(review):
    with pytest.raises(UserError, match="open in another window"):
        Review(review.path)


def test_a_read_only_folder_can_be_looked_at(template, monkeypatch):
    make_read_only(monkeypatch, template.parent)
    review = Review(template)
    with pytest.raises(UserError, match=r"cannot be edited.*read-only"):
        review.delete_beat(review.beats.time_s[0])
    assert not review.can_undo


def test_edits_on_a_full_disk_are_written_later(review):
    count = review.beats.time_s.size
    review.delete_beat(review.beats.time_s[0])
    with full_disk(review._journal):
        review.delete_beat(review.beats.time_s[0])
        assert "disk is full" in review.save_problem
    review.close()
    assert store.load(review.path).session.annotations.beats().time_s.size == count - 2


def test_the_journal_of_another_session_is_set_aside(review, tmp_path):
    review.delete_beat(review.beats.time_s[0])
    other = make_session(tmp_path / "other.h5", 20)
    shutil.copy(journal_of(review.path), journal_of(other))
    store.recover(other)
    assert store.load(other).session.log == ()
    assert (tmp_path / "other.h5.journal.unused").exists()


def test_back_to_the_automatic_beats_keeps_phases_and_can_be_undone(review):
    automatic_s = review.beats.time_s.tolist()
    review.apply(review.detect_again("difference-threshold"))
    review.apply(DeleteBeats(10, 20))
    review.apply(AddPhase(Phase("work", 30, 35)))
    review.apply(BackToAutomatic())
    assert (review.beats.time_s.tolist(), len(review.annotations.phases)) == (automatic_s, 4)
    review.undo()
    assert review.beats.time_s.size < len(automatic_s)


def test_a_range_marked_bad_is_excluded_until_it_is_marked_good(review):
    review.apply(MarkQuality(10, 30, usable=False))
    assert review.series.quality_in(0, 40).excluded_s == pytest.approx(21, abs=1)
    review.apply(MarkQuality(20, 35, usable=True))
    assert review.series.quality_in(0, 40).excluded_s == pytest.approx(11, abs=1)


def test_detecting_again_brings_back_the_beats_of_a_cleared_range(review):
    before_s = review.beats.time_s
    review.apply(DeleteBeats(10, 20))
    assert review.series.quality_in(0, 40).excluded_s == pytest.approx(11, abs=1)
    review.apply(review.detect_again("adaptive", 9, 21))
    np.testing.assert_allclose(review.beats.time_s, before_s, atol=0.002)


def test_detecting_part_of_a_cleared_range_again_brings_that_part_back(review):
    before_s = review.beats.time_s
    review.apply(DeleteBeats(20, 40))
    review.apply(review.detect_again("adaptive", 30, 45))
    np.testing.assert_allclose(review.beats.time_s, before_s[(before_s < 20) | (before_s > 30)], atol=0.002)


def test_detecting_a_range_again_judges_its_quality_again(template):
    session = store.load(template).session
    found = session.original.detection
    written_off = replace(found, quality=Quality(np.full(SECONDS, Cause.NO_HEARTBEAT), np.zeros(SECONDS, bool)))
    annotations = DetectAgain.of(found, 30, 50, found.quality.between(30, 50)).apply(
        replace(session.original, detection=written_off)
    )
    assert NnSeries(session, annotations, Preset()).quality_in(0, SECONDS).excluded_s == pytest.approx(61, abs=1)


def test_a_moved_beat_stays_ectopic(review):
    beat_s = review.beats.time_s[10]
    review.toggle_ectopic(beat_s)
    review.move_beat(beat_s, beat_s + 0.15, exactly=True)
    assert review.beats.time_s[review.beats.ectopic].tolist() == [beat_s + 0.15]
