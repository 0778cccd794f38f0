"""The serial sensors at the far end of a pseudo-terminal, written from their makers' wire formats."""

import os
import random
import select
import struct
import threading
import time
from pathlib import Path

from tests.emulators.board import Board


def p2(k, value):
    return b"\xa5\x5a\x02" + struct.pack(">B6HB", k % 256, value, 1023 - value, 500, 492, 487, 483, 1)


def bitalino(k, *values):
    size, bits, used = (3, 4, 6, 7, 8, 8)[len(values) - 1], (k % 16) << 8, 12
    for value, width in zip(values, (10, 10, 10, 10, 6, 6), strict=False):
        bits, used = bits << width | value, used + width
    frame = bytearray((bits << 8 * size - used).to_bytes(size, "little"))
    crc = 0
    for bit in "".join(f"{byte:08b}" for byte in frame):
        crc = crc << 1 | int(bit)
        crc ^= 0x13 if crc & 0x10 else 0
    frame[-1] |= crc
    return bytes(frame)


def thinkgear(payload):
    return b"\xaa\xaa" + bytes([len(payload)]) + payload + bytes([255 - sum(payload) % 256])


def bmd101_status(quality):
    return thinkgear(bytes([2, quality]) + bytes.fromhex("03 48 84 05 00 F9 00 03 44 08 39 85 03 FF FF FF"))


def bmd101(k, value):
    return (bmd101_status(200) if k % 512 == 7 else b"") + thinkgear(b"\x80\x02" + struct.pack(">h", value))


def cyton(k, value, analog=False):
    channels = b"".join((value * (n + 1)).to_bytes(3, "big", signed=True) for n in range(8))
    aux = struct.pack(">3h", 1023 - value, 0, 0) + b"\xc1" if analog else bytes(6) + b"\xc0"
    return bytes([0xA0, k % 256]) + channels + aux


def openview(payload, kind=2):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + b"\x00\x0b"


def sketch(k, value, lead_off=False):
    frame, crc = b"\xfb\x01" + struct.pack(">3H", k % 65536, value | lead_off << 15, 1023 - value), 0
    for bit in "".join(f"{byte:08b}" for byte in frame + bytes(2)):
        crc = crc << 1 | int(bit)
        crc ^= 0x11021 if crc & 0x10000 else 0
    return frame + struct.pack(">H", crc)


# By device: its rate, and the bytes of sample number k. A second channel holds 1023 less the value.
WIRES = {
    "lines": (250, lambda k, value: b"%d\r\n" % value),
    "sketch": (500, sketch),
    "p2": (250, p2),
    "bitalino": (1000, bitalino),
    "bmd101": (512, bmd101),
    "cyton": (250, cyton),
    "ads1292r": (125, lambda k, value: openview(struct.pack("<hhHHx", value, 1000, 14, 72))),
    "healthypi4": (
        125,
        lambda k, v: openview(struct.pack("<hhiiH6B", v, 9, 1023 - v, 7, 3650, 14, 98, 72, 80, 120, 0)),
    ),
    "healthypi5": (128, lambda k, v: openview(struct.pack("<iiBiih3B", v, 9, 0, 7, 1023 - v, 3650, 98, 72, 14))),
}


BOOT_S = {"ads1292r": 3.3}  # its sketch waits for 2 s, and then sets up the chip


def wire(name, values, first=0):
    return b"".join(WIRES[name][1](k, int(value)) for k, value in enumerate(values, first))


class Sensor:
    """Sample k is taken k / fs after it starts, whether or not anyone is plugged in or listening."""

    def __init__(self, name, counts, folder, speed=1.0, baud=None, burst_s=0.01, boot_s=None, banner=b""):
        """`banner` is printed as soon as it restarts, and samples follow after `boot_s`."""
        self.name, self.counts, self.commands, self.port = name, counts, b"", str(folder / f"tty-{name}")
        self.fs_hz, self._pack = WIRES[name]
        self.began_s, self.has_daisy = None, False
        self._speed, self._baud, self._burst_s = speed, baud, burst_s
        self._boot_s, self._banner = boot_s or max(0.15, BOOT_S.get(name, 0) / speed), banner
        self._sent = self._counted_from = 0
        self.plug_in()

    @property
    def is_done(self):
        return self._sent == len(self.counts)

    def plug_in(self):
        self.board, self._unplugged = Board(), threading.Event()
        self._is_sending = False
        Path(self.port).symlink_to(self.board.port)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            Path(self.port).unlink()
            self.board.unplug()

    def _run(self):
        while not (self.board.is_opened() or self._unplugged.wait(0.005)):
            pass
        if self.name not in ("bitalino", "cyton") and not self._unplugged.wait(0.15):  # it restarts, then sends unasked
            self.board.send(self._banner)
            self._unplugged.wait(self._boot_s - 0.15)
            self.board.send(b"\x00\xffsetup done\r\n")
            self._start()
        while not self._unplugged.wait(self._burst_s):
            while select.select([self.board.master], [], [], 0)[0]:
                self.commands += os.read(self.board.master, 1)
                getattr(self, f"_obey_as_{self.name}", bool)(self.commands)
            if self._is_sending:
                due = min(len(self.counts), self._sample_count())
                data = b"".join(self._pack(k - self._counted_from, int(self.counts[k])) for k in range(self._sent, due))
                is_garbled = self._baud and self._baud != self.board.baud
                self.board.send(random.Random(due).randbytes(len(data)) if is_garbled else data, self._unplugged)
                self._sent = due

    def _sample_count(self):
        return int((time.monotonic() - self.began_s) * self.fs_hz * self._speed)

    def _start(self):
        if self.began_s is None:
            self.began_s = time.monotonic()
        else:
            self._sent = self._counted_from = self._sample_count()
        self._is_sending = True

    def _obey_as_bitalino(self, commands):
        command = commands[-1]
        if command == 0xFF or (command == 0 and self._is_sending):
            self._is_sending = False
        elif self._is_sending:
            pass
        elif command == 0x07:
            self.board.send(b"BITalino_v5.2\n")
        elif command & 0x3F == 0x03:
            self.fs_hz = 10 ** (command >> 6)
        elif command & 3 == 1:  # the ECG is on A2
            pins = [pin for pin in range(6) if command >> 2 + pin & 1]
            self._pack = lambda k, value: bitalino(k, *(value if pin == 1 else 1023 - value for pin in pins))
            self._start()

    def _obey_as_cyton(self, commands):
        command = commands[-1:]
        if command == b"s":
            self._is_sending = False
        elif command == b"b":
            self._start()
        elif command == b"v":
            time.sleep(0.5)
            daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" if self.has_daisy else b""
            self.board.send(
                b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n%bFirmware: v3.1.2\n$$$" % daisy
            )
        elif command == b"c" and self.has_daisy:
            self.board.send(b"daisy removed$$$")
        elif command == b"X":
            self.board.send(b"Success: Channel set for %c$$$" % commands[-8])
        elif commands.endswith(b"/2"):
            self._pack = lambda k, value: cyton(k, value, analog=True)
            self.board.send(b"Success: analog$$$")
