"""Samples keep their place, and marks land on theirs."""

import time

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from acquisition.devices.serial_link import same_adapter
from acquisition.stream import Loss
from acquisition.timing import host_clock
from app.recording.active_recording import ActiveRecording
from app.session.annotations import Note
from app.storage import store
from tests.emulators.bench import Bench
from tests.emulators.sensors import WIRES, bmd101_status, wire
from tests.support import as_counts, simulated


def bench_for(recording, name, signal=0, **setup):
    def deliver(arrival):
        recording.add(arrival._replace(signal=arrival.signal + signal), {"device": name})

    return Bench(name, deliver, host_clock.now_s(), **setup)


@pytest.mark.slow
@pytest.mark.parametrize(("burst_s", "wander"), [(0.11, 0), (0.5, 2e-4)])
def test_a_clock_that_is_slow_by_0_2_percent_leaves_marks_on_their_beats_after_an_hour(tmp_path, burst_s, wander):
    """The key is pressed at the very moment of a beat. The port bunches its bytes, and now and then stalls."""
    rng, (millivolts, true_s) = np.random.default_rng(0), simulated(3600, 250)
    counts, recording = as_counts(millivolts), ActiveRecording(tmp_path / "s.h5")
    bench = bench_for(recording, "p2")
    taken_s = bench.now_s + np.cumsum(1.002 + wander * np.sin(np.arange(counts.size) / 1e5)) / 250
    presses_s = list(np.interp(true_s[20::150] * 250, np.arange(counts.size), taken_s))
    sent, pressed_s = 0, list(presses_s)
    for flushed_s in np.arange(taken_s[0], taken_s[-1], burst_s):
        arrived_s = max(bench.now_s, flushed_s + rng.uniform(0.001, 0.012) + 0.25 * (rng.random() < 0.02))
        while presses_s and presses_s[0] < arrived_s:
            recording.mark_phase(f"{len(presses_s)}", recording.time_at(presses_s.pop(0)))
        due = int(np.searchsorted(taken_s, flushed_s))
        bench.receive(wire("p2", counts[sent:due], sent), arrived_s - bench.now_s)
        sent = due
    bench.receive(b"", 1)
    session = store.load(recording.save()).session
    marks_s, beats_s = np.array([phase.start_s for phase in session.annotations.phases]), session.annotations.beats()[0]
    np.testing.assert_array_equal(session.signal.samples[:], counts[:sent])
    assert (session.gaps, marks_s.size, session.signal.nominal_fs_hz) == ([], len(pressed_s), 250)
    assert np.abs(marks_s[:, None] - beats_s).min(axis=1).max() < 0.02
    assert session.duration_s == pytest.approx(taken_s[sent - 1] - taken_s[0], abs=0.2)


@pytest.mark.parametrize(("true_hz", "set_hz", "used_hz"), [(250, 256, 250), (125, 250, 125), (250, 250, 250)])
def test_the_measured_rate_is_used_where_it_differs(tmp_path, true_hz, set_hz, used_hz):
    recording = ActiveRecording(tmp_path / "s.h5")
    bench_for(recording, "p2", fs_hz=set_hz).send(None, true_hz, 30)
    signal = store.load(recording.save()).session.signal
    assert (signal.nominal_fs_hz, signal.measured_fs_hz) == (set_hz, pytest.approx(true_hz, rel=5e-4))
    assert signal.fs_hz == (set_hz if true_hz == set_hz else pytest.approx(used_hz, rel=5e-4))


@pytest.mark.parametrize("name", WIRES)
@pytest.mark.parametrize("lost_s", [0.64, 4.096, 9])
def test_a_loss_that_no_counter_shows_becomes_a_gap_of_its_length(name, lost_s):
    fs_hz = WIRES[name][0]
    bench, lost = Bench(name, fs_hz=fs_hz), round(lost_s * fs_hz)
    bench.send(None, fs_hz, 8)
    bench.send(b"", 0, lost_s, every_s=lost_s / 32)
    bench.k += lost
    bench.send(None, fs_hz, 3)
    assert bench.count(Loss.LOST) == pytest.approx(lost, abs=0 if bench.device.counter_period else 1)


@pytest.mark.parametrize("name", WIRES)
def test_a_backlog_that_is_worked_off_slowly_is_no_loss(name):
    fs_hz = WIRES[name][0]
    bench = Bench(name, fs_hz=fs_hz)
    bench.send(None, fs_hz, 8)
    bench.send(b"", 0, 2)
    bench.send(None, 1.5 * fs_hz, 4)
    bench.send(None, fs_hz, 2, every_s=0.5)
    bench.receive(b"", 1)
    assert (bench.count(Loss.LOST), bench.count(None)) == (0, 16 * fs_hz)


def test_a_board_that_restarts_costs_the_time_it_took_and_not_a_turn_of_its_counter():
    bench = Bench("sketch")
    bench.send(None, 500, 8)
    bench.send(b"", 0, 1.5)
    bench.k = 0
    bench.send(None, 500, 3)
    assert bench.count(Loss.LOST) == pytest.approx(750, abs=2)


def test_a_bmd101_without_contact_is_a_lead_off():
    bench = Bench("bmd101")
    bench.receive(wire("bmd101", [5] * 20) + bmd101_status(0) + wire("bmd101", [5] * 30, first=20))
    assert (bench.count(None), bench.count(Loss.LEAD_OFF)) == (20, 30)


