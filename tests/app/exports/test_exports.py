import gzip
import json
import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime

import h5py
import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb

from acquisition.recording import Gap, ReadOptions
from acquisition.stream import Kind, Stream
from app.analysis.nn_series import NnSeries
from app.exports.export_files import FORMATS, export
from app.session.annotations import Annotations, ManualBeat, Note, Phase, Rating
from app.session.edits import AddBeat, AddPhase, DeleteBeat, DeleteBeats, LogEntry, MarkQuality, Undo
from app.session.session import Session, Signal
from app.settings.presets import Preset
from app.storage import store
from app.storage.open_file import open_any
from app.study.study import Study
from tests.support import data, file_size_limit, make_session, posix_only, simulated

START = datetime(2026, 5, 17, 9, 41, 23, tzinfo=UTC)
NOTE = '=王芳 said "dizzy",\nthen\tsat down'
NOTE_LINE = '=王芳 said "dizzy", then sat down'
GAP = Gap(5000, 5400)
TARGETS = ["out.edf", "out.bdf", "out.hea", "out.csv", "out.txt", "out.h5", "out"]
NOISE = np.random.default_rng(0).normal(size=3001)
RR_MS = np.array([800, 810.5, 790, np.nan, 805, 795, 820, 800.25] * 5)


def series_of(session):
    return NnSeries(session, session.annotations, Preset())


def plain(samples, fs_hz=250.0, **scale):
    signal = Signal(Stream(Kind.ECG, fs_hz, "ECG", "mV", **scale), samples)
    return Session("id", START, {}, {"ecg": signal})


def saved(path, session):
    store.create(path, session)
    return path


def field_session(fs_hz=256.309):
    """A minute and a bit, with one of everything that a session can hold."""
    counts = np.rint(simulated(61.37, fs_hz)[0] * 200 + 512).astype(np.int16)
    signal = Signal(Stream(Kind.ECG, fs_hz, "Wang 导联", "µV", 5.0, -2560.0), counts, (GAP,))
    original = Annotations(
        phases=(Phase("rest", 0, 30), Phase("疲劳 of Wang", 30, 60.5)),
        notes=(Note(12.25, NOTE),),
        ratings=(Rating("borg", 59.0, (13.0,), {"score": 13.0}),),
        subject={"code": "WangFang", "sex": "F", "age": "41", "farm": "Sunnyside"},
        details={"operator": "Ortega", "place": "Yantai", "comment": "left-handed", "temperature_c": "-5"},
    )
    source = {"device": "polar", "port": "A0:9E:1A:77:12:34", "file": "wang_raw.csv"}
    session = Session("5eed1d", START, source, {"ecg": signal}, None, original).with_beats()
    found_s = session.annotations.beats().time_s
    edits = [
        DeleteBeat(found_s[5]),
        AddBeat(ManualBeat(found_s[10] + 0.02, 1.0, ectopic=True)),
        AddPhase(Phase("Ortega's mistake", 1, 2)),
        Undo(),
        MarkQuality(40.0, 43.0, False),
        DeleteBeats(40.0, 43.0),
    ]
    return replace(session, log=tuple(LogEntry(edit, "ortega", START) for edit in edits))


@pytest.fixture(scope="module")
def session():
    return field_session()


@pytest.fixture
def source(session, tmp_path_factory):
    return saved(tmp_path_factory.mktemp("source") / "WangFang_2026-05-17.h5", session)


def read_edf(path):
    with pyedflib.EdfReader(str(path)) as edf:
        marks = [(str(text), onset, max(length, 0)) for onset, length, text in zip(*edf.readAnnotations(), strict=True)]
        return edf.readSignal(0), edf.getSampleFrequency(0), marks, edf.getHeader() | edf.getSignalHeader(0)


def read_tsv(path, **options):
    return pd.read_csv(path, sep="\t", **options)


def read_values(path):
    if path.suffix in (".edf", ".bdf"):
        return read_edf(path)[0]
    if path.suffix == ".hea":
        return wfdb.rdrecord(str(path.with_suffix(""))).p_signal[:, 0]
    if path.suffix == ".csv":
        return pd.read_csv(path).iloc[:, 1].to_numpy()
    return read_tsv(next(path.rglob("*_physio.tsv.gz")), header=None)[0].to_numpy()


