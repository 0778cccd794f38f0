"""Fills in for the samples that a file lacks, so that the others keep their times."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.importers.limits import MAX_GAPS, check_samples
from acquisition.importers.spool import CHUNK_SAMPLES, Spool, iter_chunks
from acquisition.recording import Gap
from processing.arrays import Ints, Samples, runs
from processing.messages import UserError

MAX_FILL = 10  # times the samples that are there
MAX_FIRST_LOSS = 8
Losses = Mapping[int, int]  # how many samples were lost before each of some rows, in rising order


def nan_chunks(count: int) -> Iterator[NDArray[np.float32]]:
    """`count` NaNs, in chunks."""
    check_samples(count)
    return (np.full(min(CHUNK_SAMPLES, count - done), np.nan, np.float32) for done in range(0, count, CHUNK_SAMPLES))


def insert_nans(rows: Samples, losses: Losses) -> Iterator[NDArray[Any]]:
    """The rows in chunks, with NaN for what was lost between them."""
    start = 0
    for row, count in losses.items():
        yield from iter_chunks(rows, start, row)
        yield from nan_chunks(count)
        start = row
    yield from iter_chunks(rows, start)


def positions(rows: Ints, losses: Losses) -> Ints:
    """The sample numbers of those rows once the losses are filled."""
    lost = np.cumsum([0, *losses.values()])
    return np.asarray(rows + lost[np.searchsorted(list(losses), rows, "right")])


def fill(chunks: Iterable[NDArray[Any]]) -> tuple[Spool, tuple[Gap, ...]]:
    """The samples, with each that is not finite replaced by the last finite one, and the gaps where that was done."""
    samples, gaps = Spool(), list[Gap]()
    last: Any = None
    for values in (chunk for chunk in chunks if chunk.size):
        unknown = ~np.isfinite(values)
        if unknown.any():
            for start, stop in (len(samples) + runs(unknown)).tolist():
                first = gaps.pop().start if gaps and gaps[-1].stop == start else start
                gaps.append(Gap(first, stop))
            if last is None:  # no sample comes before, so the first that is known stands in
                last = 0 if unknown.all() else values[unknown.argmin()]
            source = np.maximum.accumulate(np.where(unknown, 0, np.arange(1, values.size + 1)))
            values = np.append(last, values)[source]
        if len(gaps) > MAX_GAPS:
            raise UserError("its samples have more than {count:,} gaps. Check the channel.", count=MAX_GAPS)
        samples.append(values)
        check_samples(len(samples))
        last = values[-1]
    if gaps == [Gap(0, len(samples))]:
        raise UserError("it holds no samples.")
    return samples, tuple(gaps)


def lost_by_counter(counter: Samples) -> Losses:
    """The losses that a device's sample counter shows. It may wrap; one that seldom counts evenly is ignored."""
    head = counter[:CHUNK_SAMPLES].astype(np.float64)
    steps = np.diff(head)
    if steps.size < 2 or not np.isfinite(head).all() or np.abs(head).max() > 2**32:
        return {}
    step, lowest = np.median(steps), head.min()
    if step <= 0 or np.mean(steps == step) < 0.8:
        return {}
    period = head.max() - lowest + step
    losses: dict[int, int] = {}
    for start in range(0, len(counter), CHUNK_SAMPLES):
        values = counter[start : start + CHUNK_SAMPLES + 1].astype(np.float64)
        if values.size < 2:
            break
        steps = np.diff(values)
        lost = np.where(steps < 0, steps + period, steps) // step - 1
        # A jump to the lowest number is the device restarting, and what follows it cannot be counted from there.
        restarts = (lost > 0) & (values[1:] == lowest) & (period > 16)
        # A garbled number, or a first line that is cut, leaves the count and comes back to it.
        is_garbled = np.append(values[2:] - values[:-2] == 2 * step, False)
        is_garbled[0] |= start == 0 and lost[0] > MAX_FIRST_LOSS
        is_ignored = restarts | is_garbled
        is_loss = (lost > 0) & (lost < MAX_FILL * len(counter)) & ~is_ignored & ~np.append(False, is_ignored[:-1])
        for row in np.flatnonzero(is_loss):
            losses[start + int(row) + 1] = int(lost[row])
    return losses
