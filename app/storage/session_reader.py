"""Reading an HDF5 session. Only the skeleton is required; every other part may be absent."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import file_error, os_errors_about
from acquisition.importers import hdf5
from acquisition.recording import Gap
from acquisition.stream import Kind, Loss, Stream
from app.common.format_version import check_version
from app.session.annotations import Annotations, Note, Phase, Rating
from app.session.session import Session, Signal
from app.storage import edit_log
from app.storage.migrations import from_version_1
from app.storage.remark_json import decode_remark
from processing.beats.detection import Detection, Quality
from processing.messages import Message, UserError

FORMAT = "fieldbeat-session"
FORMAT_VERSION = 2


def is_hdf5(path: Path) -> bool:
    with os_errors_about(path, writing=False), path.open("rb") as file:
        return file.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    """Open an HDF5 file for reading. Any failure inside the block becomes a UserError that names the file."""
    import h5py

    if not is_hdf5(path):
        raise UserError("{path}: not a Fieldbeat session: it is empty, damaged or of another kind.", path=path)
    try:
        # Through a Python file HDF5 takes no lock of its own; none is needed, as a session is never written in place.
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            yield file
    except UserError as error:
        raise (error if "path" in error.message.values else file_error(path, error)) from None
    except Exception as error:  # damaged bytes can make h5py raise anything
        logging.getLogger(__name__).info("Reading %s failed", path, exc_info=True)
        raise UserError(
            "{path}: the file is damaged or cut short. Copy it again from where it was recorded.", path=path
        ) from error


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
            return np.asarray(file[self.dataset][part])


def read_session_file(path: Path) -> Session:
    """The session in an HDF5 file, without what its journal may hold."""
    with open_hdf5(path) as file:
        attributes = _texts(file)
        if attributes.get("format") != FORMAT:
            raise UserError("an HDF5 file, but not a Fieldbeat session. Export it as EDF or CSV from its own program.")
        check_version(path, attributes.get("format_version"), FORMAT_VERSION)
        signals = {name: _signal(path, group) for name, group in file.get("signals", {}).items()}
        rr_ms = np.asarray(file["intervals/rr_ms"], dtype=np.float64) if "intervals" in file else None
        if not signals and rr_ms is None:
            raise UserError("the session holds neither a signal nor intervals.")
        session = Session(
            id=attributes["id"],
            started_at=datetime.fromisoformat(attributes["started_at"]),
            source=_texts(file.get("source")),
            signals=signals,
            rr_ms=rr_ms,
            original=_annotations(file.get("original", file)),
            log=tuple(edit_log.decode(text) for (text,) in _rows(file, "edits", "entry")),
            rr_end_s=file["intervals/end_s"][:] if "intervals/end_s" in file else None,
            remarks_by_stream=_remarks(file),
            raw_by_stream={name: StoredSamples(path, raw.name, len(raw)) for name, raw in file.get("raw", {}).items()},
        )
        return from_version_1(session) if attributes["format_version"] == "1" else session


def _signal(path: Path, group: Any) -> Signal:
    texts, numbers, samples = _texts(group), group.attrs, group["samples"]
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise UserError("its samples are not one row of numbers.")
    stream = Stream(
        kind=Kind(texts["kind"]),
        fs_hz=float(numbers["fs_hz"]),
        channel=texts.get("channel") or group.name.rpartition("/")[2],
        unit=texts.get("unit", ""),
        gain=float(numbers.get("gain", 1)),
        offset=float(numbers.get("offset", 0)),
    )
    gaps = tuple(Gap(start, stop, Loss(cause)) for start, stop, cause in _rows(group, "gaps", "start", "stop", "cause"))
    clock = np.column_stack([group["clock/n_samples"], group["clock/host_s"]]) if "clock" in group else np.empty((0, 2))
    rates_hz = (float(numbers[name]) if name in numbers else None for name in ("nominal_fs_hz", "measured_fs_hz"))
    return Signal(stream, StoredSamples(path, samples.name, len(samples)), gaps, clock, *rates_hz)


def _remarks(file: Any) -> dict[str, tuple[Message, ...]]:
    remarks: dict[str, tuple[Message, ...]] = {}
    for name, entry in _rows(file, "remarks", "signal", "entry"):
        remarks[name] = (*remarks.get(name, ()), decode_remark(json.loads(entry)))
    return remarks


def _annotations(group: Any) -> Annotations:
    ratings = _rows(group, "ratings", "scale", "time_s", "answers", "scores", "from_paper")
    return Annotations(
        detection=_detection(group) if "quality" in group else None,
        phases=tuple(Phase(*row) for row in _rows(group, "phases", "label", "start_s", "end_s")),
        notes=tuple(Note(*row) for row in _rows(group, "notes", "time_s", "text")),
        ratings=tuple(
            Rating(scale, time_s, tuple(json.loads(answers)), json.loads(scores), bool(from_paper))
            for scale, time_s, answers, scores, from_paper in ratings
        ),
        subject=_texts(group.get("subject")),
        details=_texts(group.get("details")),
    )


def _detection(group: Any) -> Detection:
    time_s, amplitude, confidence = (group[f"beats/{name}"][:] for name in ("time_s", "amplitude", "confidence"))
    quality = Quality(group["quality/cause"][:], group["quality/usable"][:] > 0)
    suggested = group["suggested/time_s"][:], group["suggested/hope"][:]
    ectopic_s = group["ectopic/time_s"][:] if "ectopic" in group else np.empty(0)
    return Detection(_texts(group["beats"])["detector"], time_s, amplitude, confidence, quality, *suggested, ectopic_s)


def _rows(parent: Any, table: str, *names: str) -> Iterator[tuple[Any, ...]]:
    columns = [parent[table][name] for name in names] if table in parent else []
    return zip(*((c.asstr() if c.dtype.kind in "OS" else c)[:].tolist() for c in columns), strict=True)


def _texts(group: Any) -> dict[str, str]:
    return {} if group is None else {key: str(value) for key, value in hdf5.attributes(group).items()}
