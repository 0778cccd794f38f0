"""Readers of other programs' files. `read_recording` recognises a file by its content and returns one channel.

This module is their table. A new format is a file in this folder and a line in FORMATS.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from acquisition.file_errors import errors_about, os_errors_about
from acquisition.importers import (
    acqknowledge,
    apple_watch,
    arduino,
    biopac,
    edf,
    empatica,
    empatica_zip,
    garmin_fit,
    labchart,
    matlab,
    openbci,
    opensignals,
    polar_hrm,
    polar_logger,
    shimmer,
    text_table,
    unread_formats,
    wfdb_record,
    workbook,
    xdf,
)
from acquisition.importers.kind_guess import with_tested_kind
from acquisition.importers.limits import MAX_BYTES, MAX_MARKERS, check_size
from acquisition.importers.source_file import SourceFile
from acquisition.recording import ReadOptions, Recording
from processing.arrays import Progress, ignore_progress
from processing.messages import Message, UserError

ARCHIVES = (workbook.ZIP, xdf.GZIP, b"7z\xbc\xaf", b"Rar!")


class ImportFormat(NamedTuple):
    """A file format that can be read."""

    name: str
    suffixes: tuple[str, ...]  # for file dialogs and folders; a file itself is recognised by its content
    recognises: Callable[[SourceFile], bool]
    read: Callable[[SourceFile, ReadOptions], Recording]


FORMATS = (
    ImportFormat("WFDB", (".hea",), wfdb_record.recognises, wfdb_record.read),
    ImportFormat("EDF", (".edf", ".bdf", ".rec"), edf.recognises, edf.read),
    ImportFormat("XDF", (".xdf", ".xdfz"), xdf.recognises, xdf.read),
    ImportFormat("Garmin FIT", (".fit",), garmin_fit.recognises, garmin_fit.read),
    ImportFormat("OpenSignals HDF5", (".h5",), opensignals.recognises_hdf5, opensignals.read_hdf5),
    ImportFormat("MATLAB", (".mat",), matlab.recognises, matlab.read),
    ImportFormat("BIOPAC", (".acq",), biopac.recognises, biopac.read),
    ImportFormat(
        "Excel", (".xlsx",), workbook.recognises, lambda file, options: workbook.read(file, options, _read_any)
    ),
    ImportFormat("Empatica ZIP", (empatica_zip.SUFFIX,), empatica_zip.recognises, empatica_zip.read),
    ImportFormat("OpenSignals text", (".txt",), opensignals.recognises_text, opensignals.read_text),
    ImportFormat("OpenBCI GUI", (".txt",), openbci.recognises, openbci.read),
    ImportFormat("Polar Sensor Logger", (".txt",), polar_logger.recognises, polar_logger.read),
    ImportFormat("Polar HRM", (".hrm",), polar_hrm.recognises, polar_hrm.read),
    ImportFormat("Apple Watch", (".csv",), apple_watch.recognises, apple_watch.read),
    ImportFormat("Shimmer", (".csv",), shimmer.recognises, shimmer.read),
    ImportFormat("LabChart text", (".txt",), labchart.recognises, labchart.read),
    ImportFormat("AcqKnowledge text", (".txt", ".csv"), acqknowledge.recognises, acqknowledge.read),
    ImportFormat("Empatica BVP", (".csv",), empatica.recognises_bvp, empatica.read_bvp),
    ImportFormat("Empatica IBI", (".csv",), empatica.recognises_ibi, empatica.read_ibi),
    ImportFormat("serial monitor log", (".txt", ".log"), arduino.recognises, arduino.read),
    ImportFormat("text table", (".csv", ".tsv", ".txt", ".rr", ".ibi"), text_table.recognises, text_table.read),
)


def main_file(path: Path) -> Path:
    """The file that stands for a recording made of several."""
    return wfdb_record.header_of(path) or path


def format_of(source: SourceFile) -> ImportFormat | None:
    """The first of FORMATS that recognises the file."""
    return next((file_format for file_format in FORMATS if file_format.recognises(source)), None)


def is_unrelated_archive(path: Path) -> bool:
    """Whether the file is a zip archive in none of FORMATS. A search of a folder should pass over it."""
    if path.suffix.lower() != empatica_zip.SUFFIX:
        return False
    try:
        return format_of(SourceFile(path)) is None
    except OSError:  # reading it will say why
        return False


def read_recording(path: Path, options: ReadOptions, progress: Progress = ignore_progress) -> Recording:
    """Read one channel of a file in any known format. Every UserError names the file."""
    path = main_file(path)
    with os_errors_about(path, writing=False), errors_about(path):
        return with_tested_kind(_checked(_read_any(SourceFile(path, progress), options), options))


def _read_any(source: SourceFile, options: ReadOptions) -> Recording:
    if not source.head:
        raise UserError("the file is empty.")
    check_size(source.path, MAX_BYTES)
    unread_formats.check_not_unread(source)
    file_format = format_of(source)
    if file_format is None:
        if source.head.startswith(ARCHIVES):
            raise UserError("this is a packed archive. Unpack it, and open the recording in it.")
        workbook.check_not_xls(source.head)
        if source.text:
            raise UserError("it holds no table of numbers.")
        raise UserError("not a recording that Fieldbeat can read. Export it as EDF or CSV from its own program.")
    return replace(file_format.read(source, options), format=file_format.name)


def _checked(recording: Recording, options: ReadOptions) -> Recording:
    if len(recording.samples) == 0:
        raise UserError("it holds no samples.")
    if options.kind and options.kind != recording.stream.kind:
        raise UserError("it holds intervals between beats, not a wave.")
    remarks = list(recording.remarks)
    fs_hz = recording.stream.fs_hz
    if options.fs_hz and fs_hz and fs_hz != options.fs_hz:
        remarks.append(Message("The file states {rate:g} Hz, which is used in place of the rate given.", rate=fs_hz))
    markers = tuple(marker for marker in recording.markers if abs(marker.start_s) + abs(marker.duration_s) < 1e9)
    if len(markers) > MAX_MARKERS:
        remarks.append(Message("Only its first {count:,} markers are kept.", count=MAX_MARKERS))
    return replace(recording, markers=markers[:MAX_MARKERS], remarks=tuple(remarks))
