"""Stand-ins for bleak's scanner and client, with a strap behind them."""

import asyncio
import struct
from types import SimpleNamespace

from bleak.exc import BleakCharacteristicNotFoundError, BleakDBusError, BleakError

CONTROL, DATA = "fb005c81-02e7-f387-1cad-8acd2d8df0c8", "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
SERVICE, HEART_RATE, BATTERY = (f"0000{n}-0000-1000-8000-00805f9b34fb" for n in ("180d", "2a37", "2a19"))
START = bytes.fromhex("02 00 00 01 82 00 01 01 0E 00")


def ecg_frame(last_ns, microvolts):
    return struct.pack("<BQB", 0, last_ns, 0) + b"".join(int(v).to_bytes(3, "little", signed=True) for v in microvolts)


def heart_rate(units, contact=None):
    """Without `contact` it is a Polar H10's, which does not report it."""
    contact_flags = {None: 0x00, False: 0x04, True: 0x06}[contact]
    return struct.pack(f"<BB{len(units)}H", contact_flags | bool(len(units)) << 4, 70, *units)


class FakeStrap:
    def __init__(self, monkeypatch, name="Polar H10 0A1B2C3D"):
        self.in_reach = [SimpleNamespace(name=name, address="AA:BB:CC:00:00:01")]
        self.offers = {CONTROL, DATA, HEART_RATE}
        self.written, self.listeners = [], {}
        self.scan_error, self.status, self.battery, self.needs_pairing = None, 0, 80, False
        self.connections, self.is_connected = 0, False
        self.pairing_demand = BleakDBusError("org.bluez.Error.NotPermitted", ["Not paired"])
        self.pairing_error = None
        self.connects_after_s = 0  # only compared with the timeout, not waited for
        monkeypatch.setattr("bleak.BleakScanner", self)
        monkeypatch.setattr("bleak.BleakClient", self._client)

    @property
    def is_streaming(self):
        return self.is_connected and self.written[-1:] == [START]

    def notify(self, characteristic, data):
        self._loop.call_soon_threadsafe(self.listeners[characteristic], None, bytearray(data))

    def drop(self):
        self.is_connected, self.written = False, []
        self._loop.call_soon_threadsafe(self._dropped, self)

    def _client(self, device, disconnected_callback, timeout=10):  # as in bleak before 2.1.1
        self._timeout_s = timeout
        self.chosen, self._dropped, self.listeners = device, disconnected_callback, {}
        return self

    async def discover(self, timeout, *, return_adv):
        if self.scan_error:
            raise self.scan_error
        found = {device.address: (device, SimpleNamespace(service_uuids=[SERVICE])) for device in self.in_reach}
        return found | {"tv": (SimpleNamespace(name=None, address="tv"), SimpleNamespace(service_uuids=[]))}

    async def connect(self):
        if self.connects_after_s > self._timeout_s:
            raise TimeoutError
        self._loop, self.is_connected = asyncio.get_running_loop(), True
        self.connections += 1

    async def disconnect(self):
        self.is_connected = False

    async def pair(self):
        if self.pairing_error:
            raise self.pairing_error
        self.needs_pairing = False

    async def start_notify(self, characteristic, callback):
        if characteristic not in self.offers:
            raise BleakCharacteristicNotFoundError(characteristic)
        self.listeners[characteristic] = callback

    async def read_gatt_char(self, characteristic):
        assert characteristic == BATTERY
        return bytearray([self.battery])

    async def write_gatt_char(self, characteristic, data, *, response):
        if not self.is_connected:
            raise BleakError("Not connected")
        if self.needs_pairing:
            raise self.pairing_demand
        assert (characteristic, response, {CONTROL, DATA} <= self.listeners.keys()) == (CONTROL, True, True)
        self.written.append(bytes(data))
        self.notify(CONTROL, bytes([0xF0, data[0], 0, self.status, 0, 0]))
