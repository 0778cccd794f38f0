"""WFDB, the format of PhysioNet: a header beside its signal files."""

from pathlib import Path

import numpy as np

from acquisition.importers.channels import choose_signal
from acquisition.importers.foreign import parsing
from acquisition.messages import UserError
from acquisition.recording import ReadOptions, Recording, filled
from acquisition.stream import Stream

COMPANIONS = (".dat", ".atr", ".xws")
COMPRESSED_FORMATS = ("508", "516", "524")


def header_of(path: Path) -> Path | None:
    """A record may be named by any of its files, or with no ending."""
    if not path.name:
        return None
    header = path.with_suffix(".hea") if path.suffix in COMPANIONS else path.with_name(path.name + ".hea")
    with_no_ending = path.suffix in COMPANIONS or not path.exists()
    return header if with_no_ending and header.is_file() else None


def recognises(path: Path, head: bytes) -> bool:
    return path.suffix == ".hea"  # the library finds a header by this ending alone


def read(path: Path, options: ReadOptions) -> Recording:
    import wfdb

    name = str(path.absolute().with_suffix(""))  # absolute, so that wfdb never takes it for a web address
    with parsing("WFDB"):
        header = wfdb.rdheader(name)
        if isinstance(header, wfdb.MultiRecord):
            raise UserError("this WFDB record has several segments. Open one of the segments instead.")
        names = [label or f"signal {number}" for number, label in enumerate(header.sig_name or [], 1)]
        channel, kind = choose_signal(names, options)
        signal_file = path.with_name(header.file_name[channel])
        if not signal_file.is_file():
            raise UserError("its signal file {name} is missing. Put it in the same folder.", name=signal_file.name)
        if header.fmt[channel] not in COMPRESSED_FORMATS and (header.sig_len or 0) > signal_file.stat().st_size:
            raise UserError("its signal file {name} is cut short. Copy it again.", name=signal_file.name)
        record = wfdb.rdrecord(name, channels=[channel], physical=False, smooth_frames=False)
        counts = record.e_d_signal[0]
        samples, gaps = filled(counts, np.isnan(record.dac(expanded=True)[0]))
        gain = 1 / record.adc_gain[0]
        fs_hz = float(record.fs * record.samps_per_frame[0])
        stream = Stream(kind, fs_hz, names[channel], record.units[0], gain, -record.baseline[0] * gain)
        return Recording(stream, samples, gaps, started_at=record.base_datetime)
