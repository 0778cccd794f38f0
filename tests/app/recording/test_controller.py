"""Recording and protocols without a window."""

import threading

import pytest

from acquisition.devices import Setup, make_device
from app.cohort.rows import session_rows
from app.cohort.table import study_table
from app.models.model import load_model
from app.models.prediction import Prediction, Predictor
from app.recording.active_recording import ActiveRecording
from app.recording.controller import RecordingController
from app.recording.live_prediction import LiveModel
from app.settings.presets import Preset
from app.settings.protocol import Step, Visit
from app.settings.scales import built_in_scales
from app.storage import store
from app.study.study import Study
from tests.support import ROOT, wait_for


@pytest.fixture
def controller():
    controller = RecordingController([make_device("simulator", Setup(speed=100))])
    controller.connect()
    yield controller
    controller.close()


def test_a_protocol_runs_by_itself_and_a_step_that_is_done_again_keeps_its_rating(controller, tmp_path):
    study = Study.create(tmp_path)
    recording = ActiveRecording(study.new_recording_path("S1"))
    recording.describe({"code": "S1"}, {})
    controller.start(recording, Visit("before work", (Step(ratings=("fs14",)), Step(phase="rest", minutes=1))))
    runner = controller.runner
    wait_for(recording.now_s)
    assert runner.due_ratings == ["fs14"]
    runner.rated("fs14", study.scales["fs14"].rate(recording.now_s(), [2] * 14))
    wait_for(lambda: not runner.running)
    runner.repeat(runner.done[-1])
    wait_for(lambda: not runner.running and runner.done[-1].good_signal)
    phases = store.load(controller.stop().save()).session.annotations.phases
    assert [phase.label for phase in phases] == ["rest (given up)", "rest"]
    assert phases[1].duration_s == pytest.approx(60, abs=0.1)
    (entry,) = study_table(study, Preset()).entries
    assert entry.row.values["fs14_total"] == 28


def test_a_key_that_comes_just_too_late_leaves_the_next_step_alone(controller, tmp_path):
    steps = Step(phase="rest", minutes=0.1, ratings=("borg",)), Step(phase="work")
    controller.start(ActiveRecording(tmp_path / "s.h5"), Visit("one", steps))
    runner = controller.runner
    wait_for(lambda: runner.done and runner.running.number == 1)
    runner.next(runner.done[0])
    assert runner.running.step.phase == "work"
    runner.repeat(runner.running)
    assert runner.due_ratings == ["borg"]  # it belongs to the step before
    controller.stop().abandon()


def test_a_late_warning_does_not_enter_the_next_persons_session(controller, tmp_path, monkeypatch):
    analysing, next_has_begun = threading.Event(), threading.Event()

    def slow_warning(_predictor, _series, window, _shift_s):
        analysing.set()
        next_has_begun.wait()
        return Prediction(window.start_s, window.end_s, "fatigue", {"fatigue": 0.9}, warning=True)

    monkeypatch.setattr(Predictor, "predict", slow_warning)
    model = load_model(next((ROOT / "tests" / "data" / "version1").rglob("*.json")))
    controller.start(
        first := ActiveRecording(tmp_path / "first.h5"), live_model=LiveModel(model, Study(tmp_path), "S1")
    )
    wait_for(analysing.is_set)
    controller.stop().save()
    controller.start(second := ActiveRecording(tmp_path / "second.h5"))
    wait_for(second.now_s)
    next_has_begun.set()
    wait_for(lambda: first.notes)
    assert store.load(controller.stop().save()).session.annotations.notes == ()


@pytest.mark.parametrize(
    ("repeated", "later_answers", "levels"),
    [(0, [9, 20], {"rest": 9, "work": 20}), (1, [20], {"rest": 6, "work": 20})],
    ids=["its own step", "the next step"],
)
def test_a_form_that_is_answered_after_a_repeat_stays_with_the_step_that_asked(
    controller, tmp_path, repeated, later_answers, levels
):
    def answer(level):
        runner.rated("borg", built_in_scales()["borg"].rate(recording.now_s(), [level]))

    def after_a_while():
        until_s = recording.now_s() + 3
        wait_for(lambda: recording.now_s() > until_s)

    steps = (Step(phase=phase, minutes=600, ratings=("borg",)) for phase in levels)
    controller.start(recording := ActiveRecording(tmp_path / "s.h5"), Visit("one", tuple(steps)))
    runner = controller.runner
    after_a_while()
    runner.next(runner.running)
    after_a_while()
    runner.repeat([*runner.done, runner.running][repeated])
    after_a_while()
    answer(6)
    for level in later_answers:
        after_a_while()
        runner.next(runner.running)
        answer(level)
    after_a_while()
    rows = session_rows(controller.stop().save(), Preset(), 0).rows
    assert {row.phase: row.values["borg_level"] for row in rows if row.phase in levels} == levels
