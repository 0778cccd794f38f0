"""OpenBCI Cyton, through its radio dongle."""

import struct

from acquisition.devices.frames import Frame, Framing, first_bytes, signed_24
from acquisition.devices.packet_sensor import Channel, PacketSensor
from acquisition.devices.serial_link import SerialLink
from acquisition.stream import Kind
from processing.messages import UserError

SIZE = 33
STOP, END = b"s", b"$$$"  # a command, and the end of every reply
MV_PER_COUNT = 4500 / 24 / (2**23 - 1)


def parse(data: bytes) -> Frame | None:
    """The frame that begins these bytes: eight electrode channels and three auxiliary ones."""
    packet = first_bytes(SIZE, data, b"\xa0")
    if packet is None or packet[-1] >> 4 != 0xC:
        return None
    return Frame(SIZE, (signed_24(packet[2:26], "big") + struct.unpack(">3h", packet[26:32]),), packet[1])


def reset_board(link: SerialLink) -> bytes:
    """Stop and reset the board, and return its reply. Opening the port does not stop a board that is streaming."""
    link.stop_and_drain(STOP)
    return link.query(b"v", until=END, timeout_s=3)


class Cyton(PacketSensor):
    name, baud, fs_hz = "cyton", 115200, 250.0
    channels = {str(n + 1): Channel(n, Kind.ECG, "mV", MV_PER_COUNT) for n in range(8)}
    channels |= {f"A{n + 5}": Channel(8 + n, Kind.PPG) for n in range(3)}
    framing = Framing(parse, counter_period=256, frames_to_lock=3, needs_next=True)
    stop_command = STOP

    def begin(self) -> None:
        """Check that a Cyton answers, set up the chosen channels, and start it."""
        super().begin()
        link = self.link
        greeting = reset_board(link)
        if b"Failure" in greeting:
            raise UserError("The Cyton's dongle finds no board. Switch the board to PC, and check its battery.")
        if b"OpenBCI" not in greeting:
            raise UserError(
                "No Cyton answers on {port}. Check the device, the port and the baud rate, and that the dongle's "
                "switch is at GPIO 6.",
                port=link.name,
            )
        commands = [b"c"] if b"Daisy" in greeting else []  # with its 16 channels each would come at half the rate
        for stream in self.streams:
            # An input between two electrodes at gain 24, or the analog pins in place of the accelerometer.
            commands.append(f"x{stream.channel}060100X".encode() if stream.kind == Kind.ECG else b"/2")
        for command in commands:
            link.query(command, until=END)
        link.write(b"b")
