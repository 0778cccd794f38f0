"""Checks the sizes that a MATLAB file declares. SciPy allocates them before it finds that the file holds less."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from acquisition.importers.limits import MAX_BYTES_AT_ONCE, check_size
from acquisition.importers.source import Source

HEADER_BYTES = 128
COMPRESSED = 15  # the tag of a compressed variable
CHUNK_BYTES = 1 << 14  # unpacked, up to a thousand times as many
OVERLAP = 64
# The flags of a cell array, struct, object or text, then its rows and columns; for either order of bytes.
_CONTAINER = {
    "<": re.compile(rb"\x06\0\0\0\x08\0\0\0[\x01-\x04].{7}\x05\0\0\0\x08\0\0\0(.{8})", re.DOTALL),
    ">": re.compile(rb"\0\0\0\x06\0\0\0\x08.{3}[\x01-\x04].{4}\0\0\0\x05\0\0\0\x08(.{8})", re.DOTALL),
}


def check_nested_claims(source: Source) -> None:
    """Check the arrays inside other arrays (versions 5 to 7), which SciPy's listing of variables omits."""
    order = "<" if source.head[126:128] == b"IM" else ">"
    claimed, held, tail = 0, 0, b""
    with source.path.open("rb") as file:
        for chunk in _decompressed(file, order):
            held += len(chunk)
            check_size(source.path, MAX_BYTES_AT_ONCE, held)
            shapes = (struct.unpack(f"{order}2I", shape) for shape in _CONTAINER[order].findall(tail + chunk))
            claimed, tail = claimed + sum(map(math.prod, shapes)), chunk[-OVERLAP:]
    if claimed > 2 * held:  # one in an overlap counts twice
        raise ValueError("it claims more samples than it holds")


def _decompressed(file: BinaryIO, order: str) -> Iterator[bytes]:
    file.seek(HEADER_BYTES)
    while len(tag := file.read(8)) == 8:
        kind, left = struct.unpack(f"{order}2I", tag)
        unpack = zlib.decompressobj().decompress if kind == COMPRESSED else bytes
        while chunk := file.read(min(left, CHUNK_BYTES)):
            left -= len(chunk)
            yield unpack(chunk)
