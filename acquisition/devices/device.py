"""The interface through which every device is read, and what all devices share."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from acquisition.devices.simulated_signals import Person
from acquisition.importers import read_recording
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind, SampleBatch, Stream, check_rate
from acquisition.timing import host_clock
from processing.messages import Message, UserError

POLL_S = 0.02
MAX_STEP_S = 10.0  # bounds a block of a replay or the simulator, however high the speed


class Port(NamedTuple):
    """A serial port, Bluetooth strap or LSL stream that the user can choose."""

    name: str
    description: str


class Sender(NamedTuple):
    """A device that was recognised by its bytes."""

    name: str
    label: Message
    refusal: Message | None = None  # why it cannot be used


@dataclass(frozen=True)
class Setup:
    """What a user chooses before connecting. Each device takes the fields that apply to it; None is its default."""

    port: str = ""  # a serial port, a pyserial URL, a Bluetooth name or address, an LSL stream, or a file to replay
    baud: int | None = None
    fs_hz: float | None = None
    kind: Kind | None = None
    channel: str | None = None
    speed: float = 1.0
    person: Person = field(default_factory=Person)
    read_file: Callable[[Path, ReadOptions], Recording] = read_recording  # the caller may know more formats
    identify: Callable[[bytes], Sender | None] = lambda data: None  # `make_device` sets it, to name a wrong device

    def __post_init__(self) -> None:
        if self.fs_hz is not None:
            check_rate(self.fs_hz)
        if not 0 < self.speed < math.inf:
            raise UserError("The speed must be above 0; 1 is real time.")
        if not 0 <= self.person.noise < math.inf:
            raise UserError("The noise must be 0 or more; 1 is a person at work.")

    @property
    def wave_kind(self) -> Kind:
        """The kind of signal for a device that sends a wave: ECG unless another was chosen."""
        if self.kind == Kind.RR:
            raise UserError("This device sends a wave, not intervals. Choose the kind ecg or ppg.")
        return self.kind or Kind.ECG


class Finished(Exception):
    """The device has sent all that it had, or was asked to stop."""


class Device(ABC):
    """A live source of samples.

    The reader thread opens, reads and closes it, and opens it again after a UserError.
    """

    is_sensor = True  # it has a separate clock, and its link can be lost
    counter_period = 0  # at which its sample counter wraps; 0 without one, and 1 if time stamps show every loss
    silent_s = 2.0  # without a sample for this long, the operator is warned
    give_up_s = 10.0  # and after this long the link is opened again
    settling_s = 0.7  # samples that stay late for this long follow a loss

    def __init__(self, description: dict[str, str]) -> None:
        self.description = description  # stored in the session
        self.remarks: tuple[Message, ...] = ()  # stored too
        self.streams: tuple[Stream, ...] = ()  # known by the time that `read` first gives samples; a column each
        self.warning: Message | None = None  # a problem that does not stop the reading, while it lasts
        self.measures_rate = False  # so the operator is never asked for it
        self.is_waiting = False  # it answers, but can give no samples until its warning is dealt with
        self.battery_pct: float | None = None
        self.stopping = threading.Event()

    @abstractmethod
    def open(self) -> None:
        """Connect, and start the device sending."""

    @abstractmethod
    def read(self) -> SampleBatch:
        """Return whatever has arrived, after waiting about POLL_S at most."""

    def flush(self) -> SampleBatch:
        """Return the samples that were held back until more data would confirm them."""
        return SampleBatch([], host_clock.now_s())

    def close(self) -> None:  # noqa: B027 - software has nothing to close
        """Stop the device and release its link. It is also called after `open` has failed."""

    def silence_message(self) -> Message:
        """Why no samples may be coming, and what to try."""
        return Message("No samples come from the sensor. Check that it is on and in reach.")


class PlaybackClock:
    """Paces a replay or the simulator at `speed` times real time."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._began_s: float | None = None
        self._reached_s = 0.0

    def wait(self) -> float:
        """Pause briefly, then return the signal time up to which samples are due."""
        if self._began_s is None:
            self._began_s = time.monotonic()
        time.sleep(POLL_S)
        self._reached_s = min((time.monotonic() - self._began_s) * self._speed, self._reached_s + MAX_STEP_S)
        return self._reached_s
