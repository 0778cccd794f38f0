"""The pulse wave of an Empatica E4: a line with the start, a line with the rate, then a sample a line."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from acquisition.importers import cells
from acquisition.importers.text import encoding_of, lines
from acquisition.messages import UserError
from acquisition.recording import ReadOptions, Recording, filled
from acquisition.stream import Kind, Stream

RATE_HZ = 64.0
_HEAD = re.compile(r"\s*(1\d{9}([.,]\d*)?|\d{4}-\d\d-\d\d[ T][\d:.]+)\s+64([.,]0*)?\s*[\r\n]")


def recognises(path: Path, head: bytes) -> bool:
    return _HEAD.match(head.decode(encoding_of(head) or "ascii", "replace")) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    numbered = lines(path)
    (_, start), _ = next(numbered), next(numbered)
    started_at = cells.moment(start.strip()) or datetime.fromtimestamp(cells.number(start) or 0, UTC)
    values = np.array([_sample(number, line) for number, line in numbered], dtype=np.float64)
    samples, gaps = filled(values, np.isnan(values))
    stream = Stream(options.kind if options.kind == Kind.ECG else Kind.PPG, RATE_HZ, "BVP")
    return Recording(stream, np.nan_to_num(samples), gaps, (), started_at.replace(tzinfo=UTC))


def _sample(number: int, line: str) -> float | None:
    if (value := cells.number(line)) is None and line.strip().casefold() not in cells.MISSING:
        raise UserError(
            "line {line} holds “{text}” in place of a number. Correct it.", line=number, text=line.strip()[:40]
        )
    return value
