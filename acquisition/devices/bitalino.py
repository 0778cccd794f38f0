"""BITalino (r)evolution, on its Bluetooth serial port."""

from functools import partial

from acquisition.devices.device import Setup
from acquisition.devices.frames import Frame, Framing, first_bytes
from acquisition.devices.packet_sensor import Channel, PacketSensor
from acquisition.devices.serial_link import SerialLink
from processing.messages import UserError

FRAME_SIZES = (3, 4, 6, 7, 8, 8)  # for 1 to 6 channels
RATE_COMMANDS = {1: b"\x03", 10: b"\x43", 100: b"\x83", 1000: b"\xc3"}
STOP, VERSION = b"\xff", b"\x07"
COMMAND_PAUSE_S = 0.1
RANGE_MV = 3300 / 1100


def _remainder(number: int) -> int:
    while number > 0xF:
        number ^= 0x13 << (number.bit_length() - 5)
    return number


_REMAINDERS = [_remainder(number) for number in range(1 << 12)]


def parse(channel_count: int, data: bytes) -> Frame | None:
    """The frame that begins these bytes, if its CRC-4 holds and its unused bits are zero."""
    frame = first_bytes(FRAME_SIZES[channel_count - 1], data)
    assert frame is not None
    crc = 0
    for byte in (*frame[:-1], frame[-1] & 0xF0):
        crc = _REMAINDERS[crc << 8 | byte]
    if crc != frame[-1] & 0x0F:
        return None
    bits, left = int.from_bytes(frame, "little"), 8 * len(frame) - 12
    values = []
    for width in (10, 10, 10, 10, 6, 6)[:channel_count]:
        left -= width
        values.append(bits >> left & (1 << width) - 1)
    return None if bits & (1 << left) - 1 else Frame(len(frame), (tuple(values),), frame[-1] >> 4)


def framing_for(channel_count: int) -> Framing:
    return Framing(partial(parse, channel_count), 16, frames_to_lock=5, needs_next=True, has_sync=False)


def query_version(link: SerialLink) -> bytes | None:
    """The firmware version, or None if no BITalino answers.

    The board is stopped first, since while it streams the same command switches an output.
    """
    link.stop_and_drain(STOP)
    reply = link.query(VERSION, until=b"\n")
    return reply[reply.index(b"BITalino") :].strip() if b"BITalino" in reply else None


class Bitalino(PacketSensor):
    name, baud, fs_hz = "bitalino", 115200, 1000.0
    channels = {f"A{n}": Channel(n - 1, None, "mV", RANGE_MV / 1024, -RANGE_MV / 2) for n in (2, 1, 3, 4, 5, 6)}
    framing = framing_for(1)
    stop_command = STOP

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if self.streams[0].ticks_hz not in RATE_COMMANDS:
            raise UserError("A BITalino samples at 1, 10, 100 or 1000 Hz. Choose 1000 for an ECG.")
        self._mask = sum(1 << column for column in self.columns)
        self.columns = [sorted(self.columns).index(column) for column in self.columns]  # it sends only these
        self.framing = framing_for(len(self.columns))

    def begin(self) -> None:
        """Check that a BITalino answers, set its rate, and start the chosen channels."""
        super().begin()
        version = query_version(self.link)
        if version is None:
            raise UserError(
                "No BITalino answers on {port}. Switch it on, and check the device, the port and the baud rate.",
                port=self.link.name,
            )
        self.description["firmware"] = version.decode("ascii", "replace")
        for command in (RATE_COMMANDS[round(self.streams[0].ticks_hz)], bytes([self._mask << 2 | 1])):
            self.link.read_for(COMMAND_PAUSE_S)
            self.link.write(command)
