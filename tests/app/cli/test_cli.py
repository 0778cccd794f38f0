import csv
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import h5py
import numpy as np
import pytest
import serial

from acquisition.devices.reader import Arrival
from acquisition.stream import Block, Kind, Stream
from app.common.files import journal_of
from app.common.paths import data_folder
from app.recording.active_recording import ActiveRecording
from processing import hrv_indexes
from tests.app.storage.test_journal import COUNTS, abandoned, stored
from tests.emulators.board import as_lines
from tests.support import COMMAND, ROOT, data, full_disk, labelled, make_read_only, make_session, posix_only, score


@pytest.fixture
def session(tmp_path):
    return make_session(tmp_path / "s.h5", subject="=1+1")


def refused(outcome, *causes):
    assert (outcome.code, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
    for cause in causes:
        assert cause in outcome.err


def test_info(cli, session):
    facts = cli("info", data("mitdb", "100.hea"), "--json").json
    assert [facts[key] for key in ("kind", "fs_hz", "channel", "n_samples", "gaps")] == ["ecg", 360, "MLII", 650000, []]
    facts = cli("info", data("kubios", "sample01_rr.txt"), "--json").json
    assert (facts["kind"], facts["fs_hz"], facts["n_samples"]) == ("rr", None, 713)
    assert facts["duration_s"] == pytest.approx(np.loadtxt(data("kubios", "sample01_rr.txt")).sum())
    assert cli("info", session, "--json").json["phases"][1] == {"label": "fatigue", "start_s": 150, "end_s": 300}
    assert "02:30 to 05:00  fatigue" in cli("info", session).out


def test_beats(cli):
    found = cli("beats", data("mitdb", "100.hea"), "--detector", "adaptive", "--json").json
    assert score(found["time_s"], labelled("mitdb", "100").beats_s).errors <= 2
    assert len(found["label"]) == len(found["time_s"])
    refused(cli("beats", data("mitdb", "100.hea"), "--detector", "magic"), "magic", "pan-tompkins")


def test_hrv_gives_the_whole_and_then_each_phase_or_their_windows(cli, session):
    rows = cli("hrv", session, "--json").json
    assert [row["phase"] for row in rows] == ["all", "rest", "fatigue"]
    assert rows[2]["mean_hr_bpm"] > 1.1 * rows[1]["mean_hr_bpm"]
    assert (rows[1]["vlf_ms2"], rows[1]["reasons"]["vlf_ms2"]) == (None, "needs 300 s of usable beats")
    rows = cli("hrv", session, "--window", 100, "--step", 50, "--json").json
    assert [(row["phase"], row["start_s"]) for row in rows] == [
        ("rest", 0),
        ("rest", 50),
        ("fatigue", 150),
        ("fatigue", 200),
    ]
    assert "RMSSD" in cli("hrv", session).out
    assert "RMSSD" in cli("hrv", session, "--window", 60).out


def test_the_command_and_the_function_agree(cli):
    path = data("kubios", "sample01_rr.txt")
    (row,) = cli("hrv", path, "--correction", "none", "--json").json
    indexes = hrv_indexes(np.loadtxt(path) * 1000)
    assert {key: row[key] for key in indexes} == pytest.approx(indexes)


@pytest.mark.slow
def test_hrv_runs_on_whole_databases_and_one_bad_file_stops_no_other(cli, tmp_path):
    (tmp_path / "bad.edf").write_bytes(data("eegmat", "Subject00_1.edf").read_bytes()[:300])  # within its header
    outcome = cli("hrv", *data("mitdb").iterdir(), tmp_path / "bad.edf", *data("eegmat").glob("*.edf"), "--json")
    assert (outcome.code, len(outcome.json), len(outcome.err.splitlines())) == (2, 48 + 72, 1)
    assert "bad.edf" in outcome.err
    reasons = sorted(row["warnings"][0][:21] for row in outcome.json if row["mean_rr_ms"] is None)
    assert reasons == 2 * ["The heart rate halves"] + 4 * ["no usable signal (no "]  # 202 and 231; no ECG in eegmat


def test_typed_text_stays_text_in_a_csv(cli, session, tmp_path):
    cli("hrv", session, "--csv", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        _, rest, fatigue = csv.DictReader(file)
    assert rest["subject"] == "'=1+1"
    expected_pct = 100 * (float(fatigue["rmssd_ms"]) / float(rest["rmssd_ms"]) - 1)
    assert float(fatigue["rmssd_ms_change_pct"]) == pytest.approx(expected_pct)
    refused(cli("hrv", session, "--csv", tmp_path / "out.csv"), "never overwritten")


@pytest.mark.parametrize("command", ["info", "beats", "hrv", "recover"])
def test_bad_sessions_are_refused_in_one_line(cli, session, tmp_path, command):
    (tmp_path / "cut.h5").write_bytes(session.read_bytes()[:300])
    (tmp_path / "text.h5").write_text("hello")
    h5py.File(tmp_path / "foreign.h5", "w").close()
    with h5py.File(session, "r+") as file:
        file.attrs["format_version"] = 99
    causes = {
        "cut": "cut short",
        "text": "not a Fieldbeat",
        "foreign": "not a Fieldbeat",
        "s": "newer",
        "no": "no such",
    }
    for name, cause in causes.items():
        refused(cli(command, tmp_path / f"{name}.h5"), f"{name}.h5", cause)


def test_damaged_samples_are_noticed(cli, session):
    with h5py.File(session) as file:
        at = file["signals/ecg/samples"].id.get_chunk_info(0).byte_offset + 100
    content = bytearray(session.read_bytes())
    content[at] ^= 1
    session.write_bytes(content)
    refused(cli("beats", session, "--detector", "pan-tompkins"), "damaged", "recover")


@pytest.mark.parametrize(
    "options", [["--window", "0"], ["--window", "nan"], ["--window", "999"], ["--step", "5"], ["--fs", "-1"]]
)
def test_senseless_options_are_refused(cli, session, options):
    refused(cli("hrv", session, *options))


def test_a_file_with_only_the_skeleton_is_a_session(cli, tmp_path):
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.attrs.update(format="fieldbeat-session", format_version=1, id="x", started_at="2026-05-01T09:00:00+08:00")
        file["signals/ecg/samples"] = COUNTS
        file["signals/ecg"].attrs.update(kind="ecg", fs_hz=250, unit="mV", gain=0.001, offset=0)
    assert 60 < cli("hrv", tmp_path / "s.h5", "--json").json[0]["mean_hr_bpm"] < 80


def test_record_the_simulator_and_replay_that(cli, tmp_path):
    first, second = tmp_path / "a.h5", tmp_path / "b.h5"
    options = ["--seconds", 30, "--speed", 200, "--fs", 250, "--phase", "rest=5", "--subject", "S1"]
    assert cli("record", "--device", "simulator", "--out", first, *options).code == 0
    facts = cli("info", first, "--json").json
    assert (facts["n_samples"], facts["phases"]) == (7500, [{"label": "rest", "start_s": 5, "end_s": 30}])
    assert cli("record", "--device", "replay", "--port", first, "--speed", 200, "--out", second).code == 0
    np.testing.assert_array_equal(stored(second), stored(first))
    assert cli("info", second, "--json").json["simulated"]
    refused(cli("record", "--device", "simulator", "--out", first), "never overwritten")


def test_replay_intervals(cli, tmp_path):
    (tmp_path / "rr.txt").write_text("812\n798\n845\n")
    cli("record", "--device", "replay", "--port", tmp_path / "rr.txt", "--speed", 99, "--out", tmp_path / "s.h5")
    assert cli("beats", tmp_path / "s.h5", "--json").json["time_s"] == pytest.approx([0, 0.812, 1.61, 2.455])


def test_a_pyserial_url_is_a_port(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)

        def serve():
            with server.accept()[0] as connection:
                threading.Event().wait(0.5)  # pyserial empties the socket as it opens it
                connection.sendall(b"\n" + as_lines(COUNTS))
                connection.recv(1)

        threading.Thread(target=serve, daemon=True).start()
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        cli("record", "--device", "lines", "--port", port, "--fs", 250, "--seconds", 40, "--out", tmp_path / "s.h5")
    np.testing.assert_array_equal(stored(tmp_path / "s.h5"), COUNTS)


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("ending", ["interrupt", "unplug"])
def test_ctrl_c_and_a_pulled_cable_both_keep_the_recording(board, tmp_path, ending):
    options = ["--device", "lines", "--port", board.port, "--fs", "250", "--out", tmp_path / "s.h5"]
    with subprocess.Popen([*COMMAND, "record", *options], cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        board.wait_until_opened()
        board.send(as_lines(COUNTS))
        board.drain()
        if ending != "interrupt":
            board.unplug()
            assert "unplugged" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    np.testing.assert_array_equal(stored(tmp_path / "s.h5"), COUNTS)


def test_a_problem_before_the_first_sample_leaves_no_file(cli, board, tmp_path, monkeypatch):
    out = ["--out", tmp_path / "s.h5"]
    with serial.Serial(board.port, exclusive=True):
        refused(cli("record", "--device", "lines", "--port", board.port, *out), "busy")
    refused(cli("record", "--device", "lines", "--port", tmp_path / "ttyUSB9", *out), "not found")
    refused(cli("record", "--device", "lines", "--port", "nonsense://x", *out), "cannot be opened")
    refused(cli("record", "--device", "lines", *out), "Choose the port")
    refused(cli("record", "--device", "simulator", "--out", tmp_path / "s.txt"), ".h5")
    refused(cli("record", "--device", "simulator", "--seconds", 5, "--phase", "rest=9", *out), "rest=9")
    refused(cli("record", "--device", "toaster", *out), "simulator")
    refused(cli("record", "--device", "simulator", "--out", tmp_path / "no" / "s.h5"), "no such file or folder")
    make_read_only(monkeypatch, tmp_path)
    refused(cli("record", "--device", "simulator", *out), "read-only")
    assert list(tmp_path.iterdir()) == []


def test_recover(cli, tmp_path):
    abandoned(tmp_path / "s.h5", size=1000)
    outcome = cli("info", tmp_path / "s.h5", "--json")
    assert (outcome.json["n_samples"], "Recovered 00:32" in outcome.err) == (8000, True)
    assert "Recovered 00:32" in cli("recover", tmp_path / "s.h5").out
    assert not journal_of(tmp_path / "s.h5").exists()
    assert "nothing to recover" in cli("recover", tmp_path / "s.h5").out


def test_import_files_once_each(cli, session, tmp_path):
    files = [data("mitdb", "100.dat"), data("kubios", "sample01_rr.txt"), session]
    outcome = cli("import", tmp_path / "new" / "study", tmp_path / "missing.edf", *files, "--json")
    assert (outcome.code, [row["new"] for row in outcome.json]) == (2, [True] * 3)
    np.testing.assert_array_equal(stored(outcome.json[0]["session"]), labelled("mitdb", "100").counts)
    assert [row["new"] for row in cli("import", tmp_path / "new" / "study", *files, "--json").json] == [False] * 3
    assert (tmp_path / "new" / "study" / "study.toml").exists()


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-8", ","), ("utf-16", "\t"), ("gbk", ";")])
def test_import_a_manifest(cli, tmp_path, encoding, delimiter):
    np.savetxt(tmp_path / "甲.csv", COUNTS, fmt="%d")
    rows = (
        "Visit list\nFile,Subject,Phase,start_s,end_s,fs,Sex\n甲.csv,007,rest,,20,250,F\n\n甲.csv,007,fatigue,25,,250\n"
    )
    (tmp_path / "list.csv").write_text(rows.replace(",", delimiter), encoding=encoding)
    (row,) = cli("import", tmp_path / "study", "--manifest", tmp_path / "list.csv", "--json").json
    facts = cli("info", row["session"], "--json").json
    assert facts["subject"] == {"code": "007", "sex": "F"}
    assert [tuple(phase.values()) for phase in facts["phases"]] == [("rest", 0, 20), ("fatigue", 25, 40)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("file,who\na,b", "needs a header"),
        ("file,subject,phase,start_s\na,b,rest,0\na,b,work,9", "line 3: its phase overlaps"),
        ("file,subject,phase,fs\na,b,c,fast", "line 2: fs"),
        ("file,subject,phase\na,,c", "no subject"),
    ],
)
def test_a_wrong_manifest_imports_nothing(cli, tmp_path, rows, cause):
    (tmp_path / "list.csv").write_text(rows)
    refused(cli("import", tmp_path / "study", "--manifest", tmp_path / "list.csv"), "list.csv", cause)
    assert not (tmp_path / "study").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_demo_prints_its_table():
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and "QT_" not in name}
    text = subprocess.check_output([sys.executable, "-m", "ui", "--demo"], cwd=ROOT, env=environment, text=True)
    for part in ("no display", "simulated", "rest", "fatigue", "RMSSD"):
        assert part in text


@pytest.mark.skipif(sys.platform != "linux", reason="the advice is for Linux")
def test_a_missing_qt_library_gets_advice(tmp_path):
    (tmp_path / "PySide6.py").write_text("raise ImportError('libEGL.so.1: cannot open shared object file')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ended = subprocess.run([sys.executable, "-m", "ui"], cwd=ROOT, env=environment, text=True, capture_output=True)
    assert (ended.returncode, "apt-get install libegl1" in ended.stderr, "Traceback" in ended.stderr) == (
        2,
        True,
        False,
    )


def test_a_session_recorded_at_the_wrong_rate_says_so_and_can_be_corrected(cli, tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    recording.mark_phase("rest", 10)
    for second, block in enumerate(np.split(COUNTS, 40)):
        recording.add(Arrival(Stream(Kind.ECG, 125.0), [Block(block)], time.monotonic() + second), {"port": "COM3"})
    assert "Recorded as 125 Hz, but 250 samples" in cli("hrv", recording.save()).err
    (row,) = cli("import", tmp_path / "study", recording.path, "--fs", 250, "--json").json
    outcome = cli("info", row["session"], "--json")
    assert (outcome.err, outcome.json["phases"]) == ("", [{"label": "rest", "start_s": 5, "end_s": 40}])


def test_a_rate_for_one_file_does_not_overrule_another_that_has_its_own(cli, session):
    assert cli("info", session, "--fs", 100, "--json").json["fs_hz"] == 250
    assert cli("info", data("mitdb", "100.hea"), "--fs", 100, "--json").json["fs_hz"] == 360


def test_a_recording_that_its_disk_refuses_is_rescued(cli, tmp_path, monkeypatch):
    real_add = ActiveRecording.add

    def add_on_a_full_disk(recording, *arguments):
        if not refusals:
            refusals.append(full_disk(recording._journal))
            refusals[0].__enter__()
        real_add(recording, *arguments)

    refusals = []
    monkeypatch.setattr(ActiveRecording, "add", add_on_a_full_disk)
    outcome = cli("record", "--device", "simulator", "--speed", 100, "--seconds", 20, "--out", tmp_path / "s.h5")
    assert (outcome.code, "disk is full" in outcome.err) == (2, True)
    assert stored(data_folder() / "rescued" / "s.h5").size == 10_000


@pytest.mark.slow
def test_a_board_that_falls_silent_before_its_rate_is_known_does_not_hang_the_command(
    cli, board, tmp_path, monkeypatch
):
    monkeypatch.setattr("app.recording.controller.GIVE_UP_S", 0.1)
    threading.Thread(target=lambda: (board.wait_until_opened(), board.send(as_lines(COUNTS[:50]))), daemon=True).start()
    outcome = cli("record", "--device", "lines", "--port", board.port, "--seconds", 1, "--out", tmp_path / "s.h5")
    assert (outcome.code, "No samples come from" in outcome.err, list(tmp_path.iterdir())) == (2, True, [])
