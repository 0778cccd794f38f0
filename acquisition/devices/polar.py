"""The ECG of a Polar H10. It does not report whether its electrodes have contact."""

from typing import NamedTuple

import numpy as np

from acquisition.devices import strap
from acquisition.devices.ble_link import Notification
from acquisition.devices.device import Setup
from acquisition.devices.frames import signed_24
from acquisition.stream import Block, Kind, Loss, Stream
from processing.messages import UserError

CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in (1, 2))
START, STOP = bytes.fromhex("02 00 00 01 82 00 01 01 0E 00"), b"\x03\x00"
START_REPLY, STOPPED = b"\xf0\x02\x00", b"\x01\x00"
RUNNING = (b"\x00", b"\x06")  # success, and "already started"
BAD_MTU = b"\x0a"
RATE_HZ = 130.0
MAX_STEP_S = 10.0  # a longer one may be the sensor's clock being set, so the host's clock decides


class EcgFrame(NamedTuple):
    last_ns: int
    microvolts: tuple[int, ...]


def parse(data: bytes) -> EcgFrame | None:
    """The ECG frame in a notification; None for any other data."""
    if len(data) < 13 or data[0] & 0x3F or data[9] or (len(data) - 10) % 3:
        return None
    return EcgFrame(int.from_bytes(data[1:9], "little"), signed_24(data[10:], "little"))


def lost_between(before: EcgFrame, frame: EcgFrame) -> int:
    """How many samples were lost between two frames.

    Only whole frames count, since the sensor's rate is only good to 1 %. A clock that jumps back shows no loss.
    """
    step_s, size = (frame.last_ns - before.last_ns) / 1e9, len(frame.microvolts)
    if not 0 < step_s < MAX_STEP_S:
        return 0
    return max(0, round((step_s * RATE_HZ - size) / len(before.microvolts))) * len(before.microvolts)


class Polar(strap.Strap):
    counter_period = 1

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, "polar")
        self.streams = (Stream(Kind.ECG, RATE_HZ, "ECG", "mV", 0.001),)
        self._last: EcgFrame | None = None
        self._subscribed: set[str] = set()

    def begin(self) -> None:
        """Subscribe to the ECG, and start it."""
        self._last = None
        for characteristic in (CONTROL, DATA):
            if characteristic not in self._subscribed:
                self.link.subscribe(characteristic)
                self._subscribed.add(characteristic)
        self.link.write(CONTROL, START)

    def receive(self, notification: Notification) -> list[Block]:
        if notification.characteristic == CONTROL:
            self._check_reply(notification.data)
        elif frame := parse(notification.data):
            return self._blocks(frame)
        return []

    def close(self) -> None:
        """Stop the ECG, and disconnect."""
        self._subscribed.clear()
        self.link.close(stop_command=(CONTROL, STOP))  # or it stays on until its battery is flat

    def _blocks(self, frame: EcgFrame) -> list[Block]:
        last, self._last = self._last, frame
        if frame == last:
            return []
        blocks = [Block(np.array(frame.microvolts)[:, None])]
        if last:
            blocks.insert(0, Block(np.full((lost_between(last, frame), 1), last.microvolts[-1]), Loss.LOST))
        return [block for block in blocks if block.samples.size]

    def _check_reply(self, reply: bytes) -> None:
        name, status = self.link.name, reply[3:4]
        if reply == STOPPED:
            raise UserError("{name} has stopped its ECG.", name=name)
        if reply.startswith(START_REPLY) and status == BAD_MTU:
            raise UserError("This Bluetooth adapter's packets are too short for the ECG of {name}.", name=name)
        if reply.startswith(START_REPLY) and status not in RUNNING:
            raise UserError(
                "{name} refuses to send its ECG (status {status}). Take it off the strap for a minute, and try again.",
                name=name,
                status=status.hex(),
            )
