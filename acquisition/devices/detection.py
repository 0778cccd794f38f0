"""Finds out which device is on a serial port, and at which baud rate."""

import re
import threading
from typing import NamedTuple

from acquisition.devices import bitalino, cyton, identify_sender
from acquisition.devices.serial_link import SerialLink
from processing.messages import UserError

BAUD_RATES = (115200, 57600, 9600, 38400, 19200, 230400)  # the likeliest first
BOOT_S = 2.5  # an Arduino restarts when its port is opened
LISTEN_S = 0.7
# The first round lasts 6 s, longer than any known board is silent: the ADS1292R takes 3.1 s after its bootloader.
MAX_ROUNDS = 3
STEADY_BYTES = 200  # a port that gave this many at each baud rate has had its chance at the right one


class DetectedDevice(NamedTuple):
    """The result of `detect`. Its fields are JSON keys."""

    device: str
    baud: int


def detect(port: str, stopping: threading.Event) -> DetectedDevice:
    """Find the device and baud rate of a port.

    Nothing is written to a port until it has been silent at every baud rate in turn, since one device's command can
    upset another. A board that began to send during such a round gets another.
    """
    link = SerialLink(port, BAUD_RATES[0])
    try:
        link.open(stopping)
        listen_s = BOOT_S
        for _ in range(MAX_ROUNDS):
            sizes = []
            for baud in BAUD_RATES:
                link.set_baud(baud)
                data, listen_s = link.read_for(listen_s), LISTEN_S
                if sender := identify_sender(data[-4096:]):
                    if sender.refusal:
                        raise UserError("{port} has {label}. {why}", port=port, label=sender.label, why=sender.refusal)
                    return DetectedDevice(sender.name, baud)
                sizes.append(len(data))
            if not any(sizes):
                return _query_silent_port(link)
            if min(sizes) >= STEADY_BYTES:
                break
        raise UserError("{port} sends, but nothing that Fieldbeat knows, at any usual baud rate.", port=port)
    finally:
        link.close()


def _query_silent_port(link: SerialLink) -> DetectedDevice:
    """Try the BITalino first, and only it on a Bluetooth port: the Cyton's commands would start it streaming."""
    link.set_baud(bitalino.Bitalino.baud)
    if bitalino.query_version(link):
        return DetectedDevice(bitalino.Bitalino.name, link.baud)
    if not re.search("rfcomm|bluetooth|bitalino", link.title, re.IGNORECASE) and cyton.END in cyton.reset_board(link):
        return DetectedDevice(cyton.Cyton.name, link.baud)
    raise UserError("{port} is silent. Check that the sensor is on, and that this is its port.", port=link.name)
