"""The journal of a recording, as it is written while the recording runs."""

import json
import struct
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import SAMPLE_TYPES, Block, Loss, Stream, to_smallest_type
from app.session.annotations import Note, Rating
from app.storage.journal import JSON, SAMPLES, JournalWriter, Record, frame_record
from app.storage.remark_json import encode_remark
from processing.messages import Message

PURPOSE = "recording"
BLOCK = struct.Struct("<BQcB")  # number of the signal, index of the first sample, type code, loss
RAW = 128  # added to a signal's number, for the values that its samples were resampled from
LOSSES = (None, Loss.LOST, Loss.LEAD_OFF)


class RecordingJournal(JournalWriter):
    """The journal of one recording. `signal` is always the number of a signal, and times are on the leading one."""

    def __init__(self, path: Path, session_id: str, started_at: datetime) -> None:
        super().__init__(path, {"purpose": PURPOSE, "id": session_id, "started_at": started_at.isoformat()})
        self._declarations = [self.header]
        self._marks: list[dict[str, Any]] = []

    def declare(
        self, signal: int, stream: Stream, source: dict[str, str], remarks: Sequence[Message] = (), *, is_sensor: bool
    ) -> None:
        """Write what a signal is, and where it comes from."""
        content = {"signal": signal, "stream": asdict(stream), "source": dict(source), "sensor": is_sensor}
        self._declarations.append({"type": "signal", **content, "remarks": list(map(encode_remark, remarks))})
        self.append_json(self._declarations[-1])

    def declare_again(self) -> None:
        """Repeat the header and declarations. No other record can be read without them, so one copy is not enough."""
        for content in self._declarations:
            self.append_json(content)

    def rescue_to(self, target: BinaryIO) -> bool:
        """Write a copy of all that is left. False if the part on disk could not be read, and so becomes a gap."""
        is_whole = True
        try:
            self.copy_to(target)
        except OSError:
            target.flush()  # if it was the target that failed, this fails again
            is_whole = False
        target.write(self.unwritten)
        for content in self._declarations + self._marks:
            target.write(frame_record(JSON, json.dumps(content).encode()))
        return is_whole

    def _add_mark(self, content: dict[str, Any]) -> None:
        self._marks.append(content)
        self.append_json(content)

    def add_block(self, signal: int, first: int, block: Block) -> None:
        """Write a block of samples, which begins at sample `first`."""
        code, samples = to_smallest_type(block.samples)
        self.append(SAMPLES, BLOCK.pack(signal, first, code, LOSSES.index(block.loss)) + samples.tobytes())

    def add_raw(self, signal: int, first: int, values: NDArray[Any]) -> None:
        """Write values as the device sent them, for a signal whose samples are resampled from them."""
        self.add_block(RAW + signal, first, Block(values))

    def add_clock(self, signal: int, n_samples: int, host_s: float) -> None:
        """Write how many samples had arrived by that time on the computer's clock."""
        self.append_json({"type": "clock", "signal": signal, "n_samples": n_samples, "host_s": host_s})

    def mark_phase(self, time_s: float, label: str | None) -> None:
        """Write that the running phase ends, and that another begins unless `label` is None."""
        self._add_mark({"type": "phase", "time_s": time_s, "label": label})

    def add_note(self, note: Note) -> None:
        """Write a note."""
        self._add_mark({"type": "note", "time_s": note.time_s, "text": note.text})

    def add_rating(self, rating: Rating) -> None:
        """Write a rating."""
        self._add_mark({"type": "rating", "rating": asdict(rating)})

    def extend_to(self, time_s: float) -> None:
        """Write that the recording lasts this long, even if no more samples come."""
        self._add_mark({"type": "reach", "time_s": time_s})

    def describe(self, subject: dict[str, str], details: dict[str, str]) -> None:
        """Write the subject and the session's details, which replace any earlier ones."""
        self._add_mark({"type": "describe", "subject": subject, "details": details})


def unpack_block(record: Record) -> tuple[int, int, Block]:
    """A record of samples as the number of its signal, the index of its first sample, and the block."""
    signal, first, code, loss = BLOCK.unpack_from(record.payload)
    return signal, first, Block(np.frombuffer(record.payload, SAMPLE_TYPES[code], offset=BLOCK.size), LOSSES[loss])