def test_two_devices_share_one_time_axis(tmp_path):
    """One is 0.3 % fast; the other is slow, connects later, and sends everything 640 ms late."""
    recording = ActiveRecording(tmp_path / "s.h5")
    first, second = bench_for(recording, "p2"), bench_for(recording, "ads1292r", signal=2)
    flashes_s, sent = np.array([5.0, 60, 115]), {"p2": 0, "ads1292r": 0}
    for now_s in np.arange(0.02, 120, 0.02):
        for name, bench, fs_hz, begins_s, delay_s in ("p2", first, 250.75, 0, 0), ("ads1292r", second, 124.6, 2, 0.64):
            due = max(0, int((now_s - begins_s) * fs_hz))
            time_s = begins_s + np.arange(sent[name], due) / fs_hz - delay_s
            bench.receive(wire(name, 900 * (time_s[:, None] > flashes_s).sum(1) % 1000, sent[name]), 0.02)
            sent[name] = due
    session = store.load(recording.save()).session
    assert (list(session.signals), session.source) == (["ecg", "ecg2"], {"device": "p2", "device2": "ads1292r"})
    for signal in session.signals.values():
        assert (np.flatnonzero(np.diff(signal.samples[:])) + 1) / signal.fs_hz == pytest.approx(flashes_s, abs=0.02)


def test_what_is_marked_while_a_sensor_is_gone_for_good_is_kept(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    bench = bench_for(recording, "p2")
    bench.send(None, 250, 10)
    recording.mark_phase("rest", recording.time_at(bench.now_s + 20))
    recording.add_note(Note(recording.time_at(bench.now_s + 25), "cable torn"))
    recording.extend_to(recording.time_at(bench.now_s + 30))
    session = store.load(recording.save()).session
    (phase,), (gap,), (note,) = session.annotations.phases, session.gaps, session.annotations.notes
    assert (gap.start_s, phase.start_s, note.time_s, gap.end_s) == pytest.approx((10, 30, 35, 40), abs=0.02)


def test_a_change_of_the_wall_clock_does_no_harm(cli, tmp_path, monkeypatch):
    jumps = iter(np.random.default_rng(0).uniform(1e9, 2e9, 100_000))
    monkeypatch.setattr(time, "time", lambda: next(jumps))
    assert cli("record", "--device", "simulator", "--seconds", 1, "--out", tmp_path / "s.h5").code == 0
    facts = cli("info", tmp_path / "s.h5", "--json").json
    assert (facts["n_samples"], facts["gaps"]) == (500, [])


def test_a_port_is_found_again_under_another_name():
    def port(device, serial_number=None, location=None, vid=0x1A86):
        info = ListPortInfo(device, skip_link_detection=True)
        info.vid, info.pid, info.serial_number, info.location = vid, 1, serial_number, location
        return info

    assert same_adapter(port("COM3", "A"), [port("COM3", "B"), port("COM7", "A")]).device == "COM7"
    clones = [port("COM4", location="1-1"), port("COM5", location="1-2"), port("COM6", location="1-3", vid=1)]
    assert same_adapter(port("COM3", location="1-2"), clones).device == "COM5"
    assert same_adapter(port("COM3", location="1-3"), clones) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lines", "p2", "bitalino", "bmd101"])
@pytest.mark.parametrize("early_s", [0.25, 1.5])
def test_a_loss_in_the_first_seconds_spoils_neither_the_rate_nor_later_gaps(tmp_path, name, early_s):
    fs_hz, recording = WIRES[name][0], ActiveRecording(tmp_path / "s.h5")
    bench = bench_for(recording, name, fs_hz=fs_hz)
    for sent_s, lost_s in ((2, early_s), (4, 3), (20, 0)):
        bench.send(None, fs_hz, sent_s)
        bench.receive(b"", lost_s)
        bench.k += round(lost_s * fs_hz)
    session = store.load(recording.save()).session
    assert (session.signal.fs_hz, bench.reader.problem) == (pytest.approx(fs_hz, rel=1e-3), None)
    assert session.gaps[-1].end_s - session.gaps[-1].start_s == pytest.approx(3, abs=0.26 if early_s < 0.3 else 0.02)
    assert session.duration_s == pytest.approx(29 + early_s, abs=0.26 if early_s < 0.3 else 0.02)


def test_samples_are_not_held_for_long_when_the_rate_changes_across_a_silence():
    bench = Bench("lines", fs_hz=192, baud=115200)
    bench.send(None, 192, 10)
    bench.receive(b"", 3)
    bench.send(None, 205, 2)
    assert (bench.count(None), bench.count(Loss.LOST)) == (1920 + 410, pytest.approx(3 * 192, abs=15))


def test_small_unseen_losses_do_not_pass_for_a_slow_clock(tmp_path):
    recording = ActiveRecording(tmp_path / "s.h5")
    bench = bench_for(recording, "bmd101")
    for _ in range(12):
        bench.send(None, 512, 5)
        bench.receive(b"", 0.06)
    assert store.load(recording.save()).session.signal.fs_hz == pytest.approx(512, rel=1e-3)


def test_a_short_loss_of_several_turns_of_a_short_counter():
    bench = Bench("bitalino")
    for _ in range(4):
        bench.send(None, 1000, 5)
        bench.receive(b"", 0.1)
        bench.k += 100
    bench.send(None, 1000, 2)
    assert bench.count(Loss.LOST) == 400
