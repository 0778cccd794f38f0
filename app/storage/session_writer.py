"""Writing an HDF5 session, whole or not at all."""

import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import os_errors_about
from app import __version__
from app.common.files import atomic_write, storable_text
from app.session.annotations import Annotations
from app.session.session import Session, Signal
from app.storage import edit_log
from app.storage.remark_json import encode_remark
from app.storage.session_reader import FORMAT, FORMAT_VERSION, StoredSamples, open_hdf5
from processing.arrays import Samples
from processing.time_range import as_rows

CHUNK_SAMPLES = 1 << 15
BATCH_SAMPLES = 32 * CHUNK_SAMPLES


class _DeferredErrorFile(io.FileIO):
    """A file that keeps a write error in `error` and hides it from HDF5, which can crash on a full disk."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def write_session_file(path: Path, session: Session) -> None:
    """Write the session. The caller holds its lock, and has made sure that no other file is replaced."""
    import h5py

    with (
        os_errors_about(path, writing=True),
        atomic_write(path) as temporary,
        _DeferredErrorFile(temporary, "w+") as raw,
    ):
        try:
            # The 1.8 layout checksums the file's own structure, and MATLAB and R read it.
            with h5py.File(raw, "w", libver=("v108", "v108"), track_order=True) as file:
                _write_session(file, session)
        except Exception:
            if raw.error is None:
                raise
        if raw.error:
            raise raw.error


def _write_session(file: Any, session: Session) -> None:
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, id=session.id)
    file.attrs.update(started_at=session.started_at.isoformat(), software=f"Fieldbeat {__version__}")
    _write_texts(file, "source", session.source)
    signals = file.create_group("signals", track_order=True)
    for name, signal in session.signals.items():
        _write_signal(signals.create_group(name), signal)
    if session.rr_ms is not None:
        ends = {} if session.rr_end_s is None else {"end_s": session.rr_end_s}
        _write_table(file, "intervals", rr_ms=session.rr_ms, **ends)

    for name, samples in session.raw_by_stream.items():
        _write_samples(file.require_group("raw"), name, samples)
    original = file.create_group("original")
    _write_annotations(original, session.original)
    if found := session.original.detection:
        _write_table(original, "beats", time_s=found.time_s, amplitude=found.amplitude, confidence=found.confidence)
        _write_table(original, "quality", cause=found.quality.cause, usable=found.quality.usable.astype(np.uint8))
        _write_table(original, "suggested", time_s=found.suggested_s, hope=found.suggested_score)
        _write_table(original, "ectopic", time_s=found.ectopic_s)
        original["beats"].attrs["detector"] = found.detector
    remarks = [(name, remark) for name, remarks in session.remarks_by_stream.items() for remark in remarks]
    entries = [json.dumps(encode_remark(remark)) for _, remark in remarks]
    _write_table(file, "remarks", signal=[name for name, _ in remarks], entry=entries)
    _write_table(file, "edits", entry=[edit_log.encode(entry) for entry in session.log])

    # What the edits lead to, for other programs that read the file.
    _write_annotations(file, session.annotations)
    file.attrs["reviewed"] = int(session.annotations.reviewed)
    beats = session.annotations.beats()
    flags = {"manual": beats.manual.astype(np.uint8), "ectopic": beats.ectopic.astype(np.uint8)}
    columns = {"time_s": beats.time_s, "amplitude": beats.amplitude, "confidence": beats.confidence}
    _write_table(file, "beats", **columns, **flags, manual_class=beats.manual_class)


def _write_signal(group: Any, signal: Signal) -> None:
    stream = signal.stream
    group.attrs.update(kind=str(stream.kind), fs_hz=float(signal.fs_hz), gain=stream.gain, offset=stream.offset)
    group.attrs.update(unit=storable_text(stream.unit), channel=storable_text(stream.channel or ""))
    rates_hz = {"nominal_fs_hz": signal.nominal_fs_hz, "measured_fs_hz": signal.measured_fs_hz}
    group.attrs.update({name: rate_hz for name, rate_hz in rates_hz.items() if rate_hz})
    _write_samples(group, "samples", signal.samples)
    edges = np.array([gap[:2] for gap in signal.gaps], dtype=np.int64).reshape(-1, 2)
    _write_table(group, "gaps", start=edges[:, 0], stop=edges[:, 1], cause=[str(gap.loss) for gap in signal.gaps])
    _write_table(group, "clock", n_samples=signal.clock[:, 0].astype(np.int64), host_s=signal.clock[:, 1])


def _write_samples(group: Any, name: str, samples: Samples) -> None:
    if isinstance(samples, StoredSamples):
        with open_hdf5(samples.path) as source:
            source.copy(samples.dataset, group, name)  # chunk by chunk, still compressed
    else:
        dataset = group.create_dataset(name, len(samples), samples[:1].dtype, **_compression(len(samples)))
        for start in range(0, len(samples), BATCH_SAMPLES):
            dataset[start : start + BATCH_SAMPLES] = samples[start : start + BATCH_SAMPLES]


def _write_annotations(group: Any, annotations: Annotations) -> None:
    phases, notes, ratings = annotations.phases, annotations.notes, annotations.ratings
    start_s, end_s = as_rows(phases).T
    _write_table(group, "phases", label=[phase.label for phase in phases], start_s=start_s, end_s=end_s)
    time_s = np.array([note.time_s for note in notes], dtype=np.float64)
    _write_table(group, "notes", time_s=time_s, text=[note.text for note in notes])
    _write_table(
        group,
        "ratings",
        scale=[rating.scale for rating in ratings],
        time_s=np.array([rating.time_s for rating in ratings], dtype=np.float64),
        score=np.array([rating.score for rating in ratings], dtype=np.float64),
        answers=[json.dumps(rating.answers) for rating in ratings],
        scores=[json.dumps(rating.scores) for rating in ratings],
        from_paper=np.array([rating.from_paper for rating in ratings], dtype=np.uint8),
    )
    _write_texts(group, "subject", annotations.subject)
    _write_texts(group, "details", annotations.details)


def _write_table(parent: Any, name: str, **columns: NDArray[Any] | Sequence[str]) -> None:
    import h5py

    group = parent.create_group(name)
    for key, column in columns.items():
        if isinstance(column, np.ndarray):
            group.create_dataset(key, data=column, **_compression(column.size))
        else:
            texts = np.array([storable_text(text) for text in column], dtype=h5py.string_dtype())
            group.create_dataset(key, data=texts)


def _write_texts(parent: Any, name: str, texts: Mapping[str, str]) -> None:
    group = parent.create_group(name, track_order=True)
    group.attrs.update({storable_text(key): storable_text(value) for key, value in texts.items() if key})


def _compression(size: int) -> dict[str, Any]:
    if size == 0:
        return {}
    chunks = (min(size, CHUNK_SAMPLES),)
    return {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
