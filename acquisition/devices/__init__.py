"""Live sources of samples: sensors, a replayed file and the simulator, behind the one interface `Device`.

This module is their table. A new device is a file in this folder and a line in DEVICES.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from acquisition.devices.bitalino import Bitalino, framing_for
from acquisition.devices.ble_link import find_straps
from acquisition.devices.bmd101 import Bmd101
from acquisition.devices.cyton import Cyton
from acquisition.devices.device import Device, Port, Sender, Setup
from acquisition.devices.frames import FrameDecoder, Framing
from acquisition.devices.lines import LineDecoder, Lines
from acquisition.devices.lsl import Lsl, find_streams
from acquisition.devices.p2 import P2
from acquisition.devices.packet_sensor import PacketSensor
from acquisition.devices.polar import Polar
from acquisition.devices.protocentral import MAX30003, Ads1292r, HealthyPi4, HealthyPi5
from acquisition.devices.replay import Replay
from acquisition.devices.simulator import Simulator
from acquisition.devices.sketch import Sketch
from acquisition.devices.strap import Strap
from acquisition.stream import Loss
from processing.messages import Message, UserError

__all__ = ["DEVICES", "Device", "Setup", "make_device"]

MIN_SAMPLES, MIN_SHARE = 8, 0.5  # of some bytes, to tell which device sent them


@dataclass(frozen=True)
class DeviceType:
    """How to make a device, and which settings the window offers for it."""

    label: Message
    make: Callable[[Setup], Device]
    settings: frozenset[str]  # the fields of Setup that the window offers for it
    channels: tuple[str, ...] = ()  # on offer; the first is the default
    baud: int | None = None
    search: Callable[[threading.Event], list[Port]] | None = None  # for one that is not on a serial port


def _board(label: Message, board: type[PacketSensor], *settings: str, pair: str = "") -> DeviceType:
    channels = (*board.channels, pair) if pair else tuple(board.channels)
    if len(channels) > 1:
        settings += ("channel",)
    return DeviceType(label, board, frozenset({"port", "baud", *settings}), channels, board.baud)


DEVICES = {
    "lines": DeviceType(
        Message("Arduino, text lines"), Lines, frozenset({"port", "baud", "fs_hz", "kind"}), baud=Lines.baud
    ),
    "sketch": _board(Message("Arduino, Fieldbeat's sketch"), Sketch, pair="ECG+pulse"),
    "p2": _board(Message("Olimex or OpenEEG (P2)"), P2, "fs_hz", "kind"),
    "bitalino": _board(Message("BITalino"), Bitalino, "fs_hz", "kind"),
    "bmd101": _board(Message("NeuroSky BMD101"), Bmd101),
    "cyton": _board(Message("OpenBCI Cyton"), Cyton, pair="1+A5"),
    "ads1292r": _board(Message("ProtoCentral ADS1292R"), Ads1292r),
    "healthypi4": _board(Message("ProtoCentral HealthyPi 4"), HealthyPi4, pair="ECG+IR"),
    "healthypi5": _board(Message("ProtoCentral HealthyPi 5"), HealthyPi5, pair="ECG+IR"),
    "polar": DeviceType(Message("Polar H10, ECG"), Polar, frozenset({"port"}), search=find_straps),
    "strap": DeviceType(Message("Heart-rate strap, intervals"), Strap, frozenset({"port"}), search=find_straps),
    "lsl": DeviceType(Message("Lab Streaming Layer"), Lsl, frozenset({"port", "channel", "kind"}), search=find_streams),
    "replay": DeviceType(Message("Replay a file"), Replay, frozenset({"file", "fs_hz", "kind", "speed"})),
    "simulator": DeviceType(Message("Simulator"), Simulator, frozenset({"kind", "speed", "noise"})),
}


def make_device(name: str, setup: Setup) -> Device:
    """The device with that name in DEVICES, not yet opened."""
    if name not in DEVICES:
        raise UserError("There is no device called {name}. Choose from: {known}.", name=name, known=", ".join(DEVICES))
    return DEVICES[name].make(replace(setup, identify=identify_sender))


def identify_sender(data: bytes) -> Sender | None:
    """The device whose frames or lines make up most of these bytes."""
    for sender, framing in _framings():
        frames = FrameDecoder(framing).feed(data)
        if len(frames) >= MIN_SAMPLES and sum(frame.size for frame in frames) >= MIN_SHARE * len(data):
            return sender
    readings = [line.reading for line in LineDecoder().feed(data)]
    good = len(readings) - readings.count(Loss.LOST)
    return Sender("lines", DEVICES["lines"].label) if good >= max(MIN_SAMPLES, MIN_SHARE * len(readings)) else None


def _framings() -> Iterator[tuple[Sender, Framing]]:
    refusal = Message("That sketch drops samples without a sign, so its timing is unfit for HRV.")
    yield Sender("max30003", Message("ProtoCentral's MAX30003 sketch"), refusal), MAX30003
    for name, known in DEVICES.items():
        if isinstance(known.make, type) and issubclass(known.make, PacketSensor):
            yield Sender(name, known.label), known.make.framing
    for channel_count in range(2, 7):
        yield Sender(Bitalino.name, DEVICES[Bitalino.name].label), framing_for(channel_count)
