"""Devices recorded on a clock that the test moves, through links that are as unsteady as real ones."""

from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from acquisition.devices import Setup, make_device
from acquisition.devices.ble_link import Notification
from acquisition.devices.reader import Reader
from acquisition.stream import SampleBatch
from acquisition.timing import host_clock
from app.recording.active_recording import ActiveRecording
from app.storage import store
from tests.emulators.bluetooth import DATA, HEART_RATE, ecg_frame, heart_rate
from tests.emulators.sensors import WIRES, wire

H10_REPORT_S = 0.99
H10_FRAME = 73


class Link(NamedTuple):
    """How a sensor's clock and its link to the computer behave."""

    drift: float = 0.0  # the share by which the sensor is slow
    jitter_s: float = 0.004
    burst_s: float = 0.02
    stall_s: float = 0.0  # now and then, nothing arrives for up to this long
    losses_s: tuple = ()  # (start, end)
    seed: int = 0

    @classmethod
    def drawn(cls, seed, seconds, *, is_lossy):
        rng = np.random.default_rng(seed)
        starts_s = rng.uniform(0.25, 0.75, rng.integers(1, 3) * is_lossy) * seconds
        losses_s = tuple((start_s, start_s + rng.choice([0.06, 0.2, 0.7, 1.5, 4])) for start_s in starts_s)
        timing = rng.uniform(-0.004, 0.004), rng.choice([0.002, 0.015, 0.04]), rng.choice([0.02, 0.11, 0.5])
        return cls(*timing, rng.choice([0, 0.25, 1.5]), losses_s, seed)

    def keeps(self, times_s):
        return np.all([(times_s < start_s) | (times_s >= end_s) for start_s, end_s in [(0, 0), *self.losses_s]], axis=0)

    def arrivals_s(self, sent_s):
        """What waits behind a stall arrives with it. The first and the last seconds have none."""
        rng = np.random.default_rng(self.seed)
        is_inner = (sent_s > sent_s[0] + 5) & (sent_s < sent_s[-1] - 5)
        stalls = is_inner & (rng.random(sent_s.size) < 0.04 * np.diff(sent_s, prepend=sent_s[0]))
        delays_s = rng.uniform(0, self.jitter_s, sent_s.size) + stalls * rng.uniform(0, self.stall_s, sent_s.size)
        return np.maximum.accumulate(sent_s + delays_s)

    def packets(self, count, fs_hz, size):
        """The sample numbers of each packet that is not lost, and when it arrives."""
        packets = np.arange(count // size * size).reshape(-1, size)
        sent_s = (packets[:, -1] + 1) / fs_hz * (1 + self.drift)
        kept = self.keeps(sent_s)
        return packets[kept], self.arrivals_s(sent_s)[kept]

    def reports(self, rr_ms):
        """The intervals that a strap reports each second, if any, and when they arrive."""
        ends_s = np.cumsum(rr_ms) / 1000
        sent_s = np.arange(np.random.default_rng(self.seed).random(), ends_s[-1] + H10_REPORT_S, H10_REPORT_S)
        parts = np.split(np.arange(len(rr_ms)), np.searchsorted(ends_s, sent_s, "right"))
        reports = zip(parts, self.arrivals_s(sent_s), self.keeps(sent_s), strict=False)
        return [(beats, arrived_s) for beats, arrived_s, is_kept in reports if is_kept]


class Recorder:
    """A device and a recording of it. Times count from its creation."""

    def __init__(self, path, name, **setup):
        self.recording, self.zero_s = ActiveRecording(path), host_clock.now_s()
        self.device = make_device(name, Setup(setup.pop("port", "COM3"), **setup))
        self.reader = Reader(self.device, lambda arrival: self.recording.add(arrival, self.device.description))

    def serial(self, data, at_s):
        self.reader.accept(self.device.receive(data, self.zero_s + at_s))

    def notify(self, characteristic, data, at_s):
        blocks = self.device.receive(Notification(characteristic, data, self.zero_s + at_s))
        self.reader.accept(SampleBatch(blocks, self.zero_s + at_s))

    def push(self, rows, stamps_s):
        self.reader.accept(self.device.receive(rows, stamps_s, self.zero_s + stamps_s[-1]))

    def mark(self, label, at_s):
        self.recording.mark_phase(label, self.recording.time_at(self.zero_s + at_s))

    def session(self):
        self.reader.accept(self.device.flush())
        return store.load(self.recording.save()).session


class _Node(SimpleNamespace):
    def child(self, name):
        return self

    def child_value(self, name):
        return self.labels[0] if self.labels and name == "label" else ""

    def next_sibling(self):
        return _Node(labels=self.labels[1:])


def lsl_stream(name, kind, fs_hz, labels=(), count=1, text=False):
    """What pylsl tells of a stream."""
    facts = {"name": name, "type": kind, "nominal_srate": fs_hz, "channel_count": max(count, len(labels))}
    facts |= {"channel_format": "text" if text else "float", "desc": _Node(labels=labels)}
    return SimpleNamespace(**{key: lambda value=value: value for key, value in facts.items()})


def lsl_recorder(path, *streams, **setup):
    """A recorder that has subscribed to one of these streams, through a stand-in for pylsl that opens no socket."""

    def inlet(info, recover):
        return SimpleNamespace(info=lambda _: info, time_correction=lambda _: 0, open_stream=lambda _: None)

    recorder = Recorder(path, "lsl", **{"port": ""} | setup)
    pylsl = SimpleNamespace(resolve_streams=lambda _: streams, cf_string="text", StreamInlet=inlet)
    with patch("acquisition.devices.lsl._pylsl", lambda: pylsl):
        recorder.device.open()
    return recorder


WAVE_DEVICES = {name: fs_hz for name, (fs_hz, _) in WIRES.items()} | {"polar": 130, "lsl": 250, "lsl chunks": 130}


def record_wave(path, name, counts, link):
    """The session that a device gives of those counts."""
    fs_hz = WAVE_DEVICES[name]
    if name in WIRES:
        recorder, taken_s = Recorder(path, name, baud=115200), np.arange(counts.size) / fs_hz * (1 + link.drift)
        flushes_s, kept = np.arange(link.burst_s, taken_s[-1], link.burst_s), link.keeps(taken_s)
        parts = np.split(np.arange(counts.size), np.searchsorted(taken_s, flushes_s))
        for part, arrived_s in zip(parts, link.arrivals_s(flushes_s), strict=False):
            recorder.serial(b"".join(wire(name, counts[k : k + 1], k) for k in part[kept[part]].tolist()), arrived_s)
    elif name == "polar":
        recorder = Recorder(path, name)
        for packet, arrived_s in zip(*link.packets(counts.size, fs_hz, H10_FRAME), strict=True):
            recorder.notify(
                DATA, ecg_frame(round(packet[-1] / fs_hz * (1 + link.drift) * 1e9), counts[packet]), arrived_s
            )
    else:
        recorder, size = lsl_recorder(path, lsl_stream("amplifier", "ECG", fs_hz)), H10_FRAME if "chunks" in name else 5
        for packet, arrived_s in zip(*link.packets(counts.size, fs_hz, size), strict=True):
            dated_back_s = arrived_s + (packet - packet[-1]) / fs_hz  # as by push_chunk
            recorder.push(
                counts[packet, None].tolist(), dated_back_s if "chunks" in name else packet / fs_hz * (1 + link.drift)
            )
    return recorder.session()


def record_intervals(path, name, reports):
    """The session that a strap, or a program that sends it over LSL, gives of (intervals in ms, arrival) pairs."""
    recorder = Recorder(path, name) if name == "strap" else lsl_recorder(path, lsl_stream("RR 0A1B", "Markers", 0))
    elapsed_ms = 0
    for rr_ms, arrived_s in reports:
        if name == "strap":
            ticks, elapsed_ms = np.rint(1.024 * np.cumsum([elapsed_ms, *rr_ms])), elapsed_ms + sum(rr_ms)
            recorder.notify(HEART_RATE, heart_rate(np.diff(ticks).astype(int)), arrived_s)
        elif len(rr_ms):
            recorder.push([[value] for value in rr_ms], [arrived_s] * len(rr_ms))
    return recorder.session()


def line_paced(wave, fs_hz, baud=9600):
    """The lines of a sketch without a timer, which reads each value as the one before is sent, and when each ends."""
    lines, ends_s, time_s = [], [], 0.0
    while (at := time_s * fs_hz) < len(wave) - 1:
        value = wave[int(at)] + at % 1 * (wave[int(at) + 1] - wave[int(at)])
        lines.append(b"!\r\n" if np.isnan(value) else b"%d\r\n" % min(max(round(value), 0), 1023))
        time_s += len(lines[-1]) * 10 / baud
        ends_s.append(time_s)
    return lines, np.array(ends_s)


def send_lines(recorder, lines, ends_s, link):
    """Pass the lines on in the link's bursts."""
    flushes_s = np.arange(link.burst_s, ends_s[-1] + link.burst_s, link.burst_s)
    edges = np.searchsorted(ends_s, np.append(0, flushes_s)).tolist()
    for start, stop, arrived_s in zip(edges, edges[1:], link.arrivals_s(flushes_s), strict=False):
        recorder.serial(b"".join(lines[start:stop]), arrived_s)
