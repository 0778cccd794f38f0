"""The demo study is finished after an interrupted start, and is otherwise left as the user has it."""

import shutil
from types import SimpleNamespace

import pytest

from app import demo
from app.demo import COHORT, FINISHED_MARK, SESSION_FILES, STARTED_MARK, demo_study
from app.models.model import load_model
from app.storage import store
from app.study.study import Study
from tests.support import make_session

MODEL = "models/simulated.json"
WHOLE = {"study.toml", *SESSION_FILES, MODEL}
STEPS = len(SESSION_FILES) + 2  # then training, and saving the model


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a demo of stand-in files in tmp_path, and interrupts it after that many steps."""

    def start(steps=None, *, old_release=False):
        remaining = iter(range(STEPS if steps is None else steps))

        def step(result):
            if next(remaining, None) is None:
                raise KeyboardInterrupt
            return result

        monkeypatch.setattr(demo, "_session", str)
        monkeypatch.setattr(demo, "_seating_session", str)
        monkeypatch.setattr(store, "write_session_file", lambda path, session: path.write_text(step(session)))
        monkeypatch.setattr(demo, "train", lambda *_, **__: step(SimpleNamespace(model="model")))
        monkeypatch.setattr("app.models.model.save_model", lambda path, model: path.write_text(step(model)))
        if steps is None:
            demo_study(tmp_path)
        else:
            with pytest.raises(KeyboardInterrupt):
                demo_study(tmp_path)
        if old_release:
            for mark in (STARTED_MARK, FINISHED_MARK):
                (tmp_path / mark).unlink(missing_ok=True)

    return start


def files_in(folder):
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {name for name in names if not name.startswith(".")}


@pytest.mark.parametrize(
    ("steps", "old_release"),
    [(steps, False) for steps in range(STEPS)] + [(steps, True) for steps in range(STEPS - 1)],
)
def test_an_interrupted_start_is_finished_and_the_users_files_are_kept(tmp_path, start, steps, old_release):
    start(steps, old_release=old_release)
    users = {"mine.h5", *files_in(tmp_path) & {"SIM01.h5"}}
    for name in users:
        (tmp_path / name).write_text("the user's")
    start()
    assert files_in(tmp_path) == WHOLE | users
    assert {(tmp_path / name).read_text() for name in users} == {"the user's"}


def test_a_model_of_the_users_does_not_make_it_look_finished(tmp_path, start):
    start(8, old_release=True)
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "mine.json").touch()
    start(3)
    start()
    assert files_in(tmp_path) == WHOLE | {"models/mine.json"}


@pytest.mark.parametrize("old_release", [False, True])
@pytest.mark.parametrize("deleted", [{"SIM03.h5"}, {"SEAT01.h5"}, {MODEL}, {*SESSION_FILES, MODEL}])
def test_what_was_deleted_from_a_finished_demo_stays_deleted(tmp_path, start, deleted, old_release):
    start(old_release=old_release)
    for name in deleted:
        (tmp_path / name).unlink()
    start()
    assert files_in(tmp_path) == WHOLE - deleted


def test_an_old_demo_is_marked_as_finished_at_its_next_start(tmp_path, start):
    start(old_release=True)
    start()
    shutil.rmtree(tmp_path / "models")
    start()
    assert files_in(tmp_path) == WHOLE - {MODEL}


def test_a_session_in_the_trash_is_not_made_again(tmp_path, start):
    start(5, old_release=True)
    Study(tmp_path).trash(tmp_path / "SIM05.h5")
    start()
    assert files_in(tmp_path) & WHOLE == WHOLE - {"SIM05.h5"}


@pytest.mark.parametrize(("subjects", "has_model"), [(5, True), (1, False)])
def test_the_model_learns_from_the_simulated_subjects_that_are_left(tmp_path, monkeypatch, subjects, has_model):
    monkeypatch.setattr(demo, "PHASE_S", 65.0)
    monkeypatch.setattr(demo, "SEATED_S", 20.0)
    Study.create(tmp_path)
    make_session(tmp_path / "mine.h5", 140)
    store.create(tmp_path / SESSION_FILES[COHORT - subjects], demo._session(1))
    demo_study(tmp_path)
    assert (tmp_path / MODEL).exists() == has_model
    if has_model:
        assert store.load(tmp_path / "mine.h5").session.id not in load_model(tmp_path / MODEL).session_ids
