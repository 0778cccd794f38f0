"""A serial port whose failures become messages for the user."""

import errno
import os
import threading
import time
from contextlib import suppress

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from acquisition.devices.device import POLL_S, Finished, Port
from processing.messages import UserError

BUFFER_BYTES = 1 << 16
QUIET_S = 0.15
MAX_DRAIN_S = 1.5

if os.name == "posix":
    import termios

    PORT_ERRORS: tuple[type[Exception], ...] = (OSError, termios.error)
else:
    PORT_ERRORS = (OSError,)
OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError, OverflowError, TypeError, KeyError)


def available_ports() -> list[Port]:
    """The serial ports of this computer. USB ports come first: a sensor is hardly ever on a built-in one."""
    found = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port.device))
    return [Port(port.device, "" if port.description == "n/a" else port.description) for port in found]


def likely_port() -> str:
    """The first USB port, if there is one."""
    return min((port.device for port in list_ports.comports() if port.vid is not None), default="")


def same_adapter(before: ListPortInfo, ports: list[ListPortInfo]) -> ListPortInfo | None:
    """The port that is the same adapter as `before`, which can come back under another name.

    Adapters without a serial number can be told apart only by their USB socket.
    """
    alike = [p for p in ports if (p.vid, p.pid, p.serial_number) == (before.vid, before.pid, before.serial_number)]
    if len(alike) > 1 or not before.serial_number:
        alike = [port for port in alike if port.location == before.location] or alike
    return alike[0] if len(alike) == 1 else None


class SerialLink:
    """A serial port that can be opened again after it was unplugged, even under another name."""

    def __init__(self, port: str, baud: int) -> None:
        if not port:
            raise UserError("Choose the port that the sensor is plugged into.")
        self.name, self.baud = port, baud
        self._port: serial.Serial | None = None
        self._port_info: ListPortInfo | None = None
        self._other_hwids: set[str] = set()  # of ports that were present together with this one
        self._stopping = threading.Event()

    @property
    def title(self) -> str:
        return f"{self.name} {self._port_info.description}" if self._port_info else self.name

    def open(self, stopping: threading.Event) -> None:
        """Open the port. Once `stopping` is set, any wait for bytes raises Finished."""
        self._stopping = stopping
        self._locate_adapter()
        try:
            # No timeout: a read that waits drops the bytes it has gathered when the cable is pulled.
            self._port = serial.serial_for_url(self.name, self.baud, timeout=0, write_timeout=1, exclusive=True)
        except OPEN_ERRORS as error:
            raise self._open_error(error) from error
        if set_buffer_size := getattr(self._port, "set_buffer_size", None):  # Windows, whose default is 4 kB
            set_buffer_size(rx_size=BUFFER_BYTES)

    def read(self) -> bytes:
        """The bytes that have arrived, after a short pause."""
        assert self._port is not None
        data = b""
        time.sleep(POLL_S / 2)
        try:
            while len(data) < BUFFER_BYTES and (more := self._port.read(BUFFER_BYTES)):
                data += more
        except PORT_ERRORS as error:
            if not data:  # otherwise hand these bytes on; the next read fails again
                raise self._unplugged_error() from error
        return data

    def write(self, data: bytes) -> None:
        """Send the bytes."""
        assert self._port is not None
        try:
            self._port.write(data)
        except PORT_ERRORS as error:
            raise self._unplugged_error() from error

    def read_for(self, seconds: float, until: bytes | None = None) -> bytes:
        """Collect bytes for that long, or until they contain `until`."""
        data, due_s = b"", time.monotonic() + seconds
        while time.monotonic() < due_s and not (until and until in data):
            if self._stopping.is_set():
                raise Finished
            data += self.read()
        return data

    def query(self, command: bytes, until: bytes, timeout_s: float = 1.5) -> bytes:
        """Send a command, and return the reply."""
        self.write(command)
        return self.read_for(timeout_s, until)

    def stop_and_drain(self, stop_command: bytes) -> None:
        """Send the stop command, and discard bytes until the board is quiet."""
        self.write(stop_command)
        due_s = time.monotonic() + MAX_DRAIN_S
        while self.read_for(QUIET_S) and time.monotonic() < due_s:
            pass

    def set_baud(self, baud: int) -> None:
        assert self._port is not None
        try:
            self._port.baudrate = self.baud = baud
            self._port.reset_input_buffer()
        except OPEN_ERRORS as error:
            raise self._open_error(error) from error

    def close(self, stop_command: bytes = b"") -> None:
        """Send the stop command, if there is one, and close the port."""
        if self._port is not None:
            if stop_command:
                with suppress(UserError):
                    self.write(stop_command)
                    time.sleep(POLL_S)  # closing may drop what is not yet sent
            with suppress(*PORT_ERRORS):
                self._port.close()
        self._port = None

    def _locate_adapter(self) -> None:
        ports = list(list_ports.comports())
        if self._port_info is None:
            self._port_info = next((port for port in ports if port.device == self.name), None)
            self._other_hwids = {port.hwid for port in ports if port is not self._port_info and port.location}
        elif self._port_info.vid is not None:
            found = same_adapter(self._port_info, [port for port in ports if port.hwid not in self._other_hwids])
            if found is None:
                raise self._unplugged_error()
            self.name = found.device

    def _unplugged_error(self) -> UserError:
        return UserError("{port} was unplugged or stopped answering. Check the cable.", port=self.name)

    def _open_error(self, error: Exception) -> UserError:
        code, text = getattr(error, "errno", None), str(error)
        # On Windows pyserial gives no code, only the system's error inside its text; there, denied means busy.
        if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
            return UserError(
                "{port} is busy. Close the program that uses it, such as the Arduino serial monitor.", port=self.name
            )
        if code == errno.EACCES:
            return UserError(
                "No permission to use {port}. On Linux, join the group dialout and log in again.", port=self.name
            )
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
            return UserError("{port} was not found. Plug the sensor in, and choose its port again.", port=self.name)
        return UserError(
            "{port} cannot be opened as a serial port at {baud} baud ({cause}). Check the port and the baud rate.",
            port=self.name,
            baud=self.baud,
            cause=text,
        )
