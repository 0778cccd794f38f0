"""The table of devices. A new one is a file in this folder and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from acquisition.devices.device import Device, Setup
from acquisition.devices.lines import Lines
from acquisition.devices.replay import Replay
from acquisition.devices.simulator import Simulator
from acquisition.messages import UserError

__all__ = ["DEVICES", "Device", "Setup", "make_device"]


@dataclass(frozen=True)
class DeviceType:
    label: str
    make: Callable[[Setup], Device]
    settings: frozenset[str]  # the fields of Setup that the window offers for it


DEVICES = {
    "lines": DeviceType("Arduino ECG (text lines)", Lines, frozenset({"port", "baud", "fs_hz"})),
    "replay": DeviceType("Replay a file", Replay, frozenset({"file", "fs_hz", "speed"})),
    "simulator": DeviceType("Simulator", Simulator, frozenset({"speed", "noise"})),
}


def make_device(name: str, setup: Setup) -> Device:
    if name not in DEVICES:
        raise UserError("There is no device called {name}. Choose from: {known}.", name=name, known=", ".join(DEVICES))
    return DEVICES[name].make(setup)
