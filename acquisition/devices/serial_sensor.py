"""What the devices on a serial port share."""

from abc import abstractmethod
from typing import ClassVar

from acquisition.devices.device import Device, Setup
from acquisition.devices.serial_link import SerialLink
from acquisition.stream import Batch
from acquisition.timing import host_clock
from processing.messages import Message, UserError

GARBAGE_BYTES = 100
GARBAGE_S = 4.0  # an Arduino takes up to 2 s to restart when its port is opened
KEPT_BYTES = 4096


class SerialSensor(Device):
    name: ClassVar[str]
    baud: ClassVar[int]

    def __init__(self, setup: Setup) -> None:
        self.link = SerialLink(setup.port, setup.baud or self.baud)
        super().__init__({"device": self.name, "port": setup.port, "baud": str(self.link.baud)})
        self._unread = b""  # what has come since the last sample
        self._opened_s: float | None = None  # until the first sample

    @abstractmethod
    def begin(self) -> None:
        """Start decoding afresh, and have the board send."""

    @abstractmethod
    def decode(self, data: bytes, now_s: float) -> Batch | None:
        """None unless these bytes made sense."""

    def open(self) -> None:
        self.link.open(self.stopping)
        self.begin()
        self._unread, self._opened_s = b"", host_clock.now_s()

    def read(self) -> Batch:
        data = self.link.read()
        return self.receive(data, host_clock.now_s())

    def receive(self, data: bytes, now_s: float) -> Batch:
        if (batch := self.decode(data, now_s)) is not None:
            self._unread, self._opened_s = b"", None
            return batch
        self._unread = (self._unread + data)[-KEPT_BYTES:]
        if self._opened_s is not None and now_s - self._opened_s > GARBAGE_S and len(self._unread) > GARBAGE_BYTES:
            raise UserError(self.silence())
        return Batch([], now_s)

    def close(self) -> None:
        self.warning = None
        self.link.close()

    def silence(self) -> Message:
        from acquisition.devices.detection import sender_of  # which knows every device, this one included

        port, baud, unread = self.link.name, self.link.baud, self._unread
        if len(unread) <= GARBAGE_BYTES:
            return Message(
                "No samples come from {port}. Check the cable, that this is the sensor's port, and that the sensor "
                "sends at {baud} baud.",
                port=port,
                baud=baud,
            )
        if (sender := sender_of(unread)) and sender.name != self.name:
            return Message(
                "The wrong device is chosen: {port} sends the packets of {label}. {advice}",
                port=port,
                label=sender.label,
                advice=sender.refusal or Message("Choose the device {name}.", name=sender.name),
            )
        return Message(
            "{port} sends garbage instead of samples. The device or the baud rate ({baud}) is probably the wrong one: "
            "try Detect, and check the cable.",
            port=port,
            baud=baud,
        )
