"""Reading an HDF5 session. Only the skeleton is required; every other part may be absent."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.recording import Gap
from acquisition.stream import Kind, Loss, Stream
from app.common.format_version import check_version
from app.session.annotations import Annotations, Note, Phase, Rating
from app.session.session import Session, Signal
from app.storage import edit_log
from app.storage.hdf5_file import damage_error, open_hdf5, read_rows
from app.storage.migrations import from_version_1
from app.storage.parts import (
    RESULTS,
    ROOT,
    STREAMS,
    Part,
    Parts,
    group_at,
    is_whole,
    layout,
    part_title,
    read_checksums,
    read_part,
    read_streams,
    samples_paths,
)
from app.storage.remark_json import decode_remark
from processing.arrays import Samples
from processing.beats.detection import Detection, Quality
from processing.messages import Message, UserError, join_with_commas

FORMAT = "fieldbeat-session"
FORMAT_VERSION = 2


@dataclass(frozen=True)
class StoredSamples:
    """Samples that are read on demand. The file is open only meanwhile, as Windows cannot replace an open file."""

    path: Path
    dataset: str
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        with open_hdf5(self.path) as file:
            return read_rows(file[self.dataset], part)


def read_session_file(path: Path, *, check_results: bool = False) -> Session:
    """The session in an HDF5 file, without what its journal may hold. Samples are tested only as they are read.

    `check_results` also tests the parts that are written for other programs.
    """
    with open_hdf5(path) as file:
        parts = {ROOT: read_part(file, ROOT, layout([])[ROOT])}
        _check_format(path, parts[ROOT])
        parts[STREAMS] = read_streams(file)
        has_original = group_at(file, "original") is not None
        for name, keys in layout(parts[STREAMS]["signals"]).items():
            if name not in parts and (name not in RESULTS or check_results or not has_original):
                parts[name] = read_part(file, name, keys)
        _check_parts(path, parts, read_checksums(file))
        if not has_original:
            parts |= {f"original/{name}": parts[name] for name in RESULTS}
        samples = {name: _stored_samples(path, file, name) for name in samples_paths(parts[STREAMS])}
        return session_from(parts, samples)


def session_from(parts: Parts, samples: Mapping[str, Samples]) -> Session:
    """The session that these parts and samples make. The samples are by the path of their dataset."""
    root, intervals = parts[ROOT], parts.get("intervals", {})
    signals = {name: _signal(parts, name, samples[f"signals/{name}/samples"]) for name in parts[STREAMS]["signals"]}
    if not signals and not intervals:
        raise UserError("the session holds neither a signal nor intervals.")
    session = Session(
        id=str(root["id"]),
        started_at=datetime.fromisoformat(root["started_at"]),
        source=_texts(parts, "source@"),
        signals=signals,
        rr_ms=np.asarray(intervals["rr_ms"], dtype=np.float64) if intervals else None,
        original=_original(parts),
        log=tuple(edit_log.decode(text) for (text,) in _rows(parts, "edits", "entry")),
        rr_end_s=intervals.get("end_s"),
        remarks_by_stream=_remarks(parts),
        raw_by_stream={name: samples[f"raw/{name}"] for name in parts[STREAMS]["raw"]},
    )
    return from_version_1(session) if str(root["format_version"]) == "1" else session


def _check_format(path: Path, root: Part) -> None:
    if root.get("format") == FORMAT:
        check_version(path, root.get("format_version"), FORMAT_VERSION)
    elif str(root.get("software")).startswith("Fieldbeat "):
        raise damage_error(path)
    else:
        raise UserError("an HDF5 file, but not a Fieldbeat session. Export it as EDF or CSV from its own program.")


def _check_parts(path: Path, parts: Parts, checksums: Mapping[str, int] | None) -> None:
    titles = dict.fromkeys(part_title(name) for name, part in parts.items() if not is_whole(name, part, checksums))
    if titles:
        problem = Message(
            "the file is damaged, or another program has changed it (in: {parts}).", parts=join_with_commas(titles)
        )
        raise damage_error(path, problem)


def _stored_samples(path: Path, file: Any, name: str) -> StoredSamples:
    dataset = file[name]
    if dataset.ndim != 1 or dataset.dtype.kind not in "iuf":
        raise UserError("its samples are not one row of numbers.")
    return StoredSamples(path, name, len(dataset))


def _signal(parts: Parts, name: str, samples: Samples) -> Signal:
    attributes, clock = parts[f"signals/{name}@"], parts.get(f"signals/{name}/clock")
    stream = Stream(
        kind=Kind(attributes["kind"]),
        fs_hz=float(attributes["fs_hz"]),
        channel=str(attributes.get("channel") or name),
        unit=str(attributes.get("unit", "")),
        gain=float(attributes.get("gain", 1)),
        offset=float(attributes.get("offset", 0)),
    )
    rows = _rows(parts, f"signals/{name}/gaps", "start", "stop", "cause")
    gaps = tuple(Gap(start, stop, Loss(cause)) for start, stop, cause in rows)
    arrivals = np.column_stack([clock["n_samples"], clock["host_s"]]) if clock else np.empty((0, 2))
    rates_hz = (float(attributes[key]) if key in attributes else None for key in ("nominal_fs_hz", "measured_fs_hz"))
    return Signal(stream, samples, gaps, arrivals, *rates_hz)


def _remarks(parts: Parts) -> dict[str, tuple[Message, ...]]:
    remarks: dict[str, tuple[Message, ...]] = {}
    for name, entry in _rows(parts, "remarks", "signal", "entry"):
        remarks[name] = (*remarks.get(name, ()), decode_remark(json.loads(entry)))
    return remarks


def _original(parts: Parts) -> Annotations:
    ratings = _rows(parts, "original/ratings", "scale", "time_s", "answers", "scores", "from_paper")
    return Annotations(
        detection=_detection(parts) if parts.get("original/quality") else None,
        phases=tuple(Phase(*row) for row in _rows(parts, "original/phases", "label", "start_s", "end_s")),
        notes=tuple(Note(*row) for row in _rows(parts, "original/notes", "time_s", "text")),
        ratings=tuple(
            Rating(scale, time_s, tuple(json.loads(answers)), json.loads(scores), bool(from_paper))
            for scale, time_s, answers, scores, from_paper in ratings
        ),
        subject=_texts(parts, "original/subject@"),
        details=_texts(parts, "original/details@"),
    )


def _detection(parts: Parts) -> Detection:
    beats, seconds, suggested = (parts[f"original/{name}"] for name in ("beats", "quality", "suggested"))
    return Detection(
        parts["original/beats@"]["detector"],
        beats["time_s"],
        beats["amplitude"],
        beats["confidence"],
        Quality(seconds["cause"], seconds["usable"] > 0),
        suggested["time_s"],
        suggested["hope"],
        parts.get("original/ectopic", {}).get("time_s", np.empty(0)),
    )


def _rows(parts: Parts, table: str, *names: str) -> Iterator[tuple[Any, ...]]:
    columns = [parts[table][name] for name in names] if parts.get(table) else []
    return zip(*(column if isinstance(column, list) else column.tolist() for column in columns), strict=True)


def _texts(parts: Parts, name: str) -> dict[str, str]:
    return {key: str(value) for key, value in parts.get(name, {}).items()}
