"""The spare record: a session's small parts and the places of its samples, readable without HDF5.

One copy lies before the samples and one at the end, so that neither a cut nor a ruined beginning takes both.
"""

import base64
import json
import mmap
import re
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.storage.parts import DETECTION, RESULTS, Parts

SIGNATURE = b"\xfbFBSPARE"
HEADER = struct.Struct("<8sIII")  # the signature, the CRC-32 of what follows the header, and its two lengths
COPIES = ("spare_1", "spare_2")
PLACE_BYTES = 16


class Shape(NamedTuple):
    """How a row of samples is stored."""

    dtype: str
    size: int
    chunk_size: int

    @property
    def n_chunks(self) -> int:
        return -(-self.size // self.chunk_size)


class Spare(NamedTuple):
    """What the record holds. Shapes and places are by the path of their dataset."""

    parts: Parts
    checksums: dict[str, int]
    shapes: dict[str, Shape]
    places: dict[str, NDArray[np.uint64]]  # a row for each chunk: its address, and its size in bytes


def describe(parts: Parts, checksums: Mapping[str, int], shapes: Mapping[str, Shape]) -> bytes:
    """The record's first half, which is known before the samples are written. Beats can be found again."""
    kept = {name: part for name, part in parts.items() if name not in (*DETECTION, *RESULTS)}
    kept = {name: part for name, part in kept.items() if not name.endswith("/clock")}
    content = {"parts": kept, "checksums": checksums, "shapes": shapes}
    return zlib.compress(json.dumps(content, default=_encode_array).encode(), 1)


def record(description: bytes, places: bytes) -> NDArray[np.uint8]:
    """The whole record, as the values of a dataset."""
    header = HEADER.pack(SIGNATURE, zlib.crc32(description + places), len(description), len(places))
    return np.frombuffer(header + description + places, np.uint8)


def parse(content: bytes | mmap.mmap, start: int = 0) -> Spare | None:
    """The record that begins there, if it is whole."""
    if start + HEADER.size > len(content):
        return None
    signature, crc, description_size, places_size = HEADER.unpack_from(content, start)
    start += HEADER.size
    body = content[start : start + description_size + places_size]
    if signature != SIGNATURE or not body or len(body) != description_size + places_size or zlib.crc32(body) != crc:
        return None
    described = json.loads(zlib.decompress(body[:description_size]), object_hook=_decode_array)
    shapes = {path: Shape(*shape) for path, shape in described["shapes"].items()}
    rows, places = np.frombuffer(body[description_size:], "<u8").reshape(-1, 2), {}
    for path, shape in shapes.items():
        places[path], rows = rows[: shape.n_chunks], rows[shape.n_chunks :]
    return Spare(described["parts"], described["checksums"], shapes, places)


def find(path: Path) -> Spare | None:
    """The first whole copy in a file, however damaged the rest is."""
    if path.stat().st_size == 0:
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        starts = [match.start() for match in re.finditer(SIGNATURE, content)]
        return next(filter(None, (parse(content, start) for start in starts)), None)


def _encode_array(array: NDArray[Any]) -> dict[str, list[str]]:
    return {"\0array": [array.dtype.str, base64.b64encode(array.tobytes()).decode()]}


def _decode_array(content: dict[str, Any]) -> Any:
    if "\0array" not in content:
        return content
    dtype, text = content["\0array"]
    return np.frombuffer(base64.b64decode(text), dtype).copy()
