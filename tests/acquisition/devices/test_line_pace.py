"""A sketch without a timer, which prints as fast as its serial line allows."""

import numpy as np
import pytest
import wfdb

from acquisition.devices.lines import Lines
from app.storage import store
from processing.arrays import nearest
from tests.emulators.board import as_lines
from tests.emulators.links import Link, Recorder, line_paced, send_lines
from tests.support import as_counts, data, labelled, simulated

FS_HZ = 360


def recorded(path, lines, ends_s, **setup):
    recorder = Recorder(path, "lines", **setup)
    send_lines(recorder, lines, ends_s, Link())
    return recorder.session()


def swaying(seconds):
    """A simulated ECG on a baseline that, after 5 s, takes its counts from one digit to four, and its true beats."""
    millivolts, beats_s = simulated(seconds, FS_HZ)
    swayed_s = np.maximum(np.arange(millivolts.size) / FS_HZ - 5, 0)
    return as_counts(millivolts) + 400 * np.sin(0.9 * swayed_s), beats_s


def errors_s(session, true_s):
    found_s = session.annotations.beats().time_s[2:-2]
    return np.ptp(found_s - true_s[nearest(true_s, found_s)])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["100", "117", "122"])
def test_under_real_motion_rmssd_is_that_of_steady_sampling(cli, tmp_path, name):
    ecg, size = labelled("mitdb", name), 180 * FS_HZ
    motion = wfdb.rdrecord(str(data("nstdb", "em.hea").with_suffix("")), 0, size, [0]).p_signal[:, 0]
    wave = (200 + 400 * (ecg.millivolts[:size] - np.median(ecg.millivolts)) + 150 * motion).clip(0, 1023)
    steady = np.rint(np.interp(np.arange(180 * 192) / 192 * FS_HZ, np.arange(size), wave))
    np.savetxt(tmp_path / "steady.txt", steady)
    lines, ends_s = line_paced(wave, FS_HZ)
    (tmp_path / "counted.txt").write_bytes(b"".join(lines))
    assert recorded(tmp_path / "s.h5", lines, ends_s).gaps == []
    steady_ms, counted_ms, timed_ms = (
        cli("hrv", tmp_path / file, "--fs", 192, "--json").json[0]["rmssd_ms"]
        for file in ("steady.txt", "counted.txt", "s.h5")
    )
    assert (timed_ms, counted_ms > 1.5 * steady_ms) == (pytest.approx(steady_ms, rel=0.02), True)


@pytest.mark.parametrize("fs_hz", [None, 192, 200])
def test_samples_are_timed_by_their_bytes_and_the_raw_ones_are_kept(tmp_path, fs_hz):
    wave, true_s = swaying(40)
    lines, ends_s = line_paced(wave, FS_HZ)
    session = recorded(tmp_path / "s.h5", lines, ends_s, fs_hz=fs_hz)
    assert (errors_s(session, true_s) < 0.01, session.gaps, len(session.remarks)) == (True, [], 1)
    assert session.raw_by_stream["ecg"][:].tolist() == [int(line) for line in lines[1:]]
    store.create(tmp_path / "copy.h5", session)
    assert len(store.load(tmp_path / "copy.h5").session.raw_by_stream["ecg"]) == len(lines) - 1


def test_a_lead_off_lasts_as_long_as_its_bytes(tmp_path):
    wave, true_s = swaying(40)
    wave[15 * FS_HZ : 22 * FS_HZ] = np.nan
    session = recorded(tmp_path / "s.h5", *line_paced(wave, FS_HZ))
    assert [(gap.cause, gap.duration_s) for gap in session.gaps] == [("lead_off", pytest.approx(7, abs=0.02))]
    assert errors_s(session, true_s) < 0.02


@pytest.mark.parametrize("fs_hz", [192, 200, 250])
def test_a_lead_off_at_the_start_lasts_as_long_as_it_did_at_a_given_rate(tmp_path, fs_hz):
    wave, true_s = swaying(50)
    wave[: 20 * FS_HZ] = np.nan
    session = recorded(tmp_path / "s.h5", *line_paced(wave, FS_HZ), fs_hz=fs_hz)
    assert [gap.end_s for gap in session.gaps] == [pytest.approx(20, abs=0.05)]
    assert errors_s(session, true_s) < 0.02


@pytest.mark.parametrize("baud", [9600, 115200])
@pytest.mark.parametrize("lost_s", [0.5, 0.9, 2])
def test_a_loss_in_the_first_seconds_does_not_spoil_the_automatic_rate(tmp_path, baud, lost_s):
    lines, ends_s = line_paced(as_counts(simulated(30, FS_HZ)[0]), FS_HZ)
    kept = np.flatnonzero(Link(losses_s=((2, 2 + lost_s),)).keeps(ends_s))
    session = recorded(tmp_path / "s.h5", [lines[k] for k in kept], ends_s[kept], baud=baud)
    assert session.stream.fs_hz == pytest.approx(192, rel=0.002)
    assert [gap.duration_s for gap in session.gaps] == [pytest.approx(lost_s, abs=0.03)]


def test_lines_that_come_in_rare_bursts_get_their_rate(tmp_path):
    recorder = Recorder(tmp_path / "s.h5", "lines", baud=115200)
    send_lines(recorder, [b"512\r\n"] * 3000, np.arange(3000) / 200, Link(burst_s=1.5))
    assert recorder.session().stream.fs_hz == pytest.approx(200, rel=0.005)


def test_a_sketch_with_a_timer_keeps_its_samples_though_its_line_is_nearly_full(tmp_path):
    counts = np.rint(swaying(30)[0][::2]).clip(0, 1023).astype(int)
    session = recorded(tmp_path / "s.h5", [as_lines([count]) for count in counts], np.arange(counts.size) / 180)
    assert (session.signal.samples[:].tolist(), session.raw_by_stream) == (counts[1:].tolist(), {})


@pytest.mark.parametrize("later_hz", [120, 500])
def test_an_automatic_rate_is_measured_again_when_it_changes(tmp_path, later_hz):
    millivolts, true_s = simulated(70, 1000)
    times_s = np.r_[np.arange(0, 10, 1 / 250), np.arange(10, 69.9, 1 / later_hz)]
    lines = [as_lines([count]) for count in as_counts(millivolts)[(1000 * times_s).astype(int)]]
    recorder = Recorder(tmp_path / "s.h5", "lines", baud=115200)
    send_lines(recorder, lines, times_s, Link())
    assert recorder.reader.problem is None
    beats_s = recorder.session().annotations.beats().time_s
    np.testing.assert_allclose(np.diff(beats_s[-40:]), np.diff(true_s[true_s < 69.8][-40:]), atol=0.01)


@pytest.mark.slow
def test_the_automatic_rate_waits_through_lead_off(cli, board, tmp_path, monkeypatch):
    monkeypatch.setattr(Lines, "give_up_s", 6.0)  # enough to measure the rate, and less than the lead is off
    monkeypatch.setattr("app.recording.controller.GIVE_UP_S", 0.5)
    board.stream(["!"] * 2000 + [512] * 5000, 250)
    outcome = cli("record", "--device", "lines", "--port", board.port, "--seconds", 1, "--out", tmp_path / "s.h5")
    assert (outcome.code, "A lead is off" in outcome.err) == (0, True)
    assert cli("info", tmp_path / "s.h5", "--json").json["fs_hz"] == pytest.approx(250, rel=0.02)
