"""Classes and suspect beats under a person's edits."""

import shutil

import edfio
import numpy as np
import pytest

from app.analysis import hrv
from app.importing.import_files import ImportRequest, import_all
from app.review.gallery import Gallery
from app.review.review import Review
from app.review.suspect_beats import SuspectKind, find_suspect_beats, remaining_effect_pct
from app.session.annotations import ManualBeat
from app.session.edits import AddBeat, BackToAutomatic, MarkQuality
from app.settings.presets import Preset
from app.study.study import Study
from processing.beats.classes import BeatClass
from processing.hrv.lipponen import Label
from processing.hrv.settings import Correction
from tests.benchmarks.hrv_scores import from_ecg
from tests.emulators import hearts
from tests.support import ROOT, make_session, simulated, without_labels

NORMAL, VENTRICULAR, SUPRAVENTRICULAR, UNKNOWN = BeatClass


@pytest.fixture
def reviewed(tmp_path):
    """Opens a session, or imports a file and opens that."""
    reviews = []

    def reviewed(path):
        if path.suffix != ".h5":
            (outcome,) = import_all(Study(tmp_path), [ImportRequest(path)])
            path = outcome.session
        reviews.append(Review(path))
        return reviews[-1]

    yield reviewed
    for review in reviews:
        review.close()


@pytest.fixture
def record_119(reviewed, tmp_path):
    return reviewed(without_labels("mitdb", "119", tmp_path))


def whole(review):
    return hrv.hrv_by_phase(review.series)[0]


def rmssd_ms(review):
    return whole(review).indexes["rmssd_ms"]


def test_keeping_or_moving_an_ectopic_beat_keeps_its_class(record_119):
    before_ms = rmssd_ms(record_119)
    kept_s, moved_s, deleted_s = record_119.beats.time_s[record_119.series.classes == VENTRICULAR][:3]
    record_119.accept([kept_s])
    moved_s = record_119.move_beat(moved_s, moved_s + 0.02, exactly=True)
    record_119.delete_beat(deleted_s)
    added_s = record_119.add_beat(deleted_s)
    assert [record_119.class_of(time_s) for time_s in (kept_s, moved_s, added_s)] == [VENTRICULAR] * 3
    assert rmssd_ms(record_119) == pytest.approx(before_ms)


@pytest.mark.parametrize("method", Correction)
def test_keep_changes_no_class_and_no_figure(record_119, method):
    record_119.use_preset(Preset(correction=method))
    series, before_ms = record_119.series, rmssd_ms(record_119)
    is_odd = (series.classes > 0) | np.isin(series.labels, (Label.ECTOPIC, Label.LONG, Label.SHORT))
    record_119.accept(series.beats.time_s[is_odd][:120].tolist())
    assert (record_119.series.classes.tolist(), rmssd_ms(record_119)) == (series.classes.tolist(), before_ms)


@pytest.mark.parametrize("beat_class", BeatClass)
def test_a_class_moves_with_its_beat(record_119, beat_class):
    beat_s = record_119.series.normal_s[10]
    record_119.classify([beat_s], beat_class)
    assert record_119.class_of(record_119.move_beat(beat_s, beat_s - 0.2, exactly=True)) == beat_class


def test_deleting_ectopic_beats_leaves_no_doubled_interval(record_119):
    before_ms = rmssd_ms(record_119)
    for beat_s in record_119.beats.time_s[record_119.series.classes == VENTRICULAR][:80]:
        record_119.delete_beat(beat_s)
    assert rmssd_ms(record_119) == pytest.approx(before_ms, rel=0.02)


def test_a_whole_shape_is_classified_at_once_and_undone(record_119):
    normal, ventricular = Gallery(record_119.session.signal).groups(record_119.series)[:2]
    assert [(group.beat_class, group.time_s.size) for group in (normal, ventricular)] == [
        (NORMAL, 1543),
        (VENTRICULAR, 444),
    ]
    assert np.corrcoef(normal.waveform, ventricular.waveform)[0, 1] < 0.8
    record_119.classify(ventricular.time_s, NORMAL)
    assert (record_119.series.classes.any(), whole(record_119).verdict.grade) == (False, "unfit")
    record_119.undo()
    assert rmssd_ms(record_119) == pytest.approx(34, abs=1.5)


def test_a_class_outlives_detecting_again(record_119):
    beat_s = record_119.series.normal_s[10]
    record_119.classify([beat_s], UNKNOWN)
    record_119.apply(record_119.detect_again("pan-tompkins"))
    assert record_119.class_of(record_119.beat_near(beat_s)) == UNKNOWN
    assert np.count_nonzero(record_119.series.classes == VENTRICULAR) == pytest.approx(444, abs=3)


