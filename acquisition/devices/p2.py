"""Olimex SHIELD-EKG-EMG, and other boards that send OpenEEG's packet version 2."""

import struct

from acquisition.devices.frames import Frame, Framing, first_bytes
from acquisition.devices.packet_sensor import Channel, PacketSensor

PACKET = struct.Struct(">3xB6HB")


def parse(data: bytes) -> Frame | None:
    """The packet that begins these bytes: a counter and six 10-bit channels."""
    if (packet := first_bytes(PACKET.size, data, b"\xa5\x5a\x02")) is None:
        return None
    counter, *values, _switches = PACKET.unpack(packet)
    return Frame(PACKET.size, (tuple(values),), counter) if max(values) < 1024 else None


class P2(PacketSensor):
    name, baud = "p2", 57600
    fs_hz = 250.0  # Olimex's sketch says 256, but its timer counts whole milliseconds
    channels = {f"A{pin}": Channel(pin) for pin in range(6)}
    framing = Framing(parse, counter_period=256, frames_to_lock=2, needs_next=True)
