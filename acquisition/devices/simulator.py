"""The simulator as a device."""

from acquisition.devices.device import Device, PlaybackClock, Setup
from acquisition.devices.simulated_signals import SimulatedEcg, SimulatedPulse
from acquisition.stream import Block, Kind, SampleBatch
from acquisition.timing import host_clock

DEFAULT_RATE_HZ = 500.0
PULSE_RATE_HZ = 200.0


class Simulator(Device):
    is_sensor = False

    def __init__(self, setup: Setup) -> None:
        super().__init__({"device": "simulator", "simulated": "yes", "seed": str(setup.person.seed)})
        is_pulse = setup.wave_kind == Kind.PPG
        self._fs_hz = setup.fs_hz or (PULSE_RATE_HZ if is_pulse else DEFAULT_RATE_HZ)
        self._wave = (SimulatedPulse if is_pulse else SimulatedEcg)(self._fs_hz, setup.person)
        self._clock = PlaybackClock(setup.speed)
        self._sent = 0
        self.streams = (self._wave.stream,)

    def open(self) -> None:
        """There is nothing to connect to."""

    def read(self) -> SampleBatch:
        """The samples that are due by now."""
        count = int(self._clock.wait() * self._fs_hz) - self._sent
        self._sent += count
        return SampleBatch([Block(self._wave.take(count))] if count else [], host_clock.now_s())
