"""EDF, EDF+ and BDF (Kemp and Olivan 2003, doi:10.1016/S1388-2457(03)00123-8).

The records are read here, some at a time: edfio maps or loads a file whole, and cannot place those of one with pauses.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import parsing
from acquisition.importers import gaps
from acquisition.importers.channels import choose_wave, unique_names, wave_kind_of
from acquisition.importers.edf_clock import RecordClock
from acquisition.importers.limits import MAX_INTERVALS, MAX_MARKERS, check_channels
from acquisition.importers.source_file import PREVIEW_SAMPLES, SourceFile
from acquisition.importers.spool import Spool
from acquisition.importers.text_file import decode_text
from acquisition.recording import PADDING, Gap, LabelledBeats, Marker, ReadOptions, Recording
from processing.arrays import Floats, Ints
from processing.messages import Message, UserError

BLOCK = 256  # bytes of the header for the file, and for each signal
SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
CHUNK_BYTES = 1 << 22
ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_BEAT = re.compile(r"beat( (ectopic|extra|missed|long|short))?")  # as Fieldbeat exports them
_LIST = re.compile(rb"([+-]\d{1,9}(?:\.\d*)?)(?:\x15(\d{1,9}(?:\.\d*)?))?\x14([^\x00]*)")  # onset, duration, texts


class _Signal(NamedTuple):
    label: str
    sensor: str
    unit: str
    ranges: tuple[str, ...]  # physical minimum and maximum, digital minimum and maximum
    per_record: int  # samples
    place: slice  # of their bytes


class _Header(NamedTuple):
    signals: list[_Signal]  # those that have samples
    size: int  # bytes
    width: int  # bytes a sample
    record_bytes: int
    records: int  # that are whole
    missing_records: int
    record_s: float
    has_pauses: bool
    started_at: datetime | None


def recognises(source: SourceFile) -> bool:
    head = source.head
    return head.startswith(b"\xffBIOSEMI") or re.match(rb"0[ \0]{7}[^\r\n]*\Z", head[:BLOCK]) is not None


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read one signal, with its annotations and triggers as markers and beats."""
    with parsing("EDF"):
        header = _read_header(source)
        waves = [signal for signal in header.signals if signal.label not in ANNOTATIONS]
        if not waves:
            raise UserError("this EDF+ file holds annotations, but no signal. Open the recording that they belong to.")
        names = unique_names([wave.label for wave in waves])
        rates_hz = [wave.per_record / header.record_s for wave in waves]
        kinds = [wave_kind_of(w.label, hz) or wave_kind_of(w.sensor, hz) for w, hz in zip(waves, rates_hz, strict=True)]
        choice = choose_wave(names, kinds, options)
        signal = waves[choice.position]
        fs_hz = float(f"{rates_hz[choice.position]:.9g}")
        scale = _scale(signal)
        stream = choice.stream(fs_hz, signal.unit, *scale) if scale else choice.stream(fs_hz, "count")
    clock = RecordClock(header.record_s, signal.per_record, header.has_pauses)
    reader = _RecordReader(header, signal, clock)
    samples, pauses = gaps.fill(reader.samples(source, options))
    markers = sorted(reader.markers, key=lambda marker: marker.start_s)
    pauses = _cut_padding(samples, pauses, markers, fs_hz)
    remarks = clock.remarks()
    if header.missing_records:
        template = "The file is cut short: {seconds:g} s are missing at its end. Copy it again if you can."
        remarks.append(Message(template, seconds=header.missing_records * header.record_s))
    if scale is None:
        remarks.append(Message("Its signal has no valid scale, so it is read in counts. Beats need no scale."))
    time_s, is_ectopic = np.array(sorted(reader.beats)).reshape(-1, 2).T
    beats = LabelledBeats(time_s, is_ectopic > 0) if time_s.size else None
    started_at = header.started_at and header.started_at + timedelta(seconds=reader.zero_s or 0)
    recording = Recording(stream, samples, pauses, tuple(markers), started_at, beats=beats, remarks=tuple(remarks))
    return choice.add_to(recording)


def _scale(signal: _Signal) -> tuple[float, float] | None:
    """The gain and the offset; None if a range is empty or unreadable."""
    try:
        low, high, digital_min, digital_max = (float(text.replace(",", ".")) for text in signal.ranges)
        gain = (high - low) / (digital_max - digital_min)
    except (ValueError, ZeroDivisionError):
        return None
    offset = low - gain * digital_min
    return (gain, offset) if gain and math.isfinite(offset) else None


def _cut_padding(samples: Spool, pauses: tuple[Gap, ...], markers: list[Marker], fs_hz: float) -> tuple[Gap, ...]:
    """Cut off the samples that only fill the last record, and return the pauses that remain."""
    for label, start_s, duration_s in markers:
        if label == PADDING and start_s > 0 and (start_s + duration_s) * fs_hz > len(samples) - 1:
            samples.cut(round(start_s * fs_hz))
    return tuple(pause._replace(stop=min(pause.stop, len(samples))) for pause in pauses if pause.start < len(samples))


