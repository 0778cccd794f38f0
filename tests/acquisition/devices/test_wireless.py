"""Bluetooth against a stand-in for bleak, and LSL against a real outlet in a network of its own."""

import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from acquisition.devices import Setup, make_device
from app.recording.active_recording import ActiveRecording
from app.recording.alarms import alarms_of
from app.recording.controller import RecordingController
from app.storage import store
from tests.emulators.bluetooth import DATA, HEART_RATE, START, FakeStrap, ecg_frame, heart_rate
from tests.support import ROOT, real_counts, wait_for

NAMESPACE = ["unshare", "--user", "--map-root-user", "--net"]
FRAME_NS = round(73e9 / 130 * 1.008)  # its rate is good to about 1 %


@pytest.fixture
def strap(monkeypatch):
    return FakeStrap(monkeypatch)


@pytest.fixture
def recording(strap, tmp_path):
    controllers = []

    def begin(name):
        controllers.append(RecordingController([make_device(name, Setup())]))
        controllers[-1].connect()
        controllers[-1].start(ActiveRecording(tmp_path / "s.h5"))
        wait_for(lambda: strap.is_streaming if name == "polar" else HEART_RATE in strap.listeners)
        return controllers[-1]

    yield begin
    for controller in controllers:
        controller.close()


def session_of(controller):
    return store.load(controller.stop().save()).session


def test_a_polar_h10_with_a_lost_frame_a_clock_that_jumps_and_a_pairing(strap, recording):
    strap.needs_pairing = True
    controller, frames = recording("polar"), (5 * real_counts(60, 130) - 2000)[: 100 * 73].reshape(100, 73)
    for k in (k for k in range(100) if k not in (40, 41)):
        strap.notify(DATA, ecg_frame(6 * 10**17 + k * FRAME_NS - (k >= 70) * 10**12, frames[k]))
        strap.notify(DATA, b"\x02" + bytes(30))  # acceleration
    wait_for(lambda: controller.recording.elapsed_s == 7300 / 130)
    session = session_of(controller)
    expected = np.where(np.isin(np.arange(100), (40, 41))[:, None], np.nan, frames / 1000).ravel()
    np.testing.assert_allclose(session.signal[:], expected)
    controller.close()
    assert (strap.written, strap.is_connected) == ([START, b"\x03\x00"], False)


@pytest.mark.parametrize(
    "demand",
    [
        BleakDBusError("org.bluez.Error.NotPermitted", ["Not paired"]),
        BleakDBusError("org.bluez.Error.NotAuthorized", []),
        BleakError("Could not write value to characteristic 002F: Protocol Error 0x05: Insufficient Authentication"),
        BleakError("Could not start notify on 002F: Access Denied"),
        OSError("The attribute requires encryption before it can be read or written"),
        BleakError('Error Domain=CBATTErrorDomain Code=15 "Encryption is insufficient."'),
    ],
)
def test_a_polar_h10_that_is_slow_to_connect_is_paired_in_the_words_of_any_system(strap, recording, demand):
    strap.needs_pairing, strap.pairing_demand, strap.connects_after_s = True, demand, 25
    recording("polar")
    assert (strap.needs_pairing, strap.connections) == (False, 1)


@pytest.mark.slow
def test_a_polar_h10_that_drops_the_link_is_connected_again(strap, recording):
    controller = recording("polar")
    strap.notify(DATA, ecg_frame(10**17, range(73)))
    wait_for(lambda: controller.recording.elapsed_s)
    reach, strap.in_reach, dropped_s = strap.in_reach, [SimpleNamespace(name="Other", address="1")], time.monotonic()
    strap.drop()
    wait_for(lambda: "link to Polar H10 0A1B2C3D is lost" in "".join(alarms_of(controller, None)))
    time.sleep(1.5)
    strap.in_reach = reach
    wait_for(lambda: strap.is_streaming)
    gone_s = time.monotonic() - dropped_s - 73 / 130
    for k in range(3):
        strap.notify(DATA, ecg_frame(k * FRAME_NS, range(73)))  # its clock restarts
        time.sleep(73 / 130)
    wait_for(lambda: controller.recording.elapsed_s > 2)
    (gap,) = session_of(controller).gaps
    assert (gap.end_s - gap.start_s, strap.connections) == (pytest.approx(gone_s, abs=0.3), 2)


