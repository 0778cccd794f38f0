"""EDF+, and BDF+, its 24-bit twin. Written here because edfio holds a whole signal in memory."""

import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.recording import PADDING
from app.analysis.nn_series import NnSeries
from app.common.names import CODE
from app.exports.events import ExportEvent, beats_of, events_of, split_utf8
from app.exports.samples import (
    BATCH_SAMPLES,
    CountScale,
    ValueRange,
    ascii_label,
    ascii_unit,
    batches,
    rounding_remarks,
)
from app.study.subjects import SEX, SEXES
from processing.arrays import Progress, sub_progress
from processing.messages import Message, UserError

FIELD_CHARS = 8  # characters for a number in the header
RECORD_S = (0.5, 10.0)
MAX_RECORD_BYTES = 60_000  # of samples; with annotations, the specification advises at most 61,440
MAX_RATE_ERROR = 1e-9  # 0.1 ms in a day
MAX_TEXT_BYTES = 250  # every record has room for the longest annotation
MAX_TRIES = 4096
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class _RecordLayout(NamedTuple):
    n_records: int
    n_samples: int  # in each
    length_s: Decimal


def write(path: Path, series: NnSeries, progress: Progress, *, bits: int) -> list[Message]:
    """Write the signal, with its events as annotations: EDF+ for 16 bits, BDF+ for 24."""
    signal, width = series.session.signal, bits // 8
    assert signal is not None
    scale, error = _scale(ValueRange.of(signal, sub_progress(progress, 0, 1, 3)), bits)
    records = _records(signal.fs_hz, len(signal), width)
    events, remarks = events_of(series) + beats_of(series), []
    if padding := records.n_records * records.n_samples - len(signal):
        events.append(ExportEvent(len(signal) / signal.fs_hz, (len(signal) + padding) / signal.fs_hz, "bad", PADDING))
        remarks.append(Message("Samples added to fill its last record, and marked so: {count}.", count=padding))
    remarks += rounding_remarks(error, scale, signal.stream)
    room, annotations = _annotations(events, records, width)
    without_gaps = replace(signal, gaps=())  # EDF has no value for "missing"
    step = records.n_samples * (BATCH_SAMPLES // records.n_samples)
    with path.open("wb") as file:
        file.write(_header(series, scale, records, room // width, bits))
        for part in batches(len(signal), sub_progress(progress, 1, 3, 3), step):
            counts = scale.counts(without_gaps[part])
            counts = np.pad(counts, (0, -counts.size % records.n_samples), "edge")
            for record in counts.view(np.uint8).reshape(-1, records.n_samples, 4)[:, :, :width]:
                file.write(record.tobytes() + next(annotations))
    return remarks


def _records(fs_hz: float, n_samples: int, width: int) -> _RecordLayout:
    """The best size of record. EDF stores a rate as samples over length, so only some sizes give it without drift."""

    def length_s(size: int) -> Decimal:
        return Decimal(f"{size / fs_hz:.6f}"[:FIELD_CHARS])

    def cost(size: int) -> tuple[float, int, float]:
        error = abs(size / float(length_s(size)) / fs_hz - 1)
        return error and max(error, MAX_RATE_ERROR), -n_samples % size, abs(math.log(size / fs_hz))

    max_size = min(int(RECORD_S[1] * fs_hz), MAX_RECORD_BYTES // width)
    size = min(range(min(math.ceil(RECORD_S[0] * fs_hz), max_size // 2), max_size + 1), key=cost)
    return _RecordLayout(math.ceil(n_samples / size), size, length_s(size).normalize())


def _scale(extent: ValueRange, bits: int) -> tuple[CountScale, float]:
    """The scale to store, and how far a value that is read back may be off. EDF stores its two ends, in few digits."""
    lowest, highest = -(1 << bits - 1), (1 << bits - 1) - 1
    if exact := extent.exact_scale(lowest, highest):

        def error(count: int) -> float:
            return max(abs(float(_header_number(exact.value(count))) - exact.value(count)), 1e-7 * abs(exact.gain))

        below, above = range(min(exact.low, highest - 1), lowest - 1, -1), range(exact.high, highest + 1)
        low = min([lowest, *below[:MAX_TRIES]], key=error)
        high = min([highest, *(count for count in above[:MAX_TRIES] if count > low)], key=error)
        worst = max(error(low), error(high))
        if worst < abs(exact.gain) / 2:
            return exact._replace(low=low, high=high), worst
    minimum = float(_header_number(extent.minimum, ROUND_FLOOR))
    maximum = float(_header_number(extent.maximum, ROUND_CEILING))
    if maximum <= minimum:
        maximum = float(_header_number(minimum + abs(minimum) + 1, ROUND_CEILING))
    scale = CountScale.spanning(minimum, maximum, lowest, highest)
    return scale, scale.gain / 2


def _header_number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    for digits in range(FIELD_CHARS, 0, -1):
        rounded = Context(digits, rounding).create_decimal(repr(value)).normalize()
        for text in (f"{rounded:f}", f"{rounded:E}"):
            if len(text) <= FIELD_CHARS:
                return text
    raise UserError("A sample of {value:g} cannot be written to EDF. Export it as CSV.", value=value)


def _annotations(events: list[ExportEvent], records: _RecordLayout, width: int) -> tuple[int, Iterator[bytes]]:
    """The room for them in a record, and each record's bytes. An annotation may stand in any record."""
    waiting = deque(entry for event in sorted(events, key=lambda event: event.start_s) for entry in _entries(event))
    sizes = [len(entry) for entry in waiting]
    stamp_bytes = len(f"+{records.n_records * records.length_s:.6f}") + 3
    room = stamp_bytes + math.ceil(sum(sizes) / records.n_records) + max(sizes, default=0)
    room += -room % width

    def filled() -> Iterator[bytes]:
        for number in range(records.n_records):
            content = f"+{number * records.length_s:f}\x14\x14\0".encode()
            while waiting and len(content) + len(waiting[0]) <= room:
                content += waiting.popleft()
            yield content.ljust(room, b"\0")

    return room, filled()


def _entries(event: ExportEvent) -> list[bytes]:
    text = f"beat {event.text}".removesuffix(" normal") if event.kind == "beat" else event.text
    duration = f"\x15{event.duration_s:.6f}" if event.duration_s > 0 else ""
    return [f"{event.start_s:+.6f}{duration}\x14{piece}\x14\0".encode() for piece in split_utf8(text, MAX_TEXT_BYTES)]


def _header(series: NnSeries, scale: CountScale, records: _RecordLayout, room_samples: int, bits: int) -> bytes:
    session, subject, name = series.session, series.annotations.subject, "EDF" if bits == 16 else "BDF"
    start, top = session.started_at, 1 << bits - 1
    is_dated = session.has_start_time and 1985 <= start.year <= 2084  # the years that two digits stand for
    code = re.sub(r"[^!-~]+", "_", subject.get(CODE, "")).strip("_")[:64] or "X"
    date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}" if is_dated else "X"
    file_fields = [
        ("0" if bits == 16 else "\xffBIOSEMI", 8),
        (f"{code} {subject[SEX] if subject.get(SEX) in SEXES else 'X'} X X", 80),
        (f"Startdate {date} X X Fieldbeat{' simulated' if session.simulated else ''}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if is_dated else "01.01.8500.00.00", 16),
        (3 * 256, 8),
        (f"{name}+C", 44),
        (records.n_records, 8),
        (f"{records.length_s:f}", 8),
        (2, 4),
    ]
    signal_fields = [  # for the signal, for the annotations, and the size of each
        (ascii_label(session.stream), f"{name} Annotations", 16),
        ("", "", 80),
        (ascii_unit(session.stream), "", 8),
        (_header_number(scale.value(scale.low)), -1, 8),
        (_header_number(scale.value(scale.high)), 1, 8),
        (scale.low, -top, 8),
        (scale.high, top - 1, 8),
        ("", "", 80),
        (records.n_samples, room_samples, 8),
        ("", "", 32),
    ]
    fields = file_fields + [(value, size) for *values, size in signal_fields for value in values]
    return "".join(str(value)[:size].ljust(size) for value, size in fields).encode("latin-1")
