"""One signal's samples, read from a recording's journal on demand so that memory does not grow with its length."""

from bisect import bisect_right
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import os_errors_about
from acquisition.recording import Gap
from acquisition.stream import Block
from app.storage.journal import SAMPLES, read_records
from app.storage.recording_journal import unpack_block

SAMPLES_PER_BOOKMARK = 1 << 16


class JournalSamples:
    def __init__(self, path: Path, signal: int) -> None:
        self._path, self._signal = path, signal
        self._size = 0
        self._dtype: np.dtype[Any] = np.dtype(np.int16)
        self._bookmarks = [(0, 0)]  # (first sample, offset in the file)
        self.gaps: list[Gap] = []
        self.clock: list[tuple[int, float]] = []

    def register(self, offset: int, first: int, block: Block) -> None:
        """Note a block of samples, which begins at sample `first` and lies at `offset` in the file."""
        self.lengthen(first)  # if the records in between were damaged
        self._size = first + block.samples.size
        if block.loss:
            self._add_gap(Gap(first, self._size, block.loss))
        if first >= self._bookmarks[-1][0] + SAMPLES_PER_BOOKMARK:
            self._bookmarks.append((first, offset))
        self._dtype = np.promote_types(self._dtype, block.samples.dtype)

    def lengthen(self, size: int) -> None:
        """Extend the signal to that many samples with a gap."""
        if size > self._size:
            self._add_gap(Gap(self._size, size))
            self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        start, stop, _ = part.indices(self._size)
        samples = np.zeros(max(0, stop - start), self._dtype)
        _, offset = self._bookmarks[bisect_right(self._bookmarks, start, key=lambda bookmark: bookmark[0]) - 1]
        with os_errors_about(self._path, writing=False), self._path.open("rb") as file:
            for signal, first, block in (
                unpack_block(record) for record in read_records(file, offset) if record.kind == SAMPLES
            ):
                if signal == self._signal:
                    if first >= stop:
                        break
                    piece = block.samples[max(0, start - first) : stop - first]
                    samples[max(0, first - start) :][: piece.size] = piece
        return samples

    def _add_gap(self, gap: Gap) -> None:
        if self.gaps and (self.gaps[-1].stop, self.gaps[-1].loss) == (gap.start, gap.loss):
            gap = gap._replace(start=self.gaps.pop().start)
        self.gaps.append(gap)
