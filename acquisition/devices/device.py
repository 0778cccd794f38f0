"""The one interface behind which every device is read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from acquisition.importers import read_recording
from acquisition.messages import Message, UserError
from acquisition.recording import ReadOptions, Recording
from acquisition.simulator import Person
from acquisition.stream import Block, Kind, Stream, check_rate

POLL_S = 0.02


@dataclass(frozen=True)
class Setup:
    """What a user chooses before connecting. Each device takes the fields that apply to it."""

    port: str = ""  # a serial port, a pyserial URL, or the file to replay
    baud: int = 9600
    fs_hz: float | None = None
    kind: Kind | None = None
    channel: str | None = None
    speed: float = 1.0
    person: Person = field(default_factory=Person)
    read_file: Callable[[Path, ReadOptions], Recording] = read_recording  # the caller may know more formats

    def __post_init__(self) -> None:
        if self.fs_hz is not None:
            check_rate(self.fs_hz)
        if not 0 < self.speed < math.inf:
            raise UserError("The speed must be above 0; 1 is real time.")
        if not 0 <= self.person.noise < math.inf:
            raise UserError("The noise must be 0 or more; 1 is a person at work.")


class Finished(Exception):
    """The device has sent all that it had."""


class Device(Protocol):
    """All three methods are called from the reader thread. Trouble that ends the reading is a UserError."""

    description: dict[str, str]  # stored in the session
    stream: Stream | None  # known by the time that `read` first returns samples
    warning: Message | None  # trouble that the reading goes on through, for as long as it lasts

    def open(self) -> None: ...

    def read(self) -> list[Block]:
        """Whatever has arrived, after waiting about POLL_S at most."""

    def close(self) -> None: ...
