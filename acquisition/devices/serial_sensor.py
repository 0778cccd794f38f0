"""What the devices on a serial port share."""

from abc import abstractmethod
from typing import ClassVar

from acquisition.devices.device import Device, Setup
from acquisition.devices.serial_link import SerialLink
from acquisition.stream import SampleBatch
from acquisition.timing import host_clock
from processing.messages import Message, UserError

GARBAGE_BYTES = 100
GARBAGE_S = 4.0  # without a pause
BOOT_PAUSE_S = 1.0  # text that is followed by such a pause is that of a board which is starting
KEPT_BYTES = 4096


class SerialSensor(Device):
    """A device on a serial port. A subclass turns its bytes into samples."""

    name: ClassVar[str]
    baud: ClassVar[int]
    stop_command: ClassVar[bytes] = b""  # sent on closing, to a board that must be told to stop

    def __init__(self, setup: Setup) -> None:
        self.link = SerialLink(setup.port, setup.baud or self.baud)
        super().__init__({"device": self.name, "port": setup.port, "baud": str(self.link.baud)})
        self._identify = setup.identify
        self._undecoded = b""  # what has come since the last sample
        self._garbage_since_s: float | None = None  # None once a sample has come
        self._last_garbage_s = 0.0

    @abstractmethod
    def begin(self) -> None:
        """Reset the decoder, and start the board sending."""

    @abstractmethod
    def decode(self, data: bytes, now_s: float) -> SampleBatch | None:
        """The samples in these bytes; None if they held nothing valid."""

    def open(self) -> None:
        """Open the port, and start the board."""
        self.link.open(self.stopping)
        self.begin()
        self._undecoded = b""
        self._garbage_since_s = self._last_garbage_s = host_clock.now_s()

    def read(self) -> SampleBatch:
        """Decode the bytes that have arrived."""
        data = self.link.read()
        return self.receive(data, host_clock.now_s())

    def receive(self, data: bytes, now_s: float) -> SampleBatch:
        """Decode these bytes. Raises UserError if garbage keeps coming, and no sample has come yet."""
        if (batch := self.decode(data, now_s)) is not None:
            self._undecoded, self._garbage_since_s = b"", None
            return batch
        self._undecoded = (self._undecoded + data)[-KEPT_BYTES:]
        if data and self._garbage_since_s is not None:
            if now_s - self._last_garbage_s > BOOT_PAUSE_S:
                self._garbage_since_s = now_s
            self._last_garbage_s = now_s
            if now_s - self._garbage_since_s > GARBAGE_S and len(self._undecoded) > GARBAGE_BYTES:
                raise UserError(self.silence_message())
        return SampleBatch([], now_s)

    def close(self) -> None:
        """Stop the board, and close the port."""
        self.warning = None
        self.link.close(self.stop_command)

    def silence_message(self) -> Message:
        """Why no samples come: no bytes, the packets of another device, or garbage."""
        port, baud, undecoded = self.link.name, self.link.baud, self._undecoded
        if len(undecoded) <= GARBAGE_BYTES:
            return Message(
                "No samples come from {port}. Check the cable, that this is the sensor's port, and that the sensor "
                "sends at {baud} baud.",
                port=port,
                baud=baud,
            )
        sender = self._identify(undecoded)
        if sender and sender.name != self.name:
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
