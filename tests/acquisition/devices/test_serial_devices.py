"""Each serial device, from its emulator through a pseudo-terminal into a session."""

import errno
import struct
import threading

import numpy as np
import pytest
import serial

from acquisition.timing import host_clock
from app.recording.active_recording import ActiveRecording
from app.storage import store
from tests.emulators import sensors
from tests.emulators.bench import Bench
from tests.emulators.sensors import WIRES
from tests.support import real_counts, wait_for


def record(cli, path, sensor, *options, device=None):
    fs = ["--fs", sensor.fs_hz] if sensor.name == "lines" and not device else []
    seconds = len(sensor.counts) / sensor.fs_hz
    device = device or sensor.name
    return cli("record", "--device", device, "--port", sensor.port, "--seconds", seconds, "--out", path, *fs, *options)


@pytest.mark.slow
@pytest.mark.parametrize("name", WIRES)
def test_the_session_holds_exactly_what_was_sent(cli, plug, tmp_path, name):
    sensor = plug(name, real_counts(60, WIRES[name][0]), speed=40)
    assert record(cli, tmp_path / "s.h5", sensor).code == 0
    session = store.load(tmp_path / "s.h5").session
    np.testing.assert_array_equal(session.signal.samples[:], sensor.counts)
    assert (session.gaps, session.signal.fs_hz, session.source["device"]) == ([], sensor.fs_hz, name)
    assert session.annotations.beats().time_s.size == pytest.approx(74, abs=1)  # the annotators' count
    wanted = {"bitalino": bytes.fromhex("FF 07 C3 09 FF"), "cyton": b"svx1060100Xbs"}.get(name, b"")
    wait_for(lambda: sensor.commands == wanted, 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pair"),
    [("sketch", "pulse+ecg"), ("bitalino", "A2+A1"), ("cyton", "1+A5"), ("healthypi5", "ECG+IR"), ("p2", "A0+A1")],
)
def test_an_ecg_and_a_pulse_from_one_board(cli, plug, tmp_path, name, pair):
    sensor, path = plug(name, real_counts(10, WIRES[name][0]), speed=40), tmp_path / "s.h5"
    sensor.has_daisy = True
    assert record(cli, path, sensor, "--channel", pair).code == 0
    signals = store.load(path).session.signals
    np.testing.assert_array_equal(signals["ecg"].samples[:], sensor.counts)
    np.testing.assert_array_equal(signals["ppg"][:], (1023 - sensor.counts)[: len(signals["ppg"])])
    assert len(signals["ppg"]) == sensor.counts.size
    assert [cli("info", path, *options, "--json").json["kind"] for options in ([], ["--kind", "ppg"])] == ["ecg", "ppg"]


@pytest.mark.slow
def test_two_devices_record_into_one_session(cli, plug, tmp_path):
    ecg, pulse = plug("p2", real_counts(3, 250)), plug("healthypi4", real_counts(9, 125))
    assert record(cli, tmp_path / "s.h5", ecg, "--second", f"healthypi4,port={pulse.port},channel=IR").code == 0
    signals = store.load(tmp_path / "s.h5").session.signals
    for signal, sent, sensor in (signals["ecg"], ecg.counts, ecg), (signals["ppg"], 1023 - pulse.counts, pulse):
        values = signal[:]
        late = int(np.isnan(values).sum())
        early = range(round(0.15 * sensor.fs_hz))  # taken before the recording's time 0
        assert any(np.array_equal(values[late:][:200], sent[k:][:200]) for k in early)
        assert late / sensor.fs_hz == pytest.approx(sensor.began_s - min(ecg.began_s, pulse.began_s), abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "baud"), [("p2", 57600), ("lines", 9600), ("sketch", 115200), ("bmd101", 57600)])
def test_detect_finds_a_device_that_talks_without_sending_it_a_byte(cli, plug, name, baud):
    sensor = plug(name, real_counts(20, WIRES[name][0]), baud=baud)
    assert (cli("detect", sensor.port, "--json").json, sensor.commands) == ({"device": name, "baud": baud}, b"")


@pytest.mark.slow
@pytest.mark.parametrize("boot", [{}, {"boot_s": 5.7}, {"boot_s": 8, "banner": b"ADS1292R\r\n"}], ids=str)
def test_detect_waits_for_a_board_that_is_still_starting(cli, plug, boot):
    sensor = plug("ads1292r", real_counts(20, 125), baud=57600, **boot)
    found = cli("detect", sensor.port, "--json").json
    assert (found, sensor.commands) == ({"device": "ads1292r", "baud": 57600}, b"")


@pytest.mark.slow
def test_detect_writes_nothing_to_a_port_that_sends_something_unknown(cli, plug, monkeypatch):
    monkeypatch.setattr("acquisition.devices.detection.BOOT_S", 0.3)
    monkeypatch.setattr("acquisition.devices.detection.LISTEN_S", 0.1)
    monkeypatch.setitem(WIRES, "unknown", (20, lambda k, value: b"?"))
    sensor = plug("unknown", [0] * 900)
    assert ("nothing that Fieldbeat knows" in cli("detect", sensor.port).err, sensor.commands) == (True, b"")