def test_a_strap_gives_intervals_and_reports_contact_and_battery(strap, recording):
    strap.battery = 9
    controller, units = recording("strap"), np.random.default_rng(0).integers(780, 900, 60)
    for pair in units[:30].reshape(-1, 2):
        strap.notify(HEART_RATE, heart_rate(pair))
    strap.notify(HEART_RATE, heart_rate([600], contact=False))
    wait_for(
        lambda: (
            [alarm[:24] for alarm in alarms_of(controller, None)]
            == ["The strap has no contact", "The sensor's battery is "]
        )
    )
    for pair in units[30:].reshape(-1, 2):
        strap.notify(HEART_RATE, heart_rate(pair))
    wait_for(lambda: controller.recording.elapsed_s >= units.sum() / 1024)
    usual_bpm = pytest.approx(60 * 1024 / 840, rel=0.05)
    wait_for(
        lambda: (view := controller.live_signal.view) and view.heart_rate_bpm == usual_bpm
    )  # made in its own thread
    np.testing.assert_allclose(session_of(controller).rr_ms, np.insert(units / 1.024, 30, np.nan))


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"scan_error": BleakBluetoothNotAvailableError("", Reason.NO_BLUETOOTH)}, "No Bluetooth adapter"),
        ({"scan_error": FileNotFoundError()}, "No Bluetooth adapter"),
        ({"scan_error": BleakBluetoothNotAvailableError("", Reason.POWERED_OFF)}, "switched off"),
        ({"scan_error": BleakBluetoothNotAvailableError("", Reason.DENIED_BY_USER)}, "privacy settings"),
        ({"in_reach": []}, "wet electrodes"),
        ({"in_reach": [SimpleNamespace(name=name, address=name) for name in "AB"]}, "Choose one of: A, B"),
        ({"offers": {HEART_RATE}}, "new firmware"),
        ({"status": 10}, "packets are too short"),
        ({"status": 5}, "refuses"),
        ({"needs_pairing": True, "pairing_error": BleakError("Could not pair with device: FAILED")}, "must be paired"),
    ],
)
def test_bluetooth_trouble_gets_its_own_advice(cli, strap, tmp_path, change, advice):
    vars(strap).update(change)
    outcome = cli("record", "--device", "polar", "--out", tmp_path / "s.h5")
    assert (outcome.code, advice in outcome.err, strap.is_connected) == (2, True, False)


def test_a_missing_lsl_library_gets_its_advice(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert "PYLSL_LIB" in cli("record", "--device", "lsl", "--out", tmp_path / "s.h5").err


@pytest.mark.slow
def test_an_lsl_stream_with_a_hole(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*NAMESPACE, "true"], capture_output=True).returncode:
        pytest.skip("an LSL outlet listens on every interface, and no network namespace can be made here")
    np.save(tmp_path / "counts.npy", counts := real_counts(5, 250))
    outlet = [sys.executable, "-m", "tests.emulators.lsl_outlet", tmp_path / "counts.npy", tmp_path / "s.h5"]
    subprocess.run([*NAMESPACE, *outlet], cwd=ROOT, check=True, timeout=120)
    signal = store.load(tmp_path / "s.h5").session.signal
    np.testing.assert_array_equal(
        signal[:], np.where((np.arange(1250) >= 500) & (np.arange(1250) < 530), np.nan, counts)
    )
    assert (signal.stream.channel, signal.stream.unit, signal.fs_hz) == ("ECG", "microvolts", 250)
