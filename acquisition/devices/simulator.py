"""The simulator as a device."""

from acquisition.devices.device import Setup
from acquisition.devices.pace import Pace
from acquisition.messages import Message
from acquisition.simulator import SimulatedEcg
from acquisition.stream import Block, Stream

DEFAULT_RATE_HZ = 500.0


class Simulator:
    warning: Message | None = None

    def __init__(self, setup: Setup) -> None:
        self._fs_hz = setup.fs_hz or DEFAULT_RATE_HZ
        self._ecg = SimulatedEcg(self._fs_hz, setup.person)
        self._pace = Pace(setup.speed)
        self._sent = 0
        self.stream: Stream | None = self._ecg.stream
        self.description = {"device": "simulator", "simulated": "yes", "seed": str(setup.person.seed)}

    def open(self) -> None:
        pass

    def read(self) -> list[Block]:
        count = int(self._pace.wait() * self._fs_hz) - self._sent
        self._sent += count
        return [Block(self._ecg.take(count))] if count else []

    def close(self) -> None:
        pass
