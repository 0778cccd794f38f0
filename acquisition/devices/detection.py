"""Finding out which device is on a serial port, and at which baud rate."""

import re
import threading
from collections.abc import Iterator
from typing import NamedTuple

from acquisition.devices import DEVICES, bitalino, cyton, protocentral
from acquisition.devices.frames import FrameDecoder, Framing
from acquisition.devices.line_decoder import LineDecoder
from acquisition.devices.packet_sensor import PacketSensor
from acquisition.devices.serial_link import SerialLink
from acquisition.stream import Loss
from processing.messages import Message, UserError

BAUD_RATES = (115200, 57600, 9600, 38400, 19200, 230400)  # the likeliest first
BOOT_S = 2.5  # an Arduino restarts when its port is opened
LISTEN_S = 0.7
MIN_SAMPLES = 8
MIN_SHARE = 0.5


class Sender(NamedTuple):
    name: str
    label: Message
    refusal: Message | None = None


class Found(NamedTuple):
    device: str
    baud: int


UNFIT = Sender(
    "max30003",
    Message("ProtoCentral's MAX30003 sketch"),
    Message("That sketch drops samples without a sign, so its timing is unfit for HRV."),
)


def sender_of(data: bytes) -> Sender | None:
    """The device whose frames make up most of these bytes."""
    for sender, framing in _framings():
        frames = FrameDecoder(framing).feed(data)
        if len(frames) >= MIN_SAMPLES and sum(frame.size for frame in frames) >= MIN_SHARE * len(data):
            return sender
    readings = LineDecoder().feed(data)
    good = len(readings) - readings.count(Loss.LOST)
    return _sender("lines") if good >= max(MIN_SAMPLES, MIN_SHARE * len(readings)) else None


def detect(port: str, stopping: threading.Event) -> Found:
    """Nothing is sent to a port that talks: one device's command can upset another."""
    link, heard = SerialLink(port, BAUD_RATES[0]), 0
    try:
        link.open(stopping)
        for baud in BAUD_RATES:
            link.set_baud(baud)
            data = link.listen(BOOT_S if baud == BAUD_RATES[0] else LISTEN_S)
            if sender := sender_of(data[-4096:]):
                if sender.refusal:
                    raise UserError("{port} has {label}. {why}", port=port, label=sender.label, why=sender.refusal)
                return Found(sender.name, baud)
            heard += len(data)
        if heard >= MIN_SAMPLES * len(BAUD_RATES):
            raise UserError("{port} sends, but nothing that Fieldbeat knows, at any usual baud rate.", port=port)
        link.set_baud(bitalino.Bitalino.baud)
        return _ask(link)
    finally:
        link.close()


def _ask(link: SerialLink) -> Found:
    """The BITalino first, and alone on a Bluetooth port: the Cyton's commands would set it streaming."""
    if bitalino.version_of(link):
        return Found(bitalino.Bitalino.name, link.baud)
    if not re.search("rfcomm|bluetooth|bitalino", link.title, re.IGNORECASE) and cyton.END in cyton.greeting_of(link):
        return Found(cyton.Cyton.name, link.baud)
    raise UserError("{port} is silent. Check that the sensor is on, and that this is its port.", port=link.name)


def _framings() -> Iterator[tuple[Sender, Framing]]:
    yield UNFIT, protocentral.MAX30003
    for name, known in DEVICES.items():
        if isinstance(known.make, type) and issubclass(known.make, PacketSensor):
            yield _sender(name), known.make.framing
    for channel_count in range(2, 7):
        yield _sender(bitalino.Bitalino.name), bitalino.framing_for(channel_count)


def _sender(name: str) -> Sender:
    return Sender(name, DEVICES[name].label)
