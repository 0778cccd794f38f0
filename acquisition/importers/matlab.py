"""MATLAB files of any version: vectors and matrices, and what BIOPAC and LabChart export."""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from acquisition.file_errors import parsing
from acquisition.importers import hdf5
from acquisition.importers.channels import choose_wave, kind_of, unique_names, unit_in
from acquisition.importers.columns import ArrayTable
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, check_channels, check_size
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.time_column import named_unit_s
from acquisition.recording import Marker, ReadOptions, Recording
from processing.arrays import Samples
from processing.messages import UserError

FORMAT = "MATLAB"
MIN_VALUES = 6  # fewer are settings
MAX_DEPTH = 4
_RATE = re.compile(  # the groups say whose it is, as in ecg_fs, fs_ecg and samplingrate.ecg
    r"(?:.*\.)?(?:(?:(\w+?)_)??(?:fs|sr|sf|hz|srate|sfreq|samp(?:le|ling)?_?(?:rate|freq[a-z]*))(?:_?hz|[_.](\w+))?"
    r"|(?:rate|freq|frequency)(?:_?hz)?)"
)
_LABELS = ("labels", "label", "titles", "channels", "channel_names")
Variables = Mapping[str, Any]  # numbers as arrays or HDF5 datasets, and texts as lists
HEADER_BYTES = 128
COMPRESSED = 15  # the tag of a compressed variable
CHUNK_BYTES = 1 << 14  # unpacked, up to a thousand times as many
OVERLAP = 64
# The flags of a cell array, struct, object or text, then its rows and columns; for either order of bytes.
_CONTAINER = {
    "<": re.compile(rb"\x06\0\0\0\x08\0\0\0[\x01-\x04].{7}\x05\0\0\0\x08\0\0\0(.{8})", re.DOTALL),
    ">": re.compile(rb"\0\0\0\x06\0\0\0\x08.{3}[\x01-\x04].{4}\0\0\0\x05\0\0\0\x08(.{8})", re.DOTALL),
}