@pytest.mark.parametrize("method", Correction)
def test_a_stray_beat_stays_but_is_warned_of(reviewed, tmp_path, method):
    review = reviewed(make_session(tmp_path / "s.h5", 120))
    review.use_preset(Preset(correction=method))
    before_ms = rmssd_ms(review)
    stray_s = review.add_beat(review.beats.time_s[40] + 0.172, exactly=True)
    assert review.beat_near(stray_s) == stray_s
    assert "Intervals too short for a heart: 1" in whole(review).verdict.warnings[0]
    assert find_suspect_beats(review.series)[0][:2] == (stray_s, SuspectKind.IMPOSSIBLE)
    assert (rmssd_ms(review) == pytest.approx(before_ms, rel=0.02)) == (method == Correction.AUTO)


def test_the_deep_t_waves_of_ventricular_beats_are_not_offered_as_missing_beats():
    suspects = find_suspect_beats(from_ecg("mitdb", "119"))  # none of its beats is missed, and 444 have such a wave
    assert sum(suspect.kind is SuspectKind.SUGGESTED for suspect in suspects) < 10


def test_suspect_beats_come_in_the_order_of_what_deciding_otherwise_does(reviewed, tmp_path):
    beats_s = 0.8 * np.arange(400) + 0.008 * np.sin(0.9 * np.arange(400))
    beats_s[[100, 200, 300]] -= (0.035, 0.049, 0.3)
    np.savetxt(tmp_path / "rr.txt", np.diff(beats_s) * 1000)
    review = reviewed(tmp_path / "rr.txt")
    suspects, before_ms = find_suspect_beats(review.series), rmssd_ms(review)
    assert (suspects[0].time_s, suspects[0].kind) == (
        pytest.approx(beats_s[200] - beats_s[0]),
        SuspectKind.MAYBE_NORMAL,
    )
    assert [abs(suspect.effect_pct) for suspect in suspects] == sorted(
        (abs(suspect.effect_pct) for suspect in suspects), reverse=True
    )
    review.toggle_ectopic(suspects[0].time_s)
    assert 100 * (rmssd_ms(review) / before_ms - 1) == pytest.approx(suspects[0].effect_pct, rel=0.1)


def test_keep_leaves_a_corrected_interval_corrected_and_normal_brings_it_back(reviewed, tmp_path):
    rr_ms = np.diff(hearts.rhythm("sinus", 70, 200)) * 1000
    rr_ms[100] *= 1.4
    np.savetxt(tmp_path / "rr.txt", rr_ms)
    review = reviewed(tmp_path / "rr.txt")
    (suspect,), before_ms = find_suspect_beats(review.series), rmssd_ms(review)
    review.accept([suspect.time_s])
    assert (find_suspect_beats(review.series), rmssd_ms(review)) == ([], before_ms)
    review.classify([suspect.time_s], NORMAL)
    assert rmssd_ms(review) == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))


def test_suspect_beats_that_are_called_negligible_are_so(reviewed, tmp_path):
    review = reviewed(without_labels("mitdb", "106", tmp_path))
    suspects, before_ms = find_suspect_beats(review.series), rmssd_ms(review)
    assert (len(suspects) > 10, remaining_effect_pct(suspects) < 2) == (True, True)
    review.classify(filter(None, (review.beat_near(suspect.time_s) for suspect in suspects)), UNKNOWN)
    assert rmssd_ms(review) == pytest.approx(before_ms, rel=0.02)


def test_a_files_own_bad_ranges_survive_going_back_to_automatic(reviewed, tmp_path):
    ecg = edfio.EdfSignal(simulated(60)[0], 250, label="ECG")
    edfio.Edf([ecg], annotations=[edfio.EdfAnnotation(10, 5, "BAD_motion")]).write(tmp_path / "a.edf")
    review = reviewed(tmp_path / "a.edf")
    review.apply(MarkQuality(30, 35, usable=False))
    review.apply(BackToAutomatic())
    assert review.series.excluded_s.tolist() == [[10, 15]]


def test_so_do_those_of_a_file_that_version_1_imported(reviewed, tmp_path):
    review = reviewed(shutil.copyfile(ROOT / "tests" / "data" / "version1_bad_spans.h5", tmp_path / "s.h5"))
    assert len(review.series.excluded_s) == 2
    review.apply(BackToAutomatic())
    assert review.series.excluded_s.tolist() == [[10, 15]]


def test_version_1_said_normal_by_taking_back_the_mark_ectopic(reviewed, tmp_path):
    beats_s = hearts.rhythm("sinus", 70, 100) - 0.3
    beats_s[50] -= 0.25
    np.savetxt(tmp_path / "rr.txt", np.diff(beats_s) * 1000)
    review = reviewed(tmp_path / "rr.txt")
    classes = []
    for ectopic in (False, True, False):
        review.apply(AddBeat(ManualBeat(beats_s[50], ectopic=ectopic)))
        classes.append(review.class_of(beats_s[50]))
    assert classes == [VENTRICULAR, VENTRICULAR, NORMAL]
