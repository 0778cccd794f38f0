"""A serial port, with its failures put into words."""

import errno
import time
from contextlib import suppress
from typing import NamedTuple

import serial
from serial.tools import list_ports

from acquisition.devices.device import POLL_S
from acquisition.messages import UserError

BUFFER_BYTES = 1 << 16


class Port(NamedTuple):
    name: str
    description: str


def available_ports() -> list[Port]:
    """USB ports first: a sensor is hardly ever on a built-in one."""
    found = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port.device))
    return [Port(port.device, "" if port.description == "n/a" else port.description) for port in found]


class SerialLink:
    def __init__(self, port: str, baud: int) -> None:
        if not port:
            raise UserError("Choose the port that the sensor is plugged into.")
        self._name, self._baud = port, baud
        self._port: serial.Serial | None = None

    def open(self) -> None:
        try:
            # No timeout: a read that waits drops the bytes it has gathered when the cable is pulled.
            self._port = serial.serial_for_url(self._name, self._baud, timeout=0, exclusive=True)
        except (OSError, ValueError, OverflowError, TypeError, KeyError) as error:
            raise self._refusal(error) from error
        if enlarge := getattr(self._port, "set_buffer_size", None):  # Windows, whose default is 4 kB
            enlarge(rx_size=BUFFER_BYTES)

    def read(self) -> bytes:
        assert self._port is not None
        data = b""
        time.sleep(POLL_S / 2)
        try:
            while len(data) < BUFFER_BYTES and (more := self._port.read(BUFFER_BYTES)):
                data += more
        except OSError as error:
            if not data:  # otherwise hand these bytes on; the next read fails again
                raise UserError(
                    "{port} was unplugged or stopped answering. Check the cable, then connect again.", port=self._name
                ) from error
        return data

    def close(self) -> None:
        if self._port is not None:
            with suppress(OSError):
                self._port.close()

    def _refusal(self, error: Exception) -> UserError:
        code, text = getattr(error, "errno", None), str(error)
        # On Windows pyserial gives no code, only the system's error inside its text; there, denied means busy.
        if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
            return UserError(
                "{port} is busy. Close the program that uses it, such as the Arduino serial monitor.", port=self._name
            )
        if code == errno.EACCES:
            return UserError(
                "No permission to use {port}. On Linux, join the group dialout and log in again.", port=self._name
            )
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
            return UserError("{port} was not found. Plug the sensor in, and choose its port again.", port=self._name)
        return UserError(
            "{port} cannot be opened as a serial port at {baud} baud ({cause}). Check the port and the baud rate.",
            port=self._name,
            baud=self._baud,
            cause=text,
        )
