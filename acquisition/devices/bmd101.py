"""NeuroSky BMD101, which uses the ThinkGear protocol."""

from acquisition.devices.frames import Frame, Framing, first_bytes
from acquisition.devices.packet_sensor import Channel, PacketSensor
from acquisition.stream import Kind

MAX_PAYLOAD_BYTES = 169
EXTENDED, QUALITY, RAW = 0x55, 0x02, 0x80


def parse(data: bytes) -> Frame | None:
    """The packet that begins these bytes, with its raw samples and its report of electrode contact."""
    head = first_bytes(3, data, b"\xaa\xaa")
    if head is None or not 0 < head[2] <= MAX_PAYLOAD_BYTES:
        return None
    packet = first_bytes(head[2] + 4, data)
    if packet is None or sum(packet[3:]) % 256 != 255:
        return None
    rest, samples, contact = packet[3:-1], [], None
    while len(row := rest.lstrip(bytes([EXTENDED]))) >= 2:
        code, is_plain = row[0], len(row) == len(rest)
        start, end = (2, 2 + row[1]) if code >= RAW else (1, 2)
        value, rest = row[start:end], row[end:]
        if is_plain and code == RAW and len(value) == 2:
            samples.append((int.from_bytes(value, "big", signed=True),))
        elif is_plain and code == QUALITY:
            contact = value[0] > 0  # the reverse of NeuroSky's EEG chips
    return Frame(len(packet), tuple(samples), contact=contact)


class Bmd101(PacketSensor):
    name, baud, fs_hz = "bmd101", 57600, 512.0
    channels = {"ECG": Channel(0, Kind.ECG)}
    framing = Framing(parse)
