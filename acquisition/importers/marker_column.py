"""A column of markers beside the samples, read as events and phases."""

import re
from collections.abc import Callable

import numpy as np

from acquisition.importers import cells
from acquisition.importers.columns import Column, LabelCodes
from acquisition.importers.limits import MAX_MARKERS
from acquisition.recording import Marker
from processing.arrays import Floats, Ints

_STATES = "phase|condition|stage|state|activity|阶段|状态"
_OF_BEATS = "label|annotation"  # beside intervals, these describe each beat
NAME = re.compile(rf"({_STATES}|{_OF_BEATS}|marker|event|trigger|note|comment|标记|事件|备注)s?([ _](channel|name))?")
MIN_PHASE_S = 5.0
MAX_CHANGES = 2 * MAX_MARKERS + 4  # an event takes two, and one too many shows that some are not kept


class MarkerColumn:
    """Collects a marker column's changes as it is read. A value that lasts is a phase, and any other an event."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.may_describe_beats = re.match(_OF_BEATS, column.name.casefold()) is not None
        self._changes: list[tuple[int, float]] = []
        self._count = 0

    @property
    def _is_full(self) -> bool:
        return len(self._changes) >= MAX_CHANGES

    def add(self, codes: Floats) -> None:
        """Note the column's next values, as the codes of their labels."""
        if codes.size and not self._is_full:
            before = self._changes[-1][1] if self._changes else np.nan
            rows = np.flatnonzero(np.diff(codes, prepend=before) != 0)
            rows = rows[: MAX_CHANGES - len(self._changes)]
            self._changes += zip((rows + self._count).tolist(), codes[rows].tolist(), strict=True)
        self._count += codes.size

    def markers(self, time_s_of: Callable[[Ints], Floats]) -> list[Marker]:
        """The markers, timed by `time_s_of` their rows. Of too many, only the first are given."""
        assert isinstance(self.column.parse, LabelCodes)
        labels = list(map(self._label, self.column.parse))
        changes = [(row, labels[int(code)]) for row, code in self._changes]
        changes = [change for k, change in enumerate(changes) if k == 0 or change[1] != changes[k - 1][1]]
        end = self._changes[-1][0] if self._is_full else self._count
        edges_s = time_s_of(np.array([*(row for row, _ in changes), end])).tolist()
        ranges = zip(changes, edges_s, np.diff(edges_s).tolist(), strict=False)
        return [
            Marker(label, start_s, length_s if length_s >= MIN_PHASE_S else 0.0)
            for (_, label), start_s, length_s in ranges
            if label
        ]

    def _label(self, text: str) -> str:
        text = re.sub(r"^'(?=[=+\-@])", "", text.strip())  # such a quote marks a spreadsheet's cell as no formula
        value = cells.number(text)
        if value is None:
            return "" if text.casefold() in cells.MISSING else text
        is_state = re.match(_STATES, self.column.name.casefold())
        return f"{self.column.name} {value:g}" if value > 0 or is_state else ""
