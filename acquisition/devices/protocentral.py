"""ProtoCentral's boards. They share a frame but not its payload, and do not say which they are."""

import struct
from collections.abc import Callable, Mapping
from functools import partial

from acquisition.devices.frames import Frame, Framing, first_bytes
from acquisition.devices.packet_sensor import Channel, PacketSensor
from acquisition.stream import Kind

Payloads = Mapping[tuple[int, int], Callable[[bytes], tuple[tuple[int, ...], ...]]]  # by (type, length)
DATA, ECG_BATCH, PULSE_BATCH = 2, 3, 4
FILTERED_ECG = Channel(0, Kind.ECG, delay_samples=80)  # by the 161 taps of a low-pass filter on the board


def parse(payloads: Payloads, data: bytes) -> Frame | None:
    """The frame that begins these bytes, if its type and length are among `payloads`."""
    if (head := first_bytes(5, data, b"\x0a\xfa")) is None:
        return None
    length, kind = struct.unpack("<2xHB", head)
    if (rows_of := payloads.get((kind, length))) is None:
        return None
    for footer in (b"\x0b", b"\x00\x0b"):
        frame = first_bytes(5 + length + len(footer), data)
        if frame and frame[5 + length :] == footer:
            return Frame(len(frame), rows_of(frame[5:]), footer=footer)
    return None


def _single_row(layout: str) -> Callable[[bytes], tuple[tuple[int, ...], ...]]:
    return lambda payload: (struct.unpack_from(layout, payload),)


def _framing(payloads: Payloads) -> Framing:
    return Framing(partial(parse, payloads), frames_to_lock=2)


# Known only so that it can be refused by name: its sketch reads the chip more slowly than the chip samples.
MAX30003 = _framing({(DATA, 12): _single_row("<iII")})


class Ads1292r(PacketSensor):
    name, baud, fs_hz = "ads1292r", 57600, 125.0
    channels = {"ECG": FILTERED_ECG}
    framing = _framing({(DATA, 9): _single_row("<hhHH"), (DATA, 8): _single_row("<hhHH")})


class HealthyPi4(PacketSensor):
    name, baud, fs_hz = "healthypi4", 115200, 125.0
    channels = {"ECG": FILTERED_ECG, "IR": Channel(2, Kind.PPG), "red": Channel(3, Kind.PPG)}
    framing = _framing({(DATA, 20): _single_row("<hhiiHBBB")})


class HealthyPi5(PacketSensor):
    name, baud, fs_hz = "healthypi5", 115200, 128.0
    channels = {"ECG": Channel(0, Kind.ECG), "IR": Channel(4, Kind.PPG), "red": Channel(3, Kind.PPG)}
    framing = _framing(
        {
            (DATA, 22): _single_row("<iiBiihBBB"),
            (ECG_BATCH, 50): lambda payload: tuple(struct.iter_unpack("<i", payload[:32])),
            (PULSE_BATCH, 19): lambda payload: (),
        }
    )
