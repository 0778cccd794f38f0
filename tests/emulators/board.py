"""An Arduino at the far end of a pseudo-terminal."""

import math
import os
import select
import threading
import time

import pytest

from tests.support import wait_for


def as_lines(values):
    return b"".join((b"!\r\n" if isinstance(value, str) else b"%d\r\n" % value) for value in values)


class Board:
    def __init__(self):
        tty = pytest.importorskip("tty", reason="needs a pseudo-terminal")
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self.master, False)
        self.port = os.ttyname(self._slave)
        self.sent = 0
        self.dropped_bytes = 0
        self._unplugged = threading.Event()
        self._thread = None

    @property
    def baud(self):
        import termios

        speed = termios.tcgetattr(self._slave)[4]
        return next(int(name[1:]) for name in dir(termios) if name[1:].isdigit() and getattr(termios, name) == speed)

    def is_opened(self):
        import termios

        return termios.tcgetattr(self._slave)[6][termios.VMIN] == 0

    def wait_until_opened(self):
        """pyserial empties the port as it opens it, so keep sending the end of a cut line until one is taken."""
        wait_for(self.is_opened)
        for _ in range(2):
            time.sleep(0.04)
            self.send(b"\r\n")
            wait_for(self._is_drained)

    def send(self, data, given_up=None):
        """Send as fast as the port is read. With `given_up` it waits for a reader until that is set."""
        timeout_s = math.inf if given_up else 60
        while data:
            wait_for(
                lambda: select.select([], [self.master], [], 0.05)[1] or (given_up and given_up.is_set()), timeout_s
            )
            if given_up and given_up.is_set():
                return
            data = data[os.write(self.master, data[:1024]) :]

    def stream(self, values, fs_hz):
        """Send in real time, in a thread. Like a real board it never waits: what the port cannot take is lost."""

        def run():
            began_s = time.monotonic()
            while self.sent < len(values) and not self._unplugged.wait(0.01):
                due = min(len(values), int((time.monotonic() - began_s) * fs_hz))
                data = as_lines(values[self.sent : due])
                try:
                    self.dropped_bytes += len(data) - os.write(self.master, data)
                except BlockingIOError:
                    self.dropped_bytes += len(data)
                self.sent = due

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            if self._thread:
                self._thread.join()
            os.close(self.master)
            os.close(self._slave)

    def drain(self):
        time.sleep(0.05)
        wait_for(self._is_drained)

    def _is_drained(self):
        import fcntl
        import termios

        return fcntl.ioctl(self._slave, termios.FIONREAD, b"\0\0\0\0") == b"\0\0\0\0"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
