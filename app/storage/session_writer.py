"""Writing an HDF5 session, whole or not at all."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.file_errors import os_errors_about
from app import __version__
from app.common.files import atomic_write, storable_text
from app.session.annotations import Annotations
from app.session.session import Session, Signal
from app.storage import edit_log, spare
from app.storage.hdf5_file import chunk_places, has_our_filters, open_hdf5
from app.storage.parts import INTEGRITY, ROOT, STREAMS, Part, Parts, checksum, samples_paths, write_part
from app.storage.remark_json import encode_remark
from app.storage.session_reader import FORMAT, FORMAT_VERSION, StoredSamples
from processing.arrays import Samples
from processing.time_range import as_rows

MIN_CHUNK_SAMPLES, MAX_CHUNK_SAMPLES = 1 << 10, 1 << 15
MIN_CHUNKS = 16  # of a signal, since damage costs a whole chunk
BATCH_CHUNKS = 32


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
    """The spare record and the samples come first, since a file that is cut short keeps its beginning."""
    parts = _parts(session)
    checksums = {name: checksum(part) for name, part in parts.items()}
    rows = [*(signal.samples for signal in session.signals.values()), *session.raw_by_stream.values()]
    samples = dict(zip(samples_paths(parts[STREAMS]), rows, strict=True))
    shapes = {path: _shape(row) for path, row in samples.items()}
    description = spare.describe(parts, checksums, shapes)
    no_places = bytes(spare.PLACE_BYTES * sum(shape.n_chunks for shape in shapes.values()))
    integrity = file.create_group(INTEGRITY)
    first_spare = integrity.create_dataset(spare.COPIES[0], data=spare.record(description, no_places))

    for name in ("signals", "raw") if session.raw_by_stream else ("signals",):
        file.create_group(name, track_order=True)
    for path, row in samples.items():
        _write_samples(file, path, row, shapes[path])
    for name, part in parts.items():
        if name != STREAMS:
            write_part(file, name, part, _compression)

    record = spare.record(description, b"".join(chunk_places(file[path]).tobytes() for path in samples))
    first_spare[:] = record
    integrity.create_dataset(spare.COPIES[1], data=record)
    integrity.attrs["checksums"] = np.bytes_(json.dumps(checksums))  # HDF5 checksums a text of fixed length


def _parts(session: Session) -> Parts:
    root = {"format": FORMAT, "format_version": FORMAT_VERSION, "id": session.id}
    root |= {"started_at": session.started_at.isoformat(), "software": f"Fieldbeat {__version__}"}
    parts: Parts = {
        ROOT: root | {"reviewed": int(session.annotations.reviewed)},
        STREAMS: {"signals": list(map(str, session.signals)), "raw": list(map(str, session.raw_by_stream))},
        "source@": _attributes(session.source),
    }
    for name, signal in session.signals.items():
        parts |= _signal_parts(f"signals/{name}", signal)
    if session.rr_ms is not None:
        ends = {} if session.rr_end_s is None else {"end_s": session.rr_end_s}
        parts["intervals"] = {"rr_ms": session.rr_ms, **ends}

    parts |= {f"original/{name}": part for name, part in _annotation_parts(session.original).items()}
    if found := session.original.detection:
        parts["original/beats"] = {"time_s": found.time_s, "amplitude": found.amplitude, "confidence": found.confidence}
        parts["original/beats@"] = {"detector": str(found.detector)}
        parts["original/quality"] = {"cause": found.quality.cause, "usable": found.quality.usable.astype(np.uint8)}
        parts["original/suggested"] = {"time_s": found.suggested_s, "hope": found.suggested_score}
        parts["original/ectopic"] = {"time_s": found.ectopic_s}
    remarks = [(name, remark) for name, remarks in session.remarks_by_stream.items() for remark in remarks]
    entries = [json.dumps(encode_remark(remark)) for _, remark in remarks]
    parts["remarks"] = {"signal": [storable_text(name) for name, _ in remarks], "entry": entries}
    parts["edits"] = {"entry": [edit_log.encode(entry) for entry in session.log]}

    # What the edits lead to, for other programs that read the file.
    parts |= _annotation_parts(session.annotations)
    beats = session.annotations.beats()
    flags = {"manual": beats.manual.astype(np.uint8), "ectopic": beats.ectopic.astype(np.uint8)}
    columns = {"time_s": beats.time_s, "amplitude": beats.amplitude, "confidence": beats.confidence}
    parts["beats"] = {**columns, **flags, "manual_class": beats.manual_class}
    return parts


def _signal_parts(path: str, signal: Signal) -> Parts:
    stream = signal.stream
    attributes = _attributes({"kind": str(stream.kind), "unit": stream.unit, "channel": stream.channel or ""})
    attributes |= {"fs_hz": float(signal.fs_hz), "gain": float(stream.gain), "offset": float(stream.offset)}
    rates_hz = {"nominal_fs_hz": signal.nominal_fs_hz, "measured_fs_hz": signal.measured_fs_hz}
    attributes |= {name: float(rate_hz) for name, rate_hz in rates_hz.items() if rate_hz}
    edges = np.array([gap[:2] for gap in signal.gaps], dtype=np.int64).reshape(-1, 2)
    return {
        f"{path}@": attributes,
        f"{path}/gaps": {"start": edges[:, 0], "stop": edges[:, 1], "cause": [str(gap.loss) for gap in signal.gaps]},
        f"{path}/clock": {"n_samples": signal.clock[:, 0].astype(np.int64), "host_s": signal.clock[:, 1]},
    }


def _annotation_parts(annotations: Annotations) -> Parts:
    phases, notes, ratings = annotations.phases, annotations.notes, annotations.ratings
    start_s, end_s = as_rows(phases).T
    return {
        "phases": {"label": [storable_text(phase.label) for phase in phases], "start_s": start_s, "end_s": end_s},
        "notes": {
            "time_s": np.array([note.time_s for note in notes], dtype=np.float64),
            "text": [storable_text(note.text) for note in notes],
        },
        "ratings": {
            "scale": [storable_text(rating.scale) for rating in ratings],
            "time_s": np.array([rating.time_s for rating in ratings], dtype=np.float64),
            "score": np.array([rating.score for rating in ratings], dtype=np.float64),
            "answers": [json.dumps(rating.answers) for rating in ratings],
            "scores": [json.dumps(rating.scores) for rating in ratings],
            "from_paper": np.array([rating.from_paper for rating in ratings], dtype=np.uint8),
        },
        "subject@": _attributes(annotations.subject),
        "details@": _attributes(annotations.details),
    }


def _attributes(texts: Mapping[str, str]) -> Part:
    return {storable_text(key): storable_text(value) for key, value in texts.items() if key}


def _shape(samples: Samples) -> spare.Shape:
    size = len(samples)
    chunk_size = min(max(size // MIN_CHUNKS, MIN_CHUNK_SAMPLES), MAX_CHUNK_SAMPLES, max(size, 1))
    if not isinstance(samples, StoredSamples):
        return spare.Shape(samples[:1].dtype.str, size, chunk_size)
    with open_hdf5(samples.path) as source:
        dataset = source[samples.dataset]
        return spare.Shape(dataset.dtype.str, size, dataset.chunks[0] if has_our_filters(dataset) else chunk_size)


def _write_samples(file: Any, path: str, samples: Samples, shape: spare.Shape) -> None:
    if isinstance(samples, StoredSamples):
        with open_hdf5(samples.path) as source:
            if has_our_filters(source[samples.dataset]):
                source.copy(samples.dataset, file, path)  # chunk by chunk, still compressed
                return
    dataset = file.create_dataset(path, shape.size, shape.dtype, **_compression(shape.size, shape.chunk_size))
    batch_size = BATCH_CHUNKS * shape.chunk_size
    for start in range(0, shape.size, batch_size):
        dataset[start : start + batch_size] = samples[start : start + batch_size]
    dataset.flush()  # or its last chunks would wait in a cache, and be placed behind the tables


def _compression(size: int, chunk_size: int = MAX_CHUNK_SAMPLES) -> dict[str, Any]:
    if size == 0:
        return {}
    chunks = (min(size, chunk_size),)
    return {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
