"""A session file, apart from its samples, as named parts. Each has a checksum, and is whole or lost by itself.

A part is a table, such as `original/phases`, or the attributes of a group, such as `original/subject@`.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from app.storage.hdf5_file import read_rows
from processing.messages import Message

Part = dict[str, Any]  # by name: an array or a list of texts in a table, a text or a number among attributes
Parts = dict[str, Part]

ATTRIBUTES = "@"
ROOT = ATTRIBUTES
STREAMS = "streams"  # not stored as such: the names in the groups `signals` and `raw`
INTEGRITY = "integrity"

# What is read of each part; None stands for all. Whatever else another program has added is ignored.
_ANNOTATIONS = {
    "phases": ("label", "start_s", "end_s"),
    "notes": ("time_s", "text"),
    "ratings": ("scale", "time_s", "score", "answers", "scores", "from_paper"),
    "subject@": None,
    "details@": None,
}
_DETECTION = {
    "beats": ("time_s", "amplitude", "confidence", "manual", "ectopic", "manual_class"),
    "beats@": ("detector",),
    "quality": ("cause", "usable"),
    "suggested": ("time_s", "hope"),
    "ectopic": ("time_s",),
}
_OF_SESSION = {
    ROOT: ("format", "format_version", "id", "started_at", "software", "reviewed"),
    "source@": None,
    "intervals": ("rr_ms", "end_s"),
    "remarks": ("signal", "entry"),
    "edits": ("entry",),
}
_OF_SIGNAL = {
    "@": ("kind", "fs_hz", "channel", "unit", "gain", "offset", "nominal_fs_hz", "measured_fs_hz"),
    "/gaps": ("start", "stop", "cause"),
    "/clock": ("n_samples", "host_s"),
}
ANNOTATIONS = tuple(_ANNOTATIONS)
DETECTION = tuple(f"original/{name}" for name in _DETECTION)
RESULTS = (*_ANNOTATIONS, *_DETECTION)  # at the top level: what the edits lead to, for other programs


def layout(signal_names: list[str]) -> dict[str, tuple[str, ...] | None]:
    """Every part that a session with these signals may have, with the names of its columns or attributes."""
    results = _ANNOTATIONS | _DETECTION
    original = {f"original/{name}": keys for name, keys in results.items()}
    signals = {f"signals/{signal}{name}": keys for signal in signal_names for name, keys in _OF_SIGNAL.items()}
    return {**_OF_SESSION, **signals, **original, **results}


def samples_paths(streams: Part) -> list[str]:
    """Where the file has the samples of each signal, and each stream's raw values."""
    return [*(f"signals/{name}/samples" for name in streams["signals"]), *(f"raw/{name}" for name in streams["raw"])]


def group_at(file: Any, path: str) -> Any:
    """The group, or None if there is none. Unlike h5py's `get`, it does not take a damaged one for absent."""
    group = file
    for name in filter(None, path.split("/")):
        if not group.id.links.exists(name.encode()):
            return None
        group = group[name]
    return group


def read_streams(file: Any) -> Part:
    """The part STREAMS."""
    return {name: list(group_at(file, name) or ()) for name in ("signals", "raw")}


def read_part(file: Any, name: str, keys: tuple[str, ...] | None) -> Part:
    """A part of an open file; empty if the file does not have it."""
    group = group_at(file, name.removesuffix(ATTRIBUTES))
    if group is None:
        return {}
    if name.endswith(ATTRIBUTES):
        attributes = group.attrs
        return {key: _plain(attributes[key]) for key in attributes if keys is None or key in keys}
    return {key: _column(group[key]) for key in group if keys is None or key in keys}


def write_part(file: Any, name: str, part: Part, compression: Any) -> None:
    """Write a part. `compression` gives the options of a numeric column from its length."""
    import h5py

    path = name.removesuffix(ATTRIBUTES)
    group = group_at(file, path)
    if group is None:
        group = file.create_group(path, track_order=name.endswith(ATTRIBUTES))
    for key, value in part.items():
        if name.endswith(ATTRIBUTES):
            group.attrs[key] = value
        elif isinstance(value, np.ndarray):
            group.create_dataset(key, data=value, **compression(value.size))
        else:
            group.create_dataset(key, data=np.array(value, dtype=h5py.string_dtype()))


def checksum(part: Part) -> int:
    """The CRC-32 of a part's names and values. That of an absent part is 0."""
    crc = 0
    for key in sorted(part):
        value = part[key]
        crc = zlib.crc32(json.dumps(key).encode(), crc)
        if isinstance(value, np.ndarray):
            crc = zlib.crc32(value.astype("<f8").tobytes(), crc)
        else:
            crc = zlib.crc32(json.dumps(value).encode(), crc)
    return crc


def read_checksums(file: Any) -> dict[str, int] | None:
    """The stored checksum of each part; None for a file that has none."""
    group = group_at(file, INTEGRITY)
    return None if group is None else dict(json.loads(group.attrs["checksums"]))


def is_whole(name: str, part: Part, checksums: Mapping[str, int] | None) -> bool:
    """Whether a part is as it was written, so far as that can be told."""
    return checksums is None or checksum(part) == checksums.get(name, 0)


def part_title(name: str) -> Message:
    """What a part holds, in the user's words."""
    if name in DETECTION:
        return Message("detected beats")
    if name in RESULTS:
        return Message("results for other programs")
    titles = {
        ROOT: Message("id and start time"),
        "source@": Message("source of the recording"),
        "intervals": Message("RR intervals"),
        "remarks": Message("remarks"),
        "edits": Message("edit log"),
        "phases": Message("phases"),
        "notes": Message("notes"),
        "ratings": Message("ratings"),
        "subject@": Message("subject"),
        "details@": Message("visit details"),
        "gaps": Message("list of gaps"),
        "clock": Message("arrival times"),
    }
    return titles.get(name.rpartition("/")[2], Message("description of the signals"))


def _column(dataset: Any) -> Any:
    if dataset.dtype.kind in "OS":
        return dataset.asstr()[:].tolist()
    return read_rows(dataset)


def _plain(value: Any) -> str | int | float:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, str):
        value.encode()  # h5py passes on bytes that are not UTF-8; this raises for them
    return value if isinstance(value, str | int | float) else str(value)
