"""An Arduino that runs our own sketch, resources/fieldbeat_sensor."""

import binascii
import struct

from acquisition.devices.frames import Frame, Framing, first_bytes
from acquisition.devices.packet_sensor import Channel, PacketSensor
from acquisition.stream import Kind

FRAME = struct.Struct(">2xHHHH")  # sync; counter, ECG with lead-off in its top bit, pulse, CRC-16/XMODEM
LEAD_OFF = 0x8000


def parse(data: bytes) -> Frame | None:
    """The frame that begins these bytes, if its CRC holds."""
    frame = first_bytes(FRAME.size, data, b"\xfb\x01")
    if frame is None or binascii.crc_hqx(frame, 0):
        return None
    counter, ecg, pulse, _ = FRAME.unpack(frame)
    return Frame(FRAME.size, ((ecg & ~LEAD_OFF, pulse),), counter, contact=not ecg & LEAD_OFF)


class Sketch(PacketSensor):
    name, baud, fs_hz = "sketch", 115200, 500.0
    channels = {"ECG": Channel(0, Kind.ECG), "pulse": Channel(1, Kind.PPG)}
    framing = Framing(parse, counter_period=1 << 16, frames_to_lock=2)
