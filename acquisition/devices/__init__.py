"""The table of devices. A new one is a file in this folder and a line here."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from acquisition.devices.bitalino import Bitalino
from acquisition.devices.ble_link import straps_in_reach
from acquisition.devices.bmd101 import Bmd101
from acquisition.devices.cyton import Cyton
from acquisition.devices.device import Device, Port, Setup
from acquisition.devices.lines import Lines
from acquisition.devices.lsl import Lsl, streams_on_offer
from acquisition.devices.p2 import P2
from acquisition.devices.packet_sensor import PacketSensor
from acquisition.devices.polar import Polar
from acquisition.devices.protocentral import Ads1292r, HealthyPi4, HealthyPi5
from acquisition.devices.replay import Replay
from acquisition.devices.simulator import Simulator
from acquisition.devices.sketch import Sketch
from acquisition.devices.strap import Strap
from processing.messages import Message, UserError

__all__ = ["DEVICES", "Device", "Setup", "make_device"]


@dataclass(frozen=True)
class DeviceType:
    label: Message
    make: Callable[[Setup], Device]
    settings: frozenset[str]  # the fields of Setup that the window offers for it
    channels: tuple[str, ...] = ()  # on offer; the first is the default
    baud: int | None = None
    search: Callable[[threading.Event], list[Port]] | None = None  # for one that is not on a serial port


def _board(label: Message, board: type[PacketSensor], *settings: str, pair: str = "") -> DeviceType:
    channels = (*board.channels, *filter(None, [pair]))
    offered = {"port", "baud", *settings} | ({"channel"} if len(channels) > 1 else set())
    return DeviceType(label, board, frozenset(offered), channels, board.baud)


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
    "polar": DeviceType(Message("Polar H10, ECG"), Polar, frozenset({"port"}), search=straps_in_reach),
    "strap": DeviceType(Message("Heart-rate strap, intervals"), Strap, frozenset({"port"}), search=straps_in_reach),
    "lsl": DeviceType(
        Message("Lab Streaming Layer"), Lsl, frozenset({"port", "channel", "kind"}), search=streams_on_offer
    ),
    "replay": DeviceType(Message("Replay a file"), Replay, frozenset({"file", "fs_hz", "kind", "speed"})),
    "simulator": DeviceType(Message("Simulator"), Simulator, frozenset({"kind", "speed", "noise"})),
}


def make_device(name: str, setup: Setup) -> Device:
    if name not in DEVICES:
        raise UserError("There is no device called {name}. Choose from: {known}.", name=name, known=", ".join(DEVICES))
    return DEVICES[name].make(setup)
