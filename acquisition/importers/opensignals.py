"""OpenSignals, the recorder of BITalino and biosignalsplux, as text or as HDF5."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from acquisition.file_errors import parsing
from acquisition.importers import cells, hdf5
from acquisition.importers.channels import kind_of, unique_names
from acquisition.importers.columns import ArrayTable
from acquisition.importers.limits import check_channels
from acquisition.importers.source_file import SourceFile
from acquisition.importers.table_reader import TableInfo, read_table
from acquisition.importers.text_file import first_lines
from acquisition.importers.text_table import find_columns
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind
from processing.messages import UserError

RATE, COUNTER = "sampling rate", "nSeq"
BITALINO_COLUMNS = (COUNTER, "I1", "I2", "O1", "O2")  # before its channels


def recognises_text(source: SourceFile) -> bool:
    return "opensignals text file format" in source.text[:2000]


def recognises_hdf5(source: SourceFile) -> bool:
    if source.head.startswith(hdf5.SIGNATURE):
        with suppress(UserError), hdf5.open_file(source, "HDF5") as file, parsing("HDF5"):
            return bool(_devices_in(file))
    return False


def read_text(source: SourceFile, options: ReadOptions) -> Recording:
    """Read a text file. Several devices stand side by side, each with its counter, switches and channels."""
    with parsing("OpenSignals"):
        devices = _devices_of(next(line for _, line in first_lines(source.path) if "{" in line))
        names = unique_names([str(name) for device in devices for name in device["column"]])
        kinds: dict[str, Kind | None] = {}
        reached = 0
        for device in devices:
            reached += len(device["column"])
            channels = names[reached - len(device["sensor"]) : reached]
            kinds |= zip(channels, map(_kind, device["sensor"], device.get("label", channels)), strict=False)
        in_millivolts = [name for name in kinds if kinds[name] == Kind.ECG and devices[0].get("convertedvalues")]
        info = replace(_table_info(devices[0], kinds), units=dict.fromkeys(in_millivolts, "mV"), counter=names[0])
    return read_table(find_columns(source, names), options, info)


def read_hdf5(source: SourceFile, options: ReadOptions) -> Recording:
    with hdf5.open_file(source, "OpenSignals") as file:
        with parsing("OpenSignals"):
            devices = _devices_in(file)
            keys = [(device["raw"], key) for device in devices for key in device["raw"] if key.startswith("channel")]
            check_channels(len(keys))
            datasets = [raw[key] for raw, key in sorted(keys, key=lambda pair: (pair[0].name, len(pair[1]), pair[1]))]
            attributes = [hdf5.attributes(dataset) for dataset in datasets]
            names = unique_names([str(attrs.get("label", f"channel {k}")) for k, attrs in enumerate(attributes, 1)])
            kinds = {name: _kind(attrs.get("sensor", ""), name) for name, attrs in zip(names, attributes, strict=True)}
            info = _table_info(hdf5.attributes(devices[0]), kinds)
            if len(devices) == 1 and COUNTER in devices[0]["raw"]:
                names, datasets = [*names, COUNTER], [*datasets, devices[0]["raw"][COUNTER]]
            table = ArrayTable(source, names, [hdf5.DatasetVector(dataset, "OpenSignals") for dataset in datasets])
        return read_table(table, options, replace(info, counter=COUNTER))


def _devices_of(line: str) -> list[dict[str, Any]]:
    """The devices in the header's JSON.

    A spreadsheet that saves the file again doubles the quotes, and may put another separator between the parts.
    """
    if line.startswith('"'):
        line = re.sub(r'""|"', lambda quotes: quotes[0][1:], line)
    line = re.sub(r"[;\t|]", ",", line[line.index("{") :])
    header, _ = json.JSONDecoder().raw_decode(line)
    devices = [{key.casefold(): value for key, value in device.items()} for device in header.values()]
    for device in devices:
        if "column" not in device:  # other programs write only the ports
            device["column"] = [*BITALINO_COLUMNS, *(f"A{port}" for port in device["channels"])]
    return sorted(devices, key=lambda device: device.get("position", 0))


def _devices_in(file: Any) -> list[Any]:
    return [group for group in file.values() if RATE in group.attrs and "raw" in group]


def _kind(sensor: object, label: object) -> Kind | None:
    kind = kind_of(str(sensor)) or kind_of(str(label))
    return None if kind == Kind.RR else kind


def _table_info(device: Mapping[str, Any], kinds: Mapping[str, Kind | None]) -> TableInfo:
    started_at = cells.parse_datetime(f"{device.get('date')} {device.get('time')}")
    return TableInfo(kinds, fs_hz=float(device[RATE]), started_at=started_at)
