"""A WFDB record. The library writes its annotations, but not its signal, which it would hold whole in memory."""

import json
import re
import zlib
from pathlib import Path

import numpy as np

from app.analysis.nn_series import NnSeries
from app.exports.events import events_of, split_utf8
from app.exports.samples import CountScale, ValueRange, ascii_label, ascii_unit, batches, rounding_remarks
from app.session.session import Signal
from processing.arrays import Progress, sub_progress
from processing.beats.classes import BeatClass
from processing.messages import Message

MAX_TEXT_BYTES = 254
SYMBOLS = {BeatClass.NORMAL: "N", BeatClass.VENTRICULAR: "V", BeatClass.SUPRAVENTRICULAR: "S", BeatClass.UNKNOWN: "Q"}
COMMENT, ONSET, END = '"', "(", ")"
NO_UNIT = "NU"  # without any, readers take it for mV


def write(path: Path, series: NnSeries, progress: Progress) -> list[Message]:
    """Write the header, the signal file and the annotation file."""
    signal = series.session.signal
    assert signal is not None
    name, remarks = _record_name(path.stem), []
    if name != path.stem:
        template = "A WFDB header cannot hold the name {name}, so the signal file is {file}. Keep the files together."
        remarks.append(Message(template, name=path.stem, file=f"{name}.dat"))
    scale, bits, error = _scale(ValueRange.of(signal, sub_progress(progress, 0, 1, 4)))
    baseline = round(-scale.offset / scale.gain)  # the format allows only a whole count
    remarks += rounding_remarks(error + abs(scale.value(baseline)), scale, signal.stream)
    first, checksum = _write_signal(path.with_name(f"{name}.dat"), signal, scale, bits, sub_progress(progress, 1, 3, 4))
    start = f" {series.session.started_at:%H:%M:%S %d/%m/%Y}" if series.session.has_start_time else ""
    gain = f"{1 / scale.gain:.15g}({baseline})/{ascii_unit(signal.stream) or NO_UNIT}"
    fields = {**series.annotations.subject, **series.annotations.details}
    lines = [
        f"{name} 1 {signal.fs_hz:.15g} {len(signal)}{start}",
        f"{name}.dat {bits} {gain} {bits} 0 {first} {checksum} 0 {ascii_label(signal.stream)}",
    ]
    if series.session.simulated:
        lines.append("# simulated")
    lines += [f"# {json.dumps(f'{key}: {value}')[1:-1]}"[:MAX_TEXT_BYTES] for key, value in fields.items()]
    path.with_suffix(".hea").write_bytes("".join(f"{line}\n" for line in lines).encode("ascii"))
    _write_annotations(path.with_suffix(".atr"), name, series, signal)
    return remarks


def _record_name(stem: str) -> str:
    """A name that WFDB allows. A checksum keeps apart two names that differ only in the characters dropped."""
    allowed = "_".join(re.findall(r"[A-Za-z0-9_-]+", stem))
    return stem if allowed == stem else f"{allowed or 'record'}_{zlib.crc32(ascii(stem).encode()):08x}"


def _scale(extent: ValueRange) -> tuple[CountScale, int, float]:
    """The scale, its bits, and the largest rounding error. The lowest count is kept for "missing"."""
    for bits in (16, 32):
        highest = (1 << bits - 1) - 1
        scale = extent.exact_scale(-highest, highest)
        if scale and abs(scale.offset / scale.gain) < 1 << 31:
            return scale, bits, 0.0
    peak = max(-extent.minimum, extent.maximum) or 1.0
    return CountScale(peak / highest, 0.0, -highest, highest), bits, peak / highest / 2


def _write_signal(path: Path, signal: Signal, scale: CountScale, bits: int, progress: Progress) -> tuple[int, int]:
    """Write the samples, and return the first count and the checksum."""
    first, total = 0, 0
    with path.open("xb") as file:
        for part in batches(len(signal), progress):
            values = signal[part]
            counts = np.where(np.isfinite(values), scale.counts(values), -(1 << bits - 1)).astype(f"<i{bits // 8}")
            file.write(counts.tobytes())
            total += int(counts.sum(dtype=np.int64))
            if part.start == 0:
                first = int(counts[0])
    return first, (total + (1 << 15)) % (1 << 16) - (1 << 15)


def _write_annotations(path: Path, name: str, series: NnSeries, signal: Signal) -> None:
    import wfdb

    def sample_at(time_s: float) -> int:
        return min(max(round(time_s * signal.fs_hz), 0), len(signal))

    beats = zip(series.beats.time_s.tolist(), series.classes.tolist(), strict=True)
    rows = [(min(sample_at(time_s), len(signal) - 1), SYMBOLS[beat_class], "") for time_s, beat_class in beats]
    for event in events_of(series):
        # The library writes a byte for each character, so it is handed UTF-8 byte by byte.
        texts = [piece.encode().decode("latin-1") for piece in split_utf8(event.text, MAX_TEXT_BYTES)]
        if event.duration_s > 0:
            rows += [(sample_at(event.start_s), ONSET, texts[0]), (sample_at(event.end_s), END, texts[0])]
        else:  # a comment on sample 0 would be taken for a setting of the file
            rows += [(max(sample_at(event.start_s), 1), COMMENT, text) for text in texts]
    if rows:
        samples, symbols, notes = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
        wfdb.wrann(name, "atr", np.array(samples), list(symbols), aux_note=list(notes), write_dir=str(path.parent))
        path.with_name(f"{name}.atr").rename(path)