def recognises(source: SourceFile) -> bool:
    """Whether it is a MAT file. Version 4 has no signature, but begins with a type code, three sizes and a name."""
    if source.head.startswith(b"MATLAB ") and source.head[126:128] in (b"IM", b"MI"):
        return True
    headers = (struct.unpack_from(f"{order}5i", source.head) for order in "<>" if len(source.head) > 24)
    return any(
        re.fullmatch("[01]0[0-5][012]", f"{code:04}")
        and min(rows, columns) > 0
        and imaginary in (0, 1)
        and re.fullmatch(rb"[A-Za-z]\w*\0", source.head[20 : 20 + length])
        for code, rows, columns, imaginary, length in headers
    )


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read one vector, or one channel of a matrix. Version 7.3 is HDF5; SciPy reads the others."""
    if source.head[512:].startswith(hdf5.SIGNATURE):
        with hdf5.open_file(source, FORMAT) as file:
            with parsing(FORMAT):
                variables = dict(_datasets(file))
            return _read_variables(source, variables, options)
    import scipy.io

    check_size(source.path, MAX_BYTES_AT_ONCE)
    with parsing(FORMAT), source.path.open("rb") as file:
        claimed = sum(np.prod(shape, dtype=float) for _, shape, _ in scipy.io.whosmat(file))
        if claimed > hdf5.MAX_COMPRESSION * source.path.stat().st_size:
            raise ValueError("it claims more samples than it holds")
        if source.head.startswith(b"MATLAB "):
            _check_nested_sizes(source)
        file.seek(0)
        variables = dict(_flattened(scipy.io.loadmat(file, simplify_cells=True)))
    return _read_variables(source, variables, options)


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict) and prefix.count(".") < MAX_DEPTH:
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list | dict):
            array = np.atleast_1d(value)
            if array.dtype.kind in "iuf":
                yield prefix + name, array
            elif all(isinstance(text, str) for text in array.flat):
                yield prefix + name, [text.strip() for text in array.flat]


def _datasets(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, item in group.items():
        if item is None or name[0] == "#":
            continue
        if hasattr(item, "items"):
            if prefix.count(".") < MAX_DEPTH:
                yield from _datasets(item, f"{prefix}{name}.")
        elif hdf5.attributes(item).get("MATLAB_class") == "char":
            if item.size < 100_000:
                yield prefix + name, ["".join(map(chr, row)).strip() for row in np.atleast_2d(item[()].T)]
        elif item.dtype.kind in "iuf" and item.shape:
            yield prefix + name, item


def _read_variables(source: SourceFile, variables: Variables, options: ReadOptions) -> Recording:
    if {"data", "datastart", "dataend", "titles", "samplerate"} <= set(variables):
        return _read_labchart(source, variables, options)
    with parsing(FORMAT):
        vectors = dict(_vectors(variables))
        if not vectors:
            raise UserError("it holds no signal.")
        units = dict(zip(vectors, map(unit_in, _texts(variables, "units")), strict=False))
        table = ArrayTable(source, list(vectors), list(vectors.values()), [name for name in vectors if "(" in name])
        info = TableInfo(units=units, stated_hz=_rates_hz(variables, list(vectors)))
    return read_table(table, options, info)


def _vectors(variables: Variables) -> Iterator[tuple[str, Samples]]:
    """Every vector by name. A matrix gives one for each channel, taken to lie along its shorter side."""
    matrices = {name: v for name, v in variables.items() if not isinstance(v, list) and len(v.shape) <= 2}
    matrices = {name: matrix for name, matrix in matrices.items() if matrix.size and max(matrix.shape) >= MIN_VALUES}
    check_channels(sum(matrix.size // max(matrix.shape) for matrix in matrices.values()))
    label_lists = [_texts(variables, key) for key in _LABELS]
    for name, matrix in matrices.items():
        count = matrix.size // max(matrix.shape)
        labels = next((texts for texts in label_lists if len(texts) == count), None)
        if labels is None or (count == 1 and (kind_of(name) or len(matrices) > 1)):
            labels = [name] if count == 1 else [f"{name}({k + 1})" for k in range(count)]
        for across, label in enumerate(unique_names(labels)):
            if isinstance(matrix, np.ndarray):
                yield label, np.moveaxis(matrix, int(np.argmax(matrix.shape)), -1).reshape(count, -1)[across]
            else:
                yield label, hdf5.DatasetVector(matrix, FORMAT, across)


def _texts(variables: Variables, key: str) -> list[str]:
    found = (value for name, value in variables.items() if name.rpartition(".")[2].casefold() == key)
    return next((value for value in found if isinstance(value, list)), [])


def _rates_hz(variables: Variables, channels: list[str]) -> dict[str, float | None]:
    single = {name: value for name, value in variables.items() if not isinstance(value, list) and value.size == 1}
    settings = {name.casefold(): float(np.ravel(value[()])[0]) for name, value in single.items()}
    if settings.get("isi") and (unit_s := named_unit_s(" ".join(_texts(variables, "isi_units")))):
        return dict.fromkeys(channels, 1 / (settings["isi"] * unit_s))
    return {channel: _rate_hz(settings, channel.casefold()) for channel in channels}


def _rate_hz(settings: Mapping[str, float], channel: str) -> float | None:
    """The rate that is named after the channel, else the nearest in its struct. None where that leaves several."""
    ranked: dict[tuple[bool, int], set[float]] = {}
    for name, rate_hz in settings.items():
        found = _RATE.fullmatch(name)
        owner = (found and (found[1] or found[2])) or ""
        if found and owner in channel:
            shared = set(name.split(".")[:-1]) & set(channel.split(".")[:-1])
            ranked.setdefault((bool(owner), len(shared)), set()).add(rate_hz)
    rates_hz = ranked[max(ranked)] if ranked else set()
    return rates_hz.pop() if len(rates_hz) == 1 else None


def _read_labchart(source: SourceFile, variables: Variables, options: ReadOptions) -> Recording:
    """Read LabChart's export, in which all channels lie end to end in one vector."""
    with parsing(FORMAT):
        titles = unique_names(variables["titles"])
        starts, ends, rates_hz = (np.ravel(variables[key]) for key in ("datastart", "dataend", "samplerate"))
        if starts.size > len(titles):
            raise UserError("it holds several blocks of a LabChart recording. Export one block, or all as text.")
        data = np.ravel(variables["data"])
        table = ArrayTable(source, titles, [data[int(a) - 1 : int(b)] for a, b in zip(starts, ends, strict=True)])
        comments = np.reshape(variables.get("com", []), (-1, 5))
        texts, ticks_hz = variables.get("comtext", []), np.ravel(variables.get("tickrate", [1]))[0]
        markers = tuple(Marker(texts[int(text) - 1], float(tick / ticks_hz)) for _, _, tick, _, text in comments)
    kinds = {title: kind_of(title) for title, rate_hz in zip(titles, rates_hz, strict=False) if rate_hz > 0}
    rate_of = dict(zip(titles, rates_hz.tolist(), strict=False))
    name = choose_wave(list(kinds), list(kinds.values()), options).name
    recording = read_table(table, replace(options, channel=name), TableInfo(kinds, fs_hz=rate_of[name]))
    return replace(recording, markers=markers)


def _check_nested_sizes(source: SourceFile) -> None:
    """Check the sizes declared by arrays inside other arrays (versions 5 to 7).

    SciPy's listing of variables omits these, and it allocates what a file declares before it finds that the file holds
    less.
    """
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
