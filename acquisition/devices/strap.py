"""Any chest strap with Bluetooth's standard Heart Rate service. It sends intervals, and no ECG."""

import struct
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from acquisition.devices.ble_link import HEART_RATE, BleLink, NeedsPairing, Notification
from acquisition.devices.device import Device, Setup
from acquisition.stream import INTERVALS, Block, Loss, SampleBatch
from acquisition.timing import host_clock
from acquisition.timing.interval_timekeeper import break_block
from processing.messages import Message

WIDE_RATE, CONTACT, KNOWS_CONTACT, ENERGY, RR = (1 << bit for bit in range(5))
BATTERY_EVERY_S = 300.0


class Measurement(NamedTuple):
    rate_bpm: int
    contact: bool | None
    rr_ms: tuple[float, ...]


def parse(data: bytes) -> Measurement | None:
    """The content of a Heart Rate Measurement notification; None if it is malformed."""
    flags = data[0] if data else 0
    rate_ends = 3 if flags & WIDE_RATE else 2
    rr_begins = rate_ends + (2 if flags & ENERGY else 0)
    intervals = data[rr_begins:] if flags & RR else b""
    if len(data) < rr_begins or len(intervals) % 2:
        return None
    contact = bool(flags & CONTACT) if flags & KNOWS_CONTACT else None
    rr_ms = tuple(1000 * units / 1024 for (units,) in struct.iter_unpack("<H", intervals) if units)
    return Measurement(int.from_bytes(data[1:rate_ends], "little"), contact, rr_ms)


class Strap(Device):
    silent_s, give_up_s = 5.0, 45.0

    def __init__(self, setup: Setup, name: str = "strap") -> None:
        super().__init__({"device": name})
        self.link = BleLink(setup.port)
        self.streams = (INTERVALS,)
        self.has_contact = True
        self._pending_loss: Loss | None = None
        self._has_rate_only = False
        self._battery_due_s = 0.0

    def open(self) -> None:
        """Connect and subscribe, with a second attempt after pairing."""
        self.link.open(self.stopping)
        self.description["port"] = self.link.name
        self.has_contact, self._battery_due_s = True, 0.0
        with suppress(NeedsPairing):
            self.begin()
            return
        self.begin()

    def begin(self) -> None:
        """Subscribe to the heart rate."""
        self.link.subscribe(HEART_RATE)

    def read(self) -> SampleBatch:
        """The samples of the next notification. It also reads the battery level when that is due."""
        now_s = host_clock.now_s()
        if now_s >= self._battery_due_s:
            self.battery_pct, self._battery_due_s = self.link.battery_pct(), now_s + BATTERY_EVERY_S
        notification = self.link.read()
        return (
            SampleBatch(self.receive(notification), notification.arrived_s) if notification else SampleBatch([], now_s)
        )

    def receive(self, notification: Notification) -> list[Block]:
        measurement = parse(notification.data)
        if measurement is None:
            self._pending_loss = self._pending_loss or Loss.LOST
            return []
        self.has_contact = measurement.contact is not False
        self.warning = None if self.has_contact else Message("The strap has no contact. Wet it, and tighten it.")
        self._has_rate_only = not measurement.rr_ms
        if not self.has_contact:
            self._pending_loss = Loss.LEAD_OFF
        if not (self.has_contact and measurement.rr_ms):
            return []
        blocks = [Block(np.array(measurement.rr_ms)[:, None])]
        if self._pending_loss:
            blocks.insert(0, break_block(self._pending_loss))
        self._pending_loss = None
        return blocks

    def close(self) -> None:
        """Disconnect."""
        self.warning = None
        self.link.close()

    def silence_message(self) -> Message:
        """Why no intervals come: no contact, a heart rate only, or no data at all."""
        if self.warning:
            return self.warning
        if self._has_rate_only:
            return Message(
                "{name} sends a heart rate but no intervals, which HRV needs. Wet the strap; a watch or an armband "
                "may never send them.",
                name=self.link.name,
            )
        return Message("Nothing comes from {name}. Check that it is worn, and near.", name=self.link.name)
