"""A serial device and its reader on a clock that the test moves."""

from acquisition.devices import Setup, make_device
from acquisition.devices.reader import Reader
from tests.emulators.sensors import WIRES


class Bench:
    def __init__(self, name, deliver=None, now_s=0.0, **setup):
        self.device, self.now_s, self.arrivals = make_device(name, Setup("COM3", **setup)), now_s, []
        self.reader = Reader(self.device, deliver or self.arrivals.append)
        self.pack, self.k = WIRES[name][1], 0
        self.receive(b"\n" * (name == "lines"))

    def receive(self, data, after_s=0.0):
        self.now_s += after_s
        self.reader.accept(self.device.receive(data, self.now_s))

    def send(self, piece, a_second, seconds, every_s=0.02):
        """`piece` is bytes to repeat, or None for the device's packets."""
        for tick in range(round(seconds / every_s)):
            count = int((tick + 1) * a_second * every_s + 1e-9) - int(tick * a_second * every_s + 1e-9)
            self.receive(self.packets(count) if piece is None else piece * count, every_s)

    def packets(self, count):
        self.k += count
        return b"".join(self.pack(k, k % 1000) for k in range(self.k - count, self.k))

    def count(self, loss):
        return sum(block.samples.size for arrival in self.arrivals for block in arrival.blocks if block.loss == loss)
