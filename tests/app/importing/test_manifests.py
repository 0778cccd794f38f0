"""Manifests as people write them, and corrected ones. All recordings are simulated."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from app.review.review import Review
from app.session.annotations import Phase
from app.session.edit_descriptions import describe_log
from app.session.edits import AddPhase, ChangePhase, DeleteBeat, DeletePhase, SetDetails, Undo
from app.storage import store
from app.study.study import Study

RR_MS = np.tile([780, 820], 1125)  # 30 min


@pytest.fixture
def give(cli, tmp_path):
    """Imports a manifest for a.txt, which has no start time, or for b.csv, which began at 23:50:00."""
    np.savetxt(tmp_path / "a.txt", RR_MS, fmt="%d")
    ends = [datetime(2026, 3, 2, 23, 50) + timedelta(milliseconds=int(ms)) for ms in np.cumsum(RR_MS)]
    lines = [f"{end.isoformat(timespec='milliseconds')},{rr}\n" for end, rr in zip(ends, RR_MS, strict=True)]
    (tmp_path / "b.csv").write_text("timestamp,rr_ms\n" + "".join(lines))

    def run(columns, *rows, file="a.txt", options=()):
        text = "".join(f"{file},S1,{row}\n" for row in rows)
        (tmp_path / "m.csv").write_text(f"file,subject,phase,{columns}\n{text}", encoding="utf-8")
        return cli("import", tmp_path / "study", "--manifest", tmp_path / "m.csv", *options)

    return run


def session_in(folder):
    (path,) = Study(folder / "study").session_paths()
    return store.load(path).session


def phases_in(folder):
    return [(phase.label, round(phase.start_s), round(phase.end_s)) for phase in session_in(folder).annotations.phases]


def edit(folder, *changes):
    review = Review(Study(folder / "study").session_paths()[0])
    for change in changes:
        review.apply(change)
    review.close()


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Start Time,End Time", "60,360"),
        ("onset,offset", "60,360"),
        ("onset,duration", "60,300"),
        ("offset,length", "60,300"),
        ("begin,stop", "60 s,6 min"),
        ("from,to", "1:00,6:00"),
        ("t_start,t_end", "00:01:00,00:06:00"),
        ("Start (min),Duration (min)", "1,5"),
        ("start_ms,end_ms", "60000,360000"),
        ("start (hh:mm),end (hh:mm)", "0:01,0:06"),
        ("end,duration", "360,05:00"),
        ("start,end,duration", "60,360,300"),
        ("开始时间,时长(分钟)", "01:00,5"),
        ("start (clock),end (clock),recording start", "14:01,14:06,14:00"),
        ("start,end,recording start", "2:01 PM,2:06 PM,14:00:00"),
    ],
)
def test_usual_headings_and_times(give, tmp_path, columns, cells):
    outcome = give(columns, f"rest,{cells}")
    assert (outcome.code, phases_in(tmp_path)) == (0, [("rest", 60, 360)])
    assert session_in(tmp_path).annotations.subject == {"code": "S1"}


@pytest.mark.parametrize("cells", ["23:55:00,00:05:00", "2026-03-02 23:55:00,2026-03-03 00:05:00", "11:55 pm,12:05 am"])
def test_clock_times_run_over_midnight(give, tmp_path, cells):
    assert "read as clock times" in give("start,end", f"rest,{cells}", file="b.csv").out
    (phase,) = session_in(tmp_path).annotations.phases
    assert (phase.start_s, phase.end_s) == pytest.approx((300, 900), abs=1)


@pytest.mark.parametrize(
    ("columns", "rows", "cause"),
    [
        ("start,end", ["rest,09:01:00,09:06:00"], "recording start"),
        ("start,end", ["rest,00:00:00,05:00:00"], "line 2"),  # what a spreadsheet makes of 5:00
        ("start,end", ["rest,1:00,6:00", "work,5:00,9:00"], "line 3: its phase overlaps"),
        ("start,end", ["rest,1:75,6:00"], "line 2: “1:75” is not a time"),
        ("start,end,duration", ["rest,60,360,200"], "line 2: its start, end and duration do not agree"),
        ("start,end,recording start", ["rest,14:01,14:06,14:00"], "(clock) or (elapsed)"),
        ("start,duration", ["rest,60,0"], "not a duration"),
        ("start,onset,end", ["rest,1,2,300"], "start and onset"),
        ("start,end,fs", ["rest,0,60,250", "work,60,90,500"], "line 3 gives its file another rate"),
    ],
)
def test_wrong_times_import_nothing(give, tmp_path, columns, rows, cause):
    outcome = give(columns, *rows)
    assert (outcome.code, cause in outcome.err, (tmp_path / "study").exists()) == (2, True, False), outcome.err


@pytest.mark.parametrize(("column", "cell"), [("t0", "60"), ("marker", "01:00"), ("rest start", "60")])
def test_a_column_like_a_time_is_pointed_out(give, column, cell):
    assert "looks like a time" in give(column, f"rest,{cell}").out
    assert "looks like a time" in json.loads(give(column, f"rest,{cell}", options=["--json"]).out)[0]["notes"][1]


def test_a_correction_replaces_and_can_be_undone(give, tmp_path):
    give("start,end,group", "rest,0,600,A", "wrok,600,900,A", "junk,900,950,A")
    said = give("start,end,group", "rest,0,300,B", "work,600,900,B").out
    assert "Replaced rest from 0 s to 600 s by rest from 0 s to 300 s" in said
    assert ("Removed junk" in said, "Replaced group = A by B" in said) == (True, True)
    assert phases_in(tmp_path) == [("rest", 0, 300), ("work", 600, 900)]
    assert "already there" in give("start,end,group", "rest,0,300,B", "work,600,900,B").out
    assert "group B" in next(describe_log(session_in(tmp_path).log))
    edit(tmp_path, Undo())
    give("start,end,group", "rest,0,300,B", "work,600,900,B")  # the undo was a person's edit too
    assert phases_in(tmp_path) == [("rest", 0, 600), ("wrok", 600, 900), ("junk", 900, 950)]
    assert session_in(tmp_path).annotations.subject["group"] == "A"


def test_a_correction_can_be_corrected_and_other_phases_are_added(give, tmp_path):
    for row in ("rest,0,600", "work,900,1200", "rest,0,300", "rest,0,600"):
        give("start,end", row)
    assert phases_in(tmp_path) == [("rest", 0, 600), ("work", 900, 1200)]


def test_a_correction_leaves_what_a_person_edited(give, tmp_path):
    give("start,end,group", "rest,0,300,A", "work,300,600,A", "fatigue,600,900,A", "walk,900,1000,A")
    moved, deleted = ChangePhase(Phase("rest", 0, 300), Phase("rest", 20, 280)), DeletePhase(Phase("work", 300, 600))
    edit(tmp_path, moved, deleted, AddPhase(Phase("nap", 1200, 1300)), SetDetails({"code": "S1", "group": "C"}, {}))
    said = give("start,end,group", "rest,0,200,B", "work,300,500,B", "fatigue,650,900,B", "walk,1100,1250,B").out
    assert phases_in(tmp_path) == [("rest", 20, 280), ("fatigue", 650, 900), ("walk", 900, 1000), ("nap", 1200, 1300)]
    assert (said.count("because of an edit made in Review"), "group stays “C”" in said) == (3, True)


@pytest.mark.slow
def test_a_corrected_rate_replaces_the_session(give, cli, tmp_path):
    time_s = np.arange(60 * 250) / 250
    np.savetxt(tmp_path / "c.csv", np.exp(-(((time_s % 1 - 0.5) / 0.012) ** 2)), fmt="%.4f", header="ecg", comments="")
    give("fs,visit", "rest,500,first", file="c.csv")
    said = cli("import", tmp_path / "study", tmp_path / "c.csv", "--fs", "250").out
    assert "Replaced the rate of 500 Hz by 250 Hz" in said
    annotations = session_in(tmp_path).annotations
    assert (phases_in(tmp_path), annotations.subject["code"]) == ([("rest", 0, 60)], "S1")
    assert (annotations.details, np.median(np.diff(annotations.beats().time_s))) == (
        {"visit": "first"},
        pytest.approx(1),
    )
    assert store.load(tmp_path / "study" / "trash" / "c.h5").session.duration_s == 30
    edit(tmp_path, DeleteBeat(10.5))
    outcome = give("fs", "rest,200", file="c.csv")
    assert (outcome.code, "with edits" in outcome.err, session_in(tmp_path).duration_s) == (2, True, 60)


@pytest.mark.parametrize(
    ("typed", "stored"),
    [("1.200,25", "1200.25"), ("1 200,25", "1200.25"), ("−7,5", "-7.5"), ("1,200", "1,200"), ("007", "007")],
)
def test_a_variables_number_is_written_plainly(give, tmp_path, typed, stored):
    give("score", f'rest,"{typed}"')
    assert session_in(tmp_path).annotations.subject["score"] == stored
