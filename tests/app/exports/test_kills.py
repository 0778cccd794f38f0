import os
import random
import tempfile

import openpyxl
import pytest

from app.common.files import atomic_write
from app.exports.export_files import FORMATS, export_study
from app.reports.document import Document, Paragraph
from app.reports.report_file import write_report
from app.reports.spreadsheets import write_table
from app.storage.open_file import recordings_among
from app.study.study import Study
from tests.kills import contents, was_killed
from tests.support import make_session, posix_only

ROWS = [{"subject": "S1", "age": 34}, {"subject": "S2", "age": 51}]
JOBS = {
    **{
        name: lambda study, out, step, form=form: export_study(study, out, form, progress=step)
        for name, form in FORMATS.items()
    },
    "table.csv": lambda study, out, step: write_table(out, ROWS),
    "table.xlsx": lambda study, out, step: write_table(out, ROWS),
    "report.html": lambda study, out, step: write_report(out, Document("S1", "", [Paragraph(["S1"])])),
    "report.pdf": lambda study, out, step: write_report(out, Document("S1", "", [Paragraph(["S1"])])),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("study"))
    for seed in range(2):
        make_session(study.folder / f"S{seed}.h5", 20, f"S{seed}", seed=seed)
    return study


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_what_a_kill_leaves_is_named_unfinished_and_goes_with_the_next_run(study, tmp_path, monkeypatch, name):
    system = tmp_path / "system"
    system.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(system))
    JOBS[name](study, tmp_path / name, lambda _: None)  # loads the libraries
    chance, at_event, n_left = random.Random(17), 0, 0
    while True:
        out = tmp_path / str(at_event) / name
        out.parent.mkdir()
        if not was_killed(lambda step, out=out: JOBS[name](study, out, step), at_event):
            break
        assert contents(system) == {}
        left = [path for path in out.parent.iterdir() if path != out and (path.is_file() or any(path.iterdir()))]
        assert all(path.name.startswith(name) and path.name.endswith("unfinished") for path in left)
        if left and not out.exists():
            n_left += 1
            assert recordings_among([out.parent]) == [out.parent]
            JOBS[name](study, out, lambda _: None)
            assert list(out.parent.iterdir()) == [out]
        at_event += chance.randint(1, 1 + at_event // 6)
    assert n_left


def test_an_export_leaves_one_that_is_running_alone(study, tmp_path):
    def export_another(_):
        if not (tmp_path / "second").exists():
            export_study(study, tmp_path / "second", FORMATS["csv"])

    export_study(study, tmp_path / "first", FORMATS["csv"], progress=export_another)
    assert contents(tmp_path / "first") == contents(tmp_path / "second") != {}


def test_old_unfinished_files_go_when_their_folder_is_written_to(tmp_path):
    for name in ("old.csv.fieldbeat-unfinished", "new.csv.fieldbeat-unfinished", ".a.csv.part", "own.unfinished"):
        (tmp_path / name).write_text("S1")
        if not name.startswith("new"):
            os.utime(tmp_path / name, (1e9, 1e9))
    with atomic_write(tmp_path / "a.csv") as temporary:
        temporary.write_text("S2")
    assert sorted(contents(tmp_path)) == ["a.csv", "new.csv.fieldbeat-unfinished", "own.unfinished"]


def test_a_workbook_needs_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    write_table(tmp_path / "table.xlsx", ROWS)
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert (list(sheet.values), sheet.freeze_panes) == ([("subject", "age"), ("S1", 34), ("S2", 51)], "B2")
