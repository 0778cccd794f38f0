"""Formats that are recognised only to be refused by name. Some of them would otherwise pass for a table."""

import re

from acquisition.importers.source_file import SourceFile
from processing.messages import UserError

BRAINVISION = "BrainVision"
_XML = rb"\s*<.{0,2000}?"
SIGNATURES = {  # how a file begins
    BRAINVISION: rb"Brain ?Vision [\w -]*(Header|Marker) File",
    "GDF": rb"GDF \d\.\d\d",
    "Nihon Kohden": rb"(EEG-\d{4}[A-C]?|QI-403A) +V\d\d\.\d\d",
    "Neuroscan": rb"Version 3\.0\0",
    "FIF": rb"\0\0\0\x64\0\0\0\x1f\0\0\0\x14",
    "Spike2": rb"..\(C\) CED 87",
    "TDMS": rb"TDSm.\0\0\0",
    "ISHNE": rb"ISHNE1\.0",
    "SCP-ECG": rb".{16}SCPECG",
    "DICOM": rb".{128}DICM\x02\0",
    "TCX": _XML + rb"(?<=<)TrainingCenterDatabase\b",
    "GPX": _XML + rb"(?<=<)gpx\b",
    "XML": rb"\s*<\?xml\b",
    "NumPy": rb"\x93NUMPY",
    "Parquet": rb"PAR1\x15",
    "SQLite": rb"SQLite format 3\0",
    "WAV": rb"RIFF.{4}WAVE",
    "PDF": rb"%PDF-\d",
}
HEART_RATES_ONLY = ("TCX", "GPX")


def check_not_unread(source: SourceFile) -> None:
    """Refuse a file in one of these formats, and say what to export in its place."""
    name = _format_name(source)
    if name in HEART_RATES_ONLY:
        raise UserError("a {format} file holds heart rates, but no beats. Export the original FIT file.", format=name)
    if name:
        raise UserError("Fieldbeat does not read {format} files. Export the recording as EDF or CSV.", format=name)


def _format_name(source: SourceFile) -> str | None:
    if source.path.suffix.lower() == ".eeg" and source.path.with_suffix(".vhdr").is_file():
        return BRAINVISION  # its samples have no signature
    head = source.head.removeprefix(b"\xef\xbb\xbf")
    return next((name for name, start in SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)