def _read_header(source: SourceFile) -> _Header:
    head = source.head
    width = 3 if head.startswith(b"\xff") else 2
    count = int(decode_text(head[252:256]))
    check_channels(count)
    header_bytes = BLOCK * (count + 1)
    with source.path.open("rb") as file:
        block = file.read(header_bytes)[BLOCK:]
    starts = accumulate((count * size for size in SIGNAL_FIELDS), initial=0)
    columns = zip(starts, SIGNAL_FIELDS, strict=False)
    fields = [[decode_text(block[start + k * size :][:size]) for k in range(count)] for start, size in columns]
    signals, reached = [], 0
    for number, (label, sensor, unit, *ranges, _, samples, _) in enumerate(zip(*fields, strict=True), 1):
        if int(samples) < 0:
            raise ValueError("a signal has a negative number of samples")
        if int(samples) == 0:
            continue
        place = slice(reached, reached + width * int(samples))
        reached = place.stop
        signals.append(_Signal(label or f"signal {number}", sensor, unit, tuple(ranges), int(samples), place))
    if not signals:
        raise UserError("it holds no samples.")
    held, rest = divmod(max(source.path.stat().st_size - header_bytes, 0), reached)
    claimed = int(decode_text(head[236:244]))
    if claimed <= 0:  # a recorder that was not closed never wrote the number
        claimed = held + (rest > 0)
    if held == 0 and claimed:
        raise UserError("this EDF file is cut short: it holds no whole record. Copy it again.")
    records = min(held, claimed)
    record_s = float(decode_text(head[244:252]).replace(",", "."))
    has_pauses = head[195:197] == b"+D"
    missing = claimed - records
    return _Header(signals, header_bytes, width, reached, records, missing, record_s, has_pauses, _started_at(head))


def _started_at(head: bytes) -> datetime | None:
    if head[88:168].startswith(b"Startdate X"):  # made anonymous
        return None
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", head[168:176] + b" " + head[176:184]))
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None


@dataclass
class _RecordReader:
    header: _Header
    signal: _Signal
    clock: RecordClock
    markers: list[Marker] = field(default_factory=list)
    beats: list[tuple[float, bool]] = field(default_factory=list)
    zero_s: float | None = None  # when the first record begins
    trigger: int | None = None

    def samples(self, source: SourceFile, options: ReadOptions) -> Iterator[NDArray[Any]]:
        header = self.header
        per_chunk = max(CHUNK_BYTES // header.record_bytes, 1)
        with source.path.open("rb") as file:
            file.seek(header.size)
            for done in range(0, header.records, per_chunk):
                source.progress(done / header.records)
                content = file.read(min(per_chunk, header.records - done) * header.record_bytes)
                records = np.frombuffer(content, np.uint8).reshape(-1, header.record_bytes)
                reached = self.clock.count
                starts = self.clock.starts(self._read_annotations(records))
                self._read_triggers(records, starts)
                yield from _with_pauses(self._counts(records, self.signal), starts - reached)
                if options.preview and self.clock.count > PREVIEW_SAMPLES:
                    return

    def _counts(self, records: NDArray[np.uint8], signal: _Signal) -> NDArray[Any]:
        """A signal's digital values, with a row for each record."""
        content = np.ascontiguousarray(records[:, signal.place])
        if self.header.width == 2:
            return content.view("<i2")
        widened = np.pad(content.reshape(len(records), -1, 3), ((0, 0), (0, 0), (1, 0)))
        return np.asarray(widened.view("<i4")[..., 0] >> 8)

    def _read_annotations(self, records: NDArray[np.uint8]) -> Floats:
        """Collect the annotations, and return each record's onset, which is that of its first annotation, or NaN."""
        places = [signal.place for signal in self.header.signals if signal.label in ANNOTATIONS]
        onsets_s = np.full(len(records), np.nan)
        for number, record in enumerate(records if places else ()):
            lists = _LIST.findall(b"\0".join(record[place].tobytes() for place in places))
            keeps_time = bool(lists) and not lists[0][2].partition(b"\x14")[0]  # such an annotation has no text
            if self.zero_s is None:
                self.zero_s = float(lists[0][0]) if keeps_time else 0.0
            if keeps_time or (lists and self.header.has_pauses):
                onsets_s[number] = float(lists[0][0]) - self.zero_s
            for onset, duration, texts in lists:
                for label in filter(None, map(decode_text, texts.split(b"\x14"))):
                    self._add_marker(Marker(label, float(onset) - self.zero_s, float(duration or 0)))
        return onsets_s

    def _add_marker(self, marker: Marker) -> None:
        if _BEAT.fullmatch(marker.label) and len(self.beats) < MAX_INTERVALS:
            self.beats.append((marker.start_s, marker.label.endswith("ectopic")))
        elif len(self.markers) <= MAX_MARKERS:
            self.markers.append(marker)

    def _read_triggers(self, records: NDArray[np.uint8], starts: Ints) -> None:
        """Collect BioSemi's triggers, which are in the lower 16 bits of the channel Status."""
        status = next((signal for signal in self.header.signals if signal.label == "Status"), None)
        if status is None or self.header.width == 2 or len(self.markers) > MAX_MARKERS:
            return
        codes = self._counts(records, status).ravel() & 0xFFFF
        changes = np.diff(codes, prepend=codes[0] if self.trigger is None else self.trigger) != 0
        for at in np.flatnonzero(changes & (codes > 0))[: MAX_MARKERS + 1].tolist():
            record, within = divmod(at, status.per_record)
            time_s = (int(starts[record]) / self.signal.per_record + within / status.per_record) * self.header.record_s
            self._add_marker(Marker(f"trigger {codes[at]}", time_s))
        self.trigger = codes[-1]


def _with_pauses(counts: NDArray[Any], starts: Ints) -> Iterator[NDArray[Any]]:
    """The samples of records that begin at these sample numbers, with NaN between them."""
    per_record = counts.shape[1]
    lost = np.diff(starts, prepend=-per_record) - per_record
    first = 0
    for record in np.flatnonzero(lost).tolist():
        yield counts[first:record].ravel()
        yield from gaps.nan_chunks(int(lost[record]))
        first = record
    yield counts[first:].ravel()