def every_byte(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    parts = [str(path.relative_to(folder)).encode() + path.read_bytes() for path in files]
    parts += [gzip.decompress(path.read_bytes()) for path in files if path.suffix == ".gz"]
    return b"".join(parts).lower()


@pytest.mark.parametrize("name", ["受试者 1.edf", "out.bdf"])
def test_pyedflib_reads_the_same_samples_times_and_marks(cli, session, source, tmp_path, name):
    assert cli("export", source, "--to", tmp_path / name).code == 0
    values, fs_hz, marks, header = read_edf((tmp_path / name).rename(tmp_path / f"plain{name[-4:]}"))
    size = len(session.signal)
    assert values[:size] == pytest.approx(session.signal.samples * 5.0 - 2560, abs=1e-6)
    assert fs_hz == pytest.approx(256.309, rel=1e-9)
    assert (header["label"], header["dimension"], header["patientcode"]) == ("ECG Wang", "uV", "WangFang")
    assert header["startdate"] == START.replace(tzinfo=None)
    beats = [mark for mark in marks if mark[0].startswith("beat")]
    assert [onset for _, onset, _ in beats] == pytest.approx(session.annotations.beats().time_s, abs=1e-6)
    assert [k for k, (text, *_) in enumerate(beats) if text == "beat ectopic"] == [9]
    others = {text: (onset, length) for text, onset, length in marks}
    expected = {
        "rest": (0, 30),
        "疲劳 of Wang": (30, 30.5),
        NOTE_LINE: (12.25, 0),
        "rating borg: score=13": (59, 0),
        "BAD_lost": (5000 / fs_hz, 400 / fs_hz),
        "BAD_marked_bad": (40, 3),
        "BAD_ACQ_SKIP": (size / fs_hz, (values.size - size) / fs_hz),
    }
    for text, place in expected.items():
        assert others[text] == pytest.approx(place, abs=1e-6), text


@pytest.mark.parametrize("fs_hz", [1.0, 130.005, 250.0, 250.00001, 256.309, 360.0, 1000 / 3, 20_000.0, 100_000.0])
def test_an_edf_rate_drifts_by_less_than_a_sample_in_an_hour(tmp_path, fs_hz):
    export(series_of(plain(np.arange(1009, dtype=np.int16), fs_hz)), tmp_path / "a.edf", FORMATS["edf"])
    values, read_hz, *_ = read_edf(tmp_path / "a.edf")
    assert abs(read_hz - fs_hz) * 3600 < 0.05
    assert values[:1009].tolist() == list(range(1009))


def test_an_edf_is_not_padded_where_a_record_length_fits(tmp_path):
    exported = export(series_of(plain(np.zeros(250 * 60 + 130, np.int16))), tmp_path / "a.edf", FORMATS["edf"])
    values, fs_hz, marks, _ = read_edf(tmp_path / "a.edf")
    assert (values.size, fs_hz, marks, exported.remarks) == (15130, 250, [], [])


@pytest.mark.parametrize("name", ["out.edf", "out.hea"])
def test_a_long_note_at_the_very_start_travels_in_pieces(tmp_path, name):
    text = "##" + "很累" * 300
    session = replace(plain(np.arange(500)), original=Annotations(notes=(Note(0, text),)))
    export(series_of(session), tmp_path / name, FORMATS["edf" if name == "out.edf" else "wfdb"])
    if name == "out.edf":
        assert "".join(mark[0] for mark in read_edf(tmp_path / name)[2]) == text
    else:
        assert "".join(wfdb.rdann(str(tmp_path / "out"), "atr").aux_note).encode("latin-1").decode() == text


SAMPLES = {
    "decimals": (NOISE.round(3), {}, set()),
    "unsigned": (np.linspace(0, 65535, 3001).astype(np.int32), {}, set()),
    "full range": (np.linspace(-32768, 32767, 3001).astype(np.int16), {}, set()),
    "inverted": ((NOISE * 100).astype(np.int16), {"gain": -0.005, "offset": 1.0}, set()),
    "flat": (np.full(3001, 7, np.int16), {}, set()),
    "24 bits": ((NOISE * 1e6).astype(np.int32), {"gain": 0.02}, {".edf"}),
    "32 bits": ((NOISE * 4e8).astype(np.int32), {}, {".edf", ".bdf"}),
    "floats": (NOISE, {}, {".edf", ".bdf", ".hea"}),
    "volts": (NOISE * 1e-4, {}, {".edf", ".bdf", ".hea"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.edf", "out.bdf", "out.hea", "out.csv", "out"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_values_are_kept_or_the_loss_is_stated(cli, tmp_path, name, kind):
    samples, scale, lossy = SAMPLES[kind]
    session, target = plain(samples, **scale), tmp_path / name
    remarks = cli("export", saved(tmp_path / "s.h5", session), "--to", target, "--json").json["remarks"]
    error = np.abs(read_values(target)[:3001] - session.signal[:]).max()
    stated = [float(remark.split("at most ")[1].split()[0]) for remark in remarks if "rounded" in remark]
    if target.suffix in lossy:
        assert error <= 1.05 * stated[0] < np.ptp(session.signal[:]) / 100_000
    else:
        assert (stated, error) == ([], pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize("name", ["out.hea", "out.dat", "受试者 1.v2.hea"])
def test_wfdb_reads_the_same_samples_times_and_marks(cli, session, source, tmp_path, name):
    files = cli("export", source, "--to", tmp_path / name, "--json").json["files"]
    assert sorted(files) == sorted(map(str, tmp_path.iterdir()))
    assert (files[0], len(files)) == (str(tmp_path / name), 3)
    record, marks = wfdb.rdrecord(files[0][:-4]), wfdb.rdann(files[0][:-4], "atr")
    np.testing.assert_allclose(record.p_signal[:, 0], session.signal[:], atol=1e-9)
    assert (record.fs, record.units, record.base_datetime) == (256.309, ["uV"], START.replace(tzinfo=None))
    counts = wfdb.rdrecord(files[0][:-4], physical=False)
    assert (counts.checksum[0] - counts.calc_checksum()[0]) % 65536 == 0
    symbols = np.array(marks.symbol)
    is_beat = np.isin(symbols, ["N", "S", "V", "Q"])
    assert marks.sample[is_beat].tolist() == np.rint(session.annotations.beats().time_s * record.fs).tolist()
    assert np.flatnonzero(symbols[is_beat] == "S").tolist() == [9]
    texts = [note.encode("latin-1").decode() for note in marks.aux_note]
    assert set(zip(marks.symbol, texts, marks.sample.tolist(), strict=True)) >= {
        ("(", "rest", 0),
        (")", "疲劳 of Wang", round(60.5 * record.fs)),
        ("(", "BAD_lost", 5000),
        (")", "BAD_lost", 5400),
        ('"', NOTE_LINE, round(12.25 * record.fs)),
    }


def test_pandas_reads_the_same_samples_times_and_marks(cli, session, source, tmp_path):
    cli("export", source, "--to", tmp_path / "表.csv")
    table = pd.read_csv(tmp_path / "表.csv")
    np.testing.assert_array_equal(table.ecg_uV, session.signal[:])
    assert table.time_s.to_numpy() == pytest.approx(np.arange(len(table)) / 256.309, abs=1e-6)
    spans = table.groupby("phase").time_s.agg(["min", "max"]).to_numpy()
    assert spans.ravel() == pytest.approx([0, 30, 30, 60.5], abs=1 / 256)
    assert table.event.dropna().to_dict() == {3140: f"'{NOTE_LINE}", 15122: "rating borg: score=13"}
    assert table.index[table.beat.notna()].tolist() == np.rint(session.annotations.beats().time_s * 256.309).tolist()
    assert table.index[table.unusable == "BAD_lost"].tolist() == list(range(5000, 5400))


def test_rr_text_is_one_column_unless_it_has_holes(cli, session, source, tmp_path):
    given = data("kubios", "sample02_rr.txt")
    cli("export", given, "--to", tmp_path / "whole.txt")
    assert np.loadtxt(tmp_path / "whole.txt").tolist() == np.loadtxt(given).tolist()
    assert "left out (places: 4)" in cli("export", source, "--to", tmp_path / "holes.txt").err
    end_s, rr_s = np.loadtxt(tmp_path / "holes.txt").T
    beats_s = session.annotations.beats().time_s
    at = np.searchsorted(beats_s, end_s - 1e-5)
    assert (end_s, rr_s) == (pytest.approx(beats_s[at], abs=1e-6), pytest.approx(np.diff(beats_s)[at - 1], abs=1e-6))
    for start_s, stop_s in ((5000 / 256.309, 5400 / 256.309), (40, 43)):
        assert not ((end_s > start_s) & (end_s - rr_s < stop_s)).any()


def test_bids_holds_the_signal_the_events_and_the_subject(cli, session, source, tmp_path):
    cli("export", source, "--to", tmp_path / "data.v1", "--format", "bids")
    stem = f"{tmp_path}/data.v1/sub-WangFang/ses-01/beh/sub-WangFang_ses-01_task-recording"
    np.testing.assert_array_equal(read_values(tmp_path / "data.v1"), session.signal[:])
    sidecar = json.loads(next(tmp_path.rglob("*_recording-ecg_physio.json")).read_text())
    assert [sidecar[key] for key in ("SamplingFrequency", "StartTime", "Columns")] == [256.309, 0, ["cardiac"]]
    events = read_tsv(f"{stem}_events.tsv").set_index("trial_type")
    assert events.onset["beat"].to_numpy() == pytest.approx(session.annotations.beats().time_s, abs=1e-6)
    assert events.loc["phase"].to_numpy().tolist() == [[0, 30, "rest"], [30, 30.5, "疲劳 of Wang"]]
    assert events.label["note"] == f"'{NOTE_LINE}"
    assert read_tsv(tmp_path / "data.v1/participants.tsv").loc[0, ["sex", "age"]].tolist() == ["F", 41]
    visit = read_tsv(next(tmp_path.rglob("*_sessions.tsv"))).loc[0]
    assert (visit.acq_time, visit.temperature_c) == (START.isoformat(), -5)


@pytest.mark.parametrize("name", ["out.edf", "out.hea", "out.csv", "out.h5"])
def test_fieldbeat_opens_its_own_exports(cli, session, source, tmp_path, name):
    cli("export", source, "--to", tmp_path / name)
    again, given = open_any(tmp_path / name, ReadOptions()).session, session.signal[:]
    assert (again.stream.kind, again.stream.fs_hz) == (Kind.ECG, pytest.approx(256.309, rel=1e-6))
    np.testing.assert_allclose(again.signal[:], given, atol=1e-6)
    ours, theirs, sample_s = session.annotations, again.with_beats().annotations, 1 / 256
    assert [(p.label, p.start_s, p.end_s) for p in theirs.phases] == [
        (p.label, pytest.approx(p.start_s, abs=sample_s), pytest.approx(p.end_s, abs=sample_s)) for p in ours.phases
    ]
    assert NOTE_LINE in [" ".join(note.text.split()) for note in theirs.notes]
    if name != "out.csv":
        assert theirs.beats().time_s == pytest.approx(ours.beats().time_s, abs=sample_s)
        assert any(mark.start_s < 40.01 and mark.end_s > 42.99 and not mark.usable for mark in theirs.marks)


def test_fieldbeat_opens_its_own_rr_text_with_its_holes(cli, session, source, tmp_path):
    cli("export", source, "--to", tmp_path / "out.txt")
    ours, theirs = (
        cli("hrv", file, "--correction", "none", "--json").json[0] for file in (source, tmp_path / "out.txt")
    )
    assert theirs["rmssd_ms"] == pytest.approx(ours["rmssd_ms"], rel=0.05)  # which interpolates at the ectopic beat
    assert len(cli("info", tmp_path / "out.txt", "--json").json["gaps"]) == 4


@pytest.mark.parametrize("name", TARGETS)
def test_an_anonymous_export_names_nobody_in_any_byte(cli, source, tmp_path, name):
    assert cli("export", source, "--to", tmp_path / name, "--anonymous").code == 0
    content = every_byte(tmp_path)
    private = [
        "wang",
        "王芳",
        "导联",
        "疲劳",
        "dizzy",
        "sunnyside",
        "ortega",
        "yantai",
        "left-handed",
        "a0:9e",
        "5eed1d",
    ]
    dates = ["2026-05", "17.05.26", "17/05", "may-2026", "09:41", "09.41.23"]
    assert [word for word in private + dates if word.encode() in content] == []


def test_an_anonymous_copy_gives_the_same_figures(cli, session, source, tmp_path):
    outcome = cli("export", source, "--to", tmp_path / "a.h5", "--anonymous")
    assert "phase 1 = 疲劳 of Wang" in outcome.err
    before, after = (cli("hrv", path, "--json").json for path in (source, tmp_path / "a.h5"))
    assert [row["phase"] for row in after] == ["all", "rest", "phase 1"]
    for key in ("n_beats", "rmssd_ms", "n_manual_beats", "left_out_s"):
        assert [row[key] for row in after] == [row[key] for row in before]
    with h5py.File(tmp_path / "a.h5") as file:
        assert dict(file["subject"].attrs) == {"sex": "F", "age": "41"}
        assert file["ratings/score"][:].tolist() == [13]


@pytest.mark.parametrize("name", TARGETS)
def test_simulated_data_is_called_so_even_when_anonymous(cli, tmp_path, name):
    (folder := tmp_path / "to").mkdir()
    outcome = cli("export", make_session(tmp_path / "s.h5", 20), "--to", folder / name, "--anonymous")
    assert b"simulated" in (outcome.err.encode() if name == "out.txt" else every_byte(folder))


def test_intervals_go_to_csv_and_bids_but_not_to_edf_or_wfdb(cli, tmp_path):
    original = Annotations(phases=(Phase("rest", 0, 10),))
    source = saved(tmp_path / "s.h5", Session("id", START, {}, {}, RR_MS, original))
    for name in ("out.edf", "out.hea"):
        refused = cli("export", source, "--to", tmp_path / name)
        assert (refused.code, "only intervals" in refused.err, str(source) in refused.err) == (2, True, True)
    assert list(tmp_path.iterdir()) == [source]
    cli("export", source, "--to", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    np.testing.assert_array_equal(table.rr_ms, RR_MS)
    assert table.unusable.notna().tolist() == np.isnan(RR_MS).tolist()
    assert table.phase.notna().tolist() == (table.time_s <= 10).tolist()
    cli("export", source, "--to", tmp_path / "bids")
    events = read_tsv(next(tmp_path.rglob("*_events.tsv")))
    assert events.onset[events.trial_type == "beat"].tolist() == [0, *table.time_s]


def test_a_flat_line_is_exported_but_gives_no_rr_text(cli, tmp_path):
    source = saved(tmp_path / "s.h5", plain(np.zeros(5000, np.int16)))
    refused = cli("export", source, "--to", tmp_path / "out.txt")
    assert (refused.code, "no usable signal" in refused.err, list(tmp_path.iterdir())) == (2, True, [source])
    cli("export", source, "--to", tmp_path / "out.edf")
    assert read_edf(tmp_path / "out.edf")[2] == [("BAD_flat", 0, 20)]


@pytest.mark.parametrize("name", ["out.edf", "out.hea"])
def test_a_public_record_keeps_its_values(cli, tmp_path, name):
    given = data("mitdb", "100.hea")
    assert cli("export", given, "--to", tmp_path / name).code == 0
    values = read_values(given)
    np.testing.assert_allclose(read_values(tmp_path / name)[: values.size], values, atol=1e-9)


def test_each_further_signal_gets_its_own_file(cli, session, tmp_path):
    pulse = Signal(Stream(Kind.PPG, 55.0), np.arange(3300, dtype=np.int16), (Gap(110, 165),))
    source = saved(tmp_path / "s.h5", replace(session, signals={**session.signals, "ppg": pulse}, rr_ms=RR_MS))
    assert "strap's own intervals" in cli("export", source, "--to", tmp_path / "out.edf").err
    values, fs_hz, marks, _ = read_edf(tmp_path / "out_ppg.edf")
    assert (values.tolist(), fs_hz) == (list(range(3300)), 55)
    assert {("BAD_lost", 2, 1), ("rest", 0, 30)} <= set(marks)
    assert len(cli("export", source, "--to", tmp_path / "out.csv", "--json").json["files"]) == 3
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "out_rr.csv").rr_ms, RR_MS)
    assert len(cli("export", source, "--to", tmp_path / "one.csv", "--kind", "ppg", "--json").json["files"]) == 1
    assert pd.read_csv(tmp_path / "one.csv").ppg.isna().sum() == 55


@pytest.fixture
def study(tmp_path):
    folder = Study.create(tmp_path / "Yantai").folder
    for seed, code in enumerate(["S-1", "s1", "王芳", "S-1"]):
        make_session(folder / f"visit{3 - seed}.h5", 20, code, seed=seed)
    saved(folder / "strap.h5", Session("id", START, {}, {}, RR_MS))
    return folder


def test_a_study_is_one_bids_data_set_in_which_no_two_subjects_merge(cli, study, tmp_path):
    assert cli("export", study, "--to", tmp_path / "bids").code == 0
    people = read_tsv(tmp_path / "bids/participants.tsv").set_index("code").participant_id
    assert people.to_dict() == {"S-1": "sub-S1", "s1": "sub-s1n01", "王芳": "sub-01", "strap": "sub-strap"}
    visits = read_tsv(tmp_path / "bids/sub-S1/sub-S1_sessions.tsv")
    assert [time[:10] for time in visits.acq_time] == ["2026-05-01", "2026-05-04"]
    assert json.loads((tmp_path / "bids/dataset_description.json").read_text())["Name"] == "Yantai (partly simulated)"


def test_an_anonymous_study_keeps_a_subjects_sessions_together(cli, study, tmp_path):
    outcome = cli("export", study, "--to", tmp_path / "edf", "--format", "edf", "--anonymous")
    assert sorted(path.stem for path in (tmp_path / "edf").iterdir()) == ["P001_1", "P001_2", "P002_1", "P003_1"]
    assert "strap.h5: left out" in outcome.err
    cli("export", study, "--to", tmp_path / "bids", "--anonymous")
    content = every_byte(tmp_path / "bids")
    assert [word for word in ("yantai", "王芳", "visit0", "strap", "2026-") if word.encode() in content] == []


def test_a_damaged_session_fails_the_study_and_leaves_nothing(cli, study, tmp_path):
    (study / "visit9.h5").write_bytes(b"not a session")
    outcome = cli("export", study, "--to", tmp_path / "bids")
    assert (outcome.code, "visit9.h5" in outcome.err, list(tmp_path.iterdir())) == (2, True, [study])


@pytest.mark.parametrize(("name", "taken"), [*zip(TARGETS, TARGETS, strict=True), ("out.hea", "out.dat")])
def test_nothing_is_overwritten(cli, source, tmp_path, name, taken):
    (tmp_path / taken).write_text("mine")
    outcome = cli("export", source, "--to", tmp_path / name)
    assert (outcome.code, "never overwritten" in outcome.err) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(taken, "mine")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["a.xyz"], "names no format"), (["a", "--format", "xyz"], "no format called"), (["no/a.edf"], "does not exist")],
)
def test_a_bad_target_is_named_in_one_line(cli, source, tmp_path, options, cause):
    outcome = cli("export", source, "--to", tmp_path / options[0], *options[1:])
    assert (outcome.code, cause in outcome.err, outcome.err.count("\n")) == (2, True, 1)


@pytest.mark.parametrize("name", FORMATS)
def test_a_cancelled_export_leaves_nothing(session, tmp_path, name):
    class Cancelled(Exception):
        pass

    def cancel_once_begun(share):
        if any(path.is_file() for path in tmp_path.rglob("*")):
            raise Cancelled

    with pytest.raises(Cancelled):
        export(series_of(session), tmp_path / "out", FORMATS[name], progress=cancel_once_begun)
    assert list(tmp_path.iterdir()) == []


@posix_only
@pytest.mark.parametrize("name", TARGETS)
def test_a_full_disk_leaves_nothing(cli, source, tmp_path, name):
    with file_size_limit(1000):
        outcome = cli("export", source, "--to", tmp_path / name)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert outcome.err.startswith(f"{tmp_path / name}: the disk")


class Sawtooth:
    """Four hours at 250 Hz that exist only where they are sliced."""

    def __len__(self):
        return 4 * 3600 * 250

    def __getitem__(self, part):
        return (np.arange(*part.indices(len(self))) % 1000).astype(np.int16)


@pytest.mark.parametrize("name", ["edf", "wfdb"])
def test_a_long_signal_is_never_whole_in_memory(tmp_path, name):
    tracemalloc.start()
    try:
        exported = export(series_of(plain(Sawtooth())), tmp_path / "long", FORMATS[name])
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 4 * len(Sawtooth())  # half of what its values take
    np.testing.assert_array_equal(read_values(exported.files[0]), Sawtooth()[:])
