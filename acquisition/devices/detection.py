"""Finds out which device is on a serial port, and at which baud rate."""

import re
import threading
from typing import NamedTuple

from acquisition.devices import MIN_SAMPLES, bitalino, cyton, identify_sender
from acquisition.devices.serial_link import SerialLink
from processing.messages import UserError

BAUD_RATES = (115200, 57600, 9600, 38400, 19200, 230400)  # the likeliest first
BOOT_S = 2.5  # an Arduino restarts when its port is opened
LISTEN_S = 0.7


class DetectedDevice(NamedTuple):
    """The result of `detect`. Its fields are JSON keys."""

    device: str
    baud: int


def detect(port: str, stopping: threading.Event) -> DetectedDevice:
    """Find the device and baud rate of a port.

    Nothing is written to a port that is sending, since one device's command can upset another.
    """
    link = SerialLink(port, BAUD_RATES[0])
    received_bytes = 0
    try:
        link.open(stopping)
        for baud in BAUD_RATES:
            link.set_baud(baud)
            data = link.read_for(BOOT_S if baud == BAUD_RATES[0] else LISTEN_S)
            if sender := identify_sender(data[-4096:]):
                if sender.refusal:
                    raise UserError("{port} has {label}. {why}", port=port, label=sender.label, why=sender.refusal)
                return DetectedDevice(sender.name, baud)
            received_bytes += len(data)
        if received_bytes >= MIN_SAMPLES * len(BAUD_RATES):
            raise UserError("{port} sends, but nothing that Fieldbeat knows, at any usual baud rate.", port=port)
        link.set_baud(bitalino.Bitalino.baud)
        return _query_silent_port(link)
    finally:
        link.close()


def _query_silent_port(link: SerialLink) -> DetectedDevice:
    """Try the BITalino first, and only it on a Bluetooth port: the Cyton's commands would start it streaming."""
    if bitalino.query_version(link):
        return DetectedDevice(bitalino.Bitalino.name, link.baud)
    if not re.search("rfcomm|bluetooth|bitalino", link.title, re.IGNORECASE) and cyton.END in cyton.reset_board(link):
        return DetectedDevice(cyton.Cyton.name, link.baud)
    raise UserError("{port} is silent. Check that the sensor is on, and that this is its port.", port=link.name)
