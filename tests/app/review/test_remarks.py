"""Remarks reach every table, report, export and command."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from acquisition.remarks import TimingWarning
from app.analysis.nn_series import NnSeries
from app.cohort.table import study_table
from app.reports.hrv_export import export_hrv
from app.reports.remark_groups import group_remarks
from app.review.remarks import remarks_of, with_times
from app.session.edits import LogEntry, MarkReviewed
from app.settings.presets import Preset
from app.storage import store
from app.study.study import Study
from processing.arrays import ignore_progress
from processing.messages import Message
from processing.time_range import TimeRange
from tests.support import make_session, remarked, rewrite_session, simulated

SHEET = Message("Its sheet {name} is read.", name="Zhang <b>Wei")
DROPOUTS = TimingWarning("Its clock {name} shows {count} dropouts.", name="Zhang", count=2).within(
    [TimeRange(10, 20), TimeRange(61, 70)]
)


@pytest.fixture
def session(tmp_path):
    return remarked(tmp_path / "s.h5", SHEET, DROPOUTS)


@pytest.fixture
def study(tmp_path):
    folder = Study.create(tmp_path / "study").folder
    remarked(folder / "first.h5", SHEET, DROPOUTS)
    remarked(folder / "second.h5", SHEET, subject="S2", seed=1)
    make_session(folder / "third.h5", 180, subject="S3", seed=2)
    return folder


def verdicts(cli, path):
    return [row["verdict"] for row in cli("hrv", path, "--json").json]


@pytest.mark.parametrize("command", ["info", "beats", "hrv"])
def test_a_command_prints_each_remark_once_with_its_times(cli, session, command):
    out = cli(command, session).out
    assert (out.count(SHEET), out.count(DROPOUTS)) == (1, 1)
    assert "00:10–00:20, 01:01–01:10" in out


def test_the_remarks_of_a_second_signal_are_named(session):
    stored = store.load(session).session
    both = replace(stored, rr_ms=np.full(9, 800.0), remarks_by_stream={"ecg": (SHEET,), "rr": (DROPOUTS,)})
    assert remarks_of(both) == [f"Signal RR: {DROPOUTS}", SHEET]
    assert remarks_of(both)[0].ranges == DROPOUTS.ranges
    assert remarks_of(both.with_only_signal("rr")) == [DROPOUTS]


def test_many_time_ranges_are_counted():
    text = with_times(DROPOUTS.within(TimeRange(k, k + 0.5) for k in range(500)))
    assert "500 time ranges" in text
    assert text.endswith("00:06, 00:07.")


def test_the_hrv_export_of_review_has_them(session, tmp_path):
    export_hrv(tmp_path / "hrv.csv", "s.h5", NnSeries.of(store.load(session).session, Preset()), ignore_progress)
    rows = csv.DictReader((tmp_path / "hrv.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row["remarks"] for row in rows} == {f"{DROPOUTS} {SHEET}"}


@pytest.mark.slow
def test_the_study_table_has_them_also_from_its_cache(cli, study, tmp_path):
    expected = {"S1": [DROPOUTS, SHEET], "S2": [SHEET], "S3": []}
    for options in ((), (), ("--wide",)):
        assert {row["subject"]: row["remarks"] for row in cli("table", study, "--json", *options).json} == expected
    assert study_table(Study(study), Preset()).computed == []
    cli("table", study, "--out", tmp_path / "table.xlsx")
    header, first, *_ = openpyxl.load_workbook(tmp_path / "table.xlsx")["long"].values
    assert first[header.index("remarks")] == f"{DROPOUTS} {SHEET}"


@pytest.mark.slow
def test_the_reports_list_them(cli, study, tmp_path):
    cli("report", study / "first.h5", "--out", tmp_path / "one.html")
    page = (tmp_path / "one.html").read_text(encoding="utf-8")
    assert f'class="caution">{DROPOUTS} It applies to 00:10–00:20, 01:01–01:10.' in page
    assert "Zhang &lt;b&gt;Wei" in page

    cli("table", study, "--json")  # so that the report reads the cache
    cli("report", study, "--out", tmp_path / "all.html")
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert (page.count(DROPOUTS), page.count("Its sheet")) == (1, 1)
    assert page.index(f"{DROPOUTS} Sessions (1): first.h5.") < page.index("is read.</td><td>2</td>")


def test_one_remark_of_200_sessions_is_one_line():
    template = "Sheet {name} lacks {count:,} rows, at {rate:.1f} Hz."
    remarks = {f"{k}.h5": [Message(template, name=f"s{k}", count=1000 + k, rate=250.0)] for k in range(200)}
    warnings, (group,) = group_remarks(remarks, {file: [] for file in remarks})
    assert (warnings, group.with_count()) == ([], "Sheet … lacks 1,000–1,199 rows, at 250.0 Hz. Sessions: 200.")


@pytest.mark.parametrize("name", ["out.h5", "out.edf", "out.txt", "bids"])
def test_an_export_tells_of_them_and_a_copy_keeps_them(cli, session, tmp_path, name):
    told = " ".join(cli("export", session, "--to", tmp_path / name, "--json").json["remarks"])
    assert (told.count(SHEET), told.count(DROPOUTS)) == (1, 1)
    assert ("Pass them on" in told) == (name != "out.h5")
    if name == "out.h5":
        assert cli("info", tmp_path / name, "--json").json["remarks"] == [DROPOUTS, SHEET]


def test_a_study_s_export_has_a_line_for_each_kind(cli, study, tmp_path):
    told = cli("export", study, "--to", tmp_path / "out", "--format", "h5", "--json").json["remarks"]
    assert told == [f"{DROPOUTS} Sessions (1): first.h5.", f"{SHEET} Sessions: 2."]


@pytest.mark.parametrize(
    ("warnings", "expected"),
    [
        ([DROPOUTS], ["caution", "caution", "good"]),
        ([DROPOUTS, TimingWarning("Zhang's clock wanders.")], ["caution"] * 3),
    ],
)
def test_an_anonymous_copy_keeps_its_verdicts_but_no_names(cli, tmp_path, warnings, expected):
    session, copy = remarked(tmp_path / "s.h5", SHEET, *warnings), tmp_path / "copy.h5"
    cli("export", session, "--to", copy, "--anonymous")
    assert verdicts(cli, session) == verdicts(cli, copy) == expected
    assert "Zhang" not in str([(each, each.values) for each in store.load(copy).session.remarks])
    assert b"Zhang" not in copy.read_bytes()


def test_an_anonymous_copy_of_a_session_with_a_wrong_rate_stays_unfit(cli, session, tmp_path):
    seconds = np.arange(90.0)
    signal = replace(store.load(session).session.signal, clock=np.column_stack([500 * seconds, 1.7e9 + seconds]))
    rewrite_session(session, signals={"ecg": signal}, source={"port": "COM7"})
    cli("export", session, "--to", tmp_path / "copy.h5", "--anonymous")
    assert verdicts(cli, session) == verdicts(cli, tmp_path / "copy.h5") == ["unfit"] * 3
    copy = store.load(tmp_path / "copy.h5").session
    assert copy.signal.clock[0, 1] == 0
    assert "COM7" not in copy.source.values()


def test_importing_again_leaves_a_session_without_remarks_alone(cli, tmp_path):
    table, study = tmp_path / "a.csv", tmp_path / "study"
    table.write_text("time,ecg\n" + "".join(f"{4 * k},{value:.3f}\n" for k, value in enumerate(simulated(30)[0])))
    assert cli("import", study, table, "--json").json[0]["remarks"]
    before = rewrite_session(study / "a.h5", remarks_by_stream={}).read_bytes()
    assert "already there" in cli("import", study, table).out
    assert (study / "a.h5").read_bytes() == before


def test_a_merge_with_an_edited_copy_that_has_no_remarks_keeps_ours(cli, study, tmp_path):
    other = shutil.copytree(study, tmp_path / "other")
    rewrite_session(other / "first.h5", remarks_by_stream={}, log=(LogEntry.now(MarkReviewed(True)),))
    cli("merge", study, other)
    merged = store.load(study / "first.h5").session
    assert (merged.annotations.reviewed, merged.remarks) == (True, (SHEET, DROPOUTS))


def test_record_prints_those_of_the_saved_session(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("app.session.session.Session.remarks", (DROPOUTS,))
    options = "record", "--device", "simulator", "--seconds", 5, "--speed", 100
    assert f"Warning: {DROPOUTS}" in cli(*options, "--out", tmp_path / "a.h5").out
    assert cli(*options, "--out", tmp_path / "b.h5", "--json").json["remarks"] == [DROPOUTS]
