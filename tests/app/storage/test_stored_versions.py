"""What an earlier version stored opens whole. The files in tests/data are simulated, and are never written anew."""

import shutil

import pytest

from acquisition.remarks import TimingWarning
from app.review.review import Review
from app.session.annotations import QualityMark
from app.settings.presets import load_preset
from app.storage import store
from app.study.study import Study
from app.study.visit_status import visits_by_subject
from processing.time_range import TimeRange
from tests.support import ROOT


@pytest.fixture
def study(tmp_path):
    return Study(shutil.copytree(ROOT / "tests" / "data" / "version1", tmp_path / "study"))


def test_a_study_with_both_kinds_of_journal(study):
    assert (study.name, len(study.recover())) == ("Simulated study, format 1", 2)
    assert [summary.problem for summary in study.summaries()] == [None] * 5
    session = store.load(study.folder / "interrupted.h5").session
    assert (session.n_samples, session.annotations.details, session.annotations.ratings[0].score) == (
        3750,
        {"place": "果园"},
        3.5,
    )
    assert [(gap.start_s, gap.end_s, gap.cause) for gap in session.gaps] == [(20, 21, "lead_off")]
    assert (session.signal[:] == store.load(study.folder / "reviewed.h5").session.signal[:]).sum() == 3750 - 125


def test_a_session_with_every_kind_of_edit(study):
    review = Review(study.folder / "reviewed.h5")
    state = review.annotations
    assert (len(review.log), review.beats.time_s.size, review.beats.manual.sum(), review.beats.ectopic.sum()) == (
        20,
        31,
        4,
        1,
    )
    assert [(phase.label, phase.start_s, phase.end_s) for phase in state.phases] == [
        ("rest", 0, 10),
        ("fatigue", 15, 30),
    ]
    assert (state.reviewed, state.subject, state.notes[0].text) == (True, {"code": "SIM1"}, "a note")
    assert [(rating.scale, rating.score) for rating in state.ratings] == [("samn_perelli", 3.5), ("fs14", None)]
    review.close()


def test_a_session_of_intervals(study):
    session = store.load(study.folder / "intervals.h5").session
    assert (session.rr_ms[[0, 1, 3]].tolist(), len(session.gaps)) == ([812, 798, 845], 1)


def test_a_session_of_two_sensors(study):
    session = store.load(study.folder / "two.h5").session
    assert (session.signal.nominal_fs_hz, session.signal.fs_hz) == (256, pytest.approx(250, rel=1e-3))
    assert [gap.end_s - gap.start_s for gap in session.with_only_signal("rr").gaps][-1] == pytest.approx(5)


def test_an_imported_session_with_the_beats_of_its_file(study):
    session = store.load(study.folder / "imported.h5").session
    found = session.annotations.detection
    assert (found.detector, found.time_s.size, found.ectopic_s.tolist()) == ("file", 11, [pytest.approx(4.784)])
    assert (session.source["format"], session.has_start_time, session.simulated) == ("WFDB", False, True)


def test_subjects_and_a_protocol(study):
    study.recover()
    rows = {row.subject["code"]: row for row in visits_by_subject(study, study.summaries())}
    assert rows["SIM1"] == ({"code": "SIM1", "age": "40", "farm": "north"}, {"one": "done"})


def test_a_preset(study):
    preset = load_preset(str(study.folder / "preset.toml"))
    assert (preset.ar_order, preset.detrending, preset.vlf_hz) == (20, "smoothness-priors", (0, 0.04))


def test_version_1_gets_classes_and_keeps_the_mark_ectopic(study):
    review = Review(study.folder / "reviewed.h5")
    assert review.series.classes[review.beats.ectopic].all()
    review.close()


def test_version_2_with_classes_in_its_file_and_its_journal(tmp_path):
    review = Review(shutil.copytree(ROOT / "tests" / "data" / "version2", tmp_path / "study") / "classified.h5")
    given = review.beats.manual_class
    assert {beat: int(given[beat]) for beat in range(given.size) if given[beat] >= 0} == {2: 1, 5: 0, 8: 3, 25: 2}
    assert review.annotations.marks == (QualityMark(10, 15, False, True),)
    review.close()


def test_version_2_with_remarks_and_raw_values():
    """A simulated board without a timer, whose link lost 80 ms unseen."""
    session = store.load(ROOT / "tests" / "data" / "version2" / "remarked.h5").session
    slip, resampled = session.remarks
    assert (type(slip), slip.applies_to(TimeRange(9, 11)), "resampled" in resampled) == (TimingWarning, True, True)
    assert session.raw_by_stream["ecg"][:3].tolist() == [396, 402, 401]
