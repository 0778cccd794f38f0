"""EDF and EDF+."""

import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from acquisition.importers.channels import choose_signal
from acquisition.importers.foreign import parsing
from acquisition.messages import UserError
from acquisition.recording import Marker, ReadOptions, Recording
from acquisition.stream import Stream

if TYPE_CHECKING:
    import edfio

RECORD_COUNT = slice(236, 244)


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"0       ") and not re.search(rb"[\r\n]", head[:256])


def read(path: Path, options: ReadOptions) -> Recording:
    import edfio

    with parsing("EDF"):
        with path.open("rb") as file:
            claimed_records = int(file.read(256)[RECORD_COUNT])
        edf = edfio.read_edf(path, header_encoding="latin-1")
        if edf.num_data_records < claimed_records:
            raise UserError(
                "this EDF file is cut short: it holds {held} of its {claimed} records. Copy it again.",
                held=edf.num_data_records,
                claimed=claimed_records,
            )
        if not edf.is_continuous:
            raise UserError("this EDF+ file is discontinuous. Export it as a continuous one (EDF+C).")
        channel, kind = choose_signal(edf.labels, options)
        signal = edf.signals[channel]
        gain = (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)
        offset = signal.physical_min - gain * signal.digital_min
        fs_hz = float(signal.sampling_frequency)
        stream = Stream(kind, fs_hz, signal.label, signal.physical_dimension, gain, offset)
        markers = tuple(Marker(note.text, note.onset, note.duration or 0.0) for note in edf.annotations)
        return Recording(stream, np.array(signal.digital), markers=markers, started_at=_started_at(edf))


def _started_at(edf: "edfio.Edf") -> datetime | None:
    try:
        return datetime.combine(edf.startdate, edf.starttime)
    except ValueError:  # anonymised
        return None
