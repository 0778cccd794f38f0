import threading
from datetime import UTC, datetime

import h5py
import numpy as np
import pyedflib
import pytest
from PySide6.QtTest import QTest

from app.exports.export_files import FORMATS
from app.session.session import Session
from app.storage import store
from app.storage.session_reader import StoredSamples
from tests.support import make_session
from tests.ui.hands import click_button, open_dialog, open_view, press, until
from ui.forms.export_dialog import ExportDialog


@pytest.fixture
def window(launch, study):
    return launch(make_session(study / "Wang.h5", 60, "Wang"))


def export_dialog(window, form=None):
    open_view(window)
    press(window, "Ctrl+Shift+E")
    dialog = open_dialog(window, ExportDialog)
    if form:
        dialog.format.setCurrentText(FORMATS[form].title)
    return dialog


def export(window, dialog):
    click_button(dialog, "Export")
    until(lambda: "Exported" in window.review_page.banner.text)


@pytest.mark.slow
def test_the_recording_is_exported_beside_the_study_with_its_corrected_beats(window, tmp_path):
    review = open_view(window).review
    review.delete_beat(review.beats.time_s[3])
    export(window, export_dialog(window))
    with pyedflib.EdfReader(str(tmp_path / "Wang_simulated.edf")) as edf:
        assert edf.readSignal(0) == pytest.approx(review.session.signal[:], abs=1e-6)
        onsets_s, _, texts = edf.readAnnotations()
    assert onsets_s[np.char.startswith(texts, "beat")] == pytest.approx(review.beats.time_s, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("anonymous", "name"), [(False, "Wang_simulated.h5"), (True, "recording_simulated.h5")])
def test_a_copy_has_the_latest_edit_and_no_name_if_so_asked(window, tmp_path, anonymous, name):
    review = open_view(window).review
    review.delete_beat(review.beats.time_s[3])
    dialog = export_dialog(window, "h5")
    dialog.anonymous.setChecked(anonymous)
    export(window, dialog)
    assert (b"Wang" in (tmp_path / name).read_bytes()) != anonymous
    with h5py.File(tmp_path / name) as file:
        assert file["beats/time_s"][:].tolist() == review.beats.time_s.tolist()


@pytest.mark.slow
def test_a_taken_name_keeps_the_dialog_open_and_a_typed_one_follows_the_format(window, tmp_path):
    (tmp_path / "mine.edf").write_text("mine")
    dialog = export_dialog(window)
    dialog.name.selectAll()
    QTest.keyClicks(dialog.name, "mine.edf")
    click_button(dialog, "Export")
    assert "never overwritten" in dialog.problem.text()
    dialog.format.setCurrentText(FORMATS["wfdb"].title)
    export(window, dialog)
    assert sorted(path.suffix for path in tmp_path.glob("mine.*")) == [".atr", ".dat", ".edf", ".hea"]
    assert (tmp_path / "mine.edf").read_text() == "mine"


@pytest.mark.slow
def test_cancel_leaves_nothing(window, study, tmp_path, monkeypatch):
    dialog, task = export_dialog(window, "csv"), open_view(window).export_menu.task
    released, read = threading.Event(), StoredSamples.__getitem__

    def slow_disk(samples, part):
        if threading.current_thread() is not threading.main_thread():
            released.wait(30)
        return read(samples, part)

    monkeypatch.setattr(StoredSamples, "__getitem__", slow_disk)
    click_button(dialog, "Export")
    until(task.isVisible)
    click_button(task, "Cancel")
    released.set()
    until(lambda: not task.worker.busy)
    assert (list(tmp_path.iterdir()), window.review_page.banner.text) == ([study], "")


def test_intervals_are_offered_only_the_formats_that_hold_them(launch, study):
    store.create(study / "strap.h5", Session("id", datetime.now(UTC), {}, {}, np.tile([800.0, 820.0], 100)))
    dialog = export_dialog(launch(study / "strap.h5"))
    offered = [dialog.format.itemText(k) for k in range(dialog.format.count())]
    assert offered == ["CSV table", "RR text for Kubios", "BIDS folder", "Fieldbeat session"]
