"""CSV: a row for each sample, or for each interval."""

import csv
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from app.analysis.nn_series import NnSeries
from app.exports.events import ExportEvent, beats_of, events_of
from app.exports.samples import as_text, ascii_unit, batches
from app.reports.spreadsheets import spreadsheet_cell
from app.session.session import Signal
from processing.arrays import Floats, Ints, Progress
from processing.messages import Message
from processing.time_range import as_rows

COLUMNS = {"phase": ("phase",), "event": ("note", "rating"), "beat": ("beat",), "unusable": ("bad",)}
TOLERANCE_S = 1e-7  # so that a mark on a sample's own time is not taken to come after it


class _RowSource(NamedTuple):
    """The times and values of the rows, which are samples or intervals."""

    title: str
    size: int
    times_s: Callable[[slice], Floats]
    values: Callable[[slice], list[str]]
    nearest: Callable[[Floats], Ints]  # the row of an instant
    first: Callable[[Floats], Ints]  # the first row of a range that starts then


def write(path: Path, series: NnSeries, progress: Progress) -> list[Message]:
    """Write the times and values, with a column for each kind of event."""
    signal = series.session.signal
    rows = _intervals(series) if signal is None else _samples(signal)
    # An interval's row is that of the beat that ends it, so the first beat has none.
    beats = beats_of(series)[1:] if signal is None else beats_of(series)
    events = events_of(series) + beats
    columns = [_Column([event for event in events if event.kind in kinds], rows) for kinds in COLUMNS.values()]
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # the byte-order mark makes Excel read UTF-8
        writer = csv.writer(file)
        writer.writerow(["time_s", rows.title, *COLUMNS])
        for part in batches(rows.size, progress):
            times = map("{:.6f}".format, rows.times_s(part).tolist())
            writer.writerows(zip(times, rows.values(part), *(column[part] for column in columns), strict=True))
    return []


class _Column:
    """A column of events. A range's text fills its rows, and the later of two wins; two instants share a row."""

    def __init__(self, events: list[ExportEvent], rows: _RowSource) -> None:
        start_s, end_s = as_rows(events).T
        self._is_instant, self._texts = start_s == end_s, [event.text for event in events]
        self._start = np.where(self._is_instant, rows.nearest(start_s).clip(0, rows.size - 1), rows.first(start_s))
        self._stop = np.where(self._is_instant, self._start + 1, rows.first(end_s))

    def __getitem__(self, part: slice) -> list[str]:
        cells = np.full(part.stop - part.start, "", dtype=object)
        for k in np.flatnonzero((self._start < part.stop) & (self._stop > part.start)):
            start, text = max(self._start[k] - part.start, 0), self._texts[k]
            is_shared = self._is_instant[k] and cells[start]
            text = f"{cells[start]} | {text}" if is_shared else spreadsheet_cell(text)
            cells[start : self._stop[k] - part.start] = text
        return list(cells)


def _samples(signal: Signal) -> _RowSource:
    return _RowSource(
        f"{signal.stream.kind}_{ascii_unit(signal.stream)}".rstrip("_"),
        len(signal),
        lambda part: np.arange(part.start, part.stop) / signal.fs_hz,
        lambda part: as_text(signal, part, missing=""),
        lambda time_s: np.rint(time_s * signal.fs_hz).astype(np.intp),
        lambda time_s: np.ceil((time_s - TOLERANCE_S) * signal.fs_hz).astype(np.intp),
    )


def _intervals(series: NnSeries) -> _RowSource:
    rr_ms, end_s = series.rr.rr_ms, series.rr.end_s
    return _RowSource(
        "rr_ms",
        rr_ms.size,
        lambda part: end_s[part],
        lambda part: ["" if math.isnan(value) else f"{value:.12g}" for value in rr_ms[part].tolist()],
        lambda time_s: np.searchsorted(end_s, time_s - TOLERANCE_S),
        lambda time_s: np.searchsorted(end_s, time_s + TOLERANCE_S),
    )