@pytest.mark.slow
def test_the_text_of_a_board_that_starts_slowly_is_not_garbage(cli, plug, tmp_path):
    sensor = plug("ads1292r", real_counts(1, 125), boot_s=5, banner=b"Setting up the ADS1292R\r\n" * 9)
    assert record(cli, tmp_path / "s.h5", sensor).code == 0
    np.testing.assert_array_equal(store.load(tmp_path / "s.h5").session.signal.samples[:], sensor.counts)


@pytest.mark.parametrize("channel", ["ECG", "IR", "ECG+IR", "IR+red"])
def test_a_mark_lands_on_its_moment_in_each_signal_of_a_healthypi_4(tmp_path, channel):
    """Every input steps up at 5 s, when the key is pressed. The ECG shows that 640 ms later."""
    recording = ActiveRecording(tmp_path / "s.h5")
    bench = Bench("healthypi4", lambda arrival: recording.add(arrival, {}), host_clock.now_s(), channel=channel)
    for k in range(1250):
        ecg, pulse = int(k >= 625 + 80), int(k >= 625)
        bench.receive(sensors.openview(struct.pack("<hhii8x", ecg, 0, pulse, pulse)), 1 / 125)
        if k == 625:
            recording.mark_phase("step", recording.time_at(bench.now_s))
    session = store.load(recording.save()).session
    steps_s = [np.argmax(signal.samples[:]) / signal.fs_hz for signal in session.signals.values()]
    assert steps_s == pytest.approx([session.annotations.phases[0].start_s] * len(channel.split("+")), abs=0.02)


def test_a_broken_packet_is_lost_in_both_signals_of_a_healthypi_4():
    bench = Bench("healthypi4", channel="ECG+IR")
    packets = [sensors.openview(struct.pack("<hhii8x", k - 80, 0, k, 0)) for k in range(400)]
    packets[200] = packets[200][:-3]
    bench.receive(b"".join(packets), 3.2)
    for signal in (0, 1):
        blocks = [block for arrival in bench.arrivals if arrival.signal == signal for block in arrival.blocks]
        measured = np.concatenate([block.samples for block in blocks if block.loss is None])
        np.testing.assert_array_equal(measured, np.delete(np.arange(320), [120, 200]))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "commands"), [("bitalino", b"\xff\x07"), ("cyton", b"\xff\x07sv")])
def test_detect_asks_a_silent_one_and_spares_a_bitalino_the_cytons_commands(cli, plug, monkeypatch, name, commands):
    monkeypatch.setattr("acquisition.devices.detection.BOOT_S", 0.1)
    monkeypatch.setattr("acquisition.devices.detection.LISTEN_S", 0.1)
    sensor = plug(name, [1] * 9)
    assert (cli("detect", sensor.port, "--json").json, sensor.commands) == ({"device": name, "baud": 115200}, commands)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "device", "baud", "cause"),
    [
        ("bmd101", "p2", None, "sends the packets of NeuroSky BMD101. Choose the device bmd101"),
        ("lines", "sketch", None, "Choose the device lines"),
        ("p2", "lines", None, "Choose the device p2"),
        ("p2", "p2", 115200, "baud rate (57600) is probably the wrong one"),
        ("cyton", "bitalino", None, "No BITalino answers"),
    ],
)
def test_the_wrong_device_or_baud_rate_is_named(cli, plug, tmp_path, monkeypatch, name, device, baud, cause):
    monkeypatch.setattr("acquisition.devices.serial_sensor.GARBAGE_S", 0.8)
    outcome = record(cli, tmp_path / "s.h5", plug(name, real_counts(20, 250), baud=baud), device=device)
    assert (outcome.code, cause in outcome.err, list(tmp_path.glob("*s.h5*"))) == (2, True, [])


@pytest.mark.slow
def test_the_max30003_sketch_is_refused_with_the_reason(cli, plug, monkeypatch):
    monkeypatch.setitem(WIRES, "max30003", (120, lambda k, value: sensors.openview(struct.pack("<iII", value, 8, 7))))
    assert "unfit for HRV" in cli("detect", plug("max30003", [5] * 900).port).err


def test_a_cyton_that_is_switched_off_is_named(cli, board, tmp_path):
    timer = threading.Timer(0.8, board.send, [b"Failure: Communications timeout - Device failed to poll Host$$$"])
    timer.start()
    assert "finds no board" in cli("record", "--device", "cyton", "--port", board.port, "--out", tmp_path / "s.h5").err


def test_no_permission_on_the_port_gets_its_advice(cli, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    assert "group dialout" in cli("record", "--device", "p2", "--port", "ttyS0", "--out", tmp_path / "s.h5").err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["p2", "--channel", "A9"], "A0, A1"),
        (["p2", "--kind", "rr"], "not intervals"),
        (["bitalino", "--fs", "500"], "1, 10, 100 or 1000"),
        (["p2", "--second", "lines,speed=3"], "--second takes"),
    ],
)
def test_settings_that_a_device_cannot_have(cli, tmp_path, options, cause):
    outcome = cli("record", "--port", "COM3", "--out", tmp_path / "s.h5", "--device", *options)
    assert (outcome.code, cause in outcome.err) == (2, True)
