"""Keeps a sensor's samples at their true times, through losses that its packets do not show."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import RATE_TOLERANCE, Block, Loss, SampleBatch, Stream
from acquisition.timing.sample_clock import JITTER_FACTOR, MIN_STEP_S
from acquisition.timing.timeline import Timeline
from processing.messages import Message

MIN_CATCH_UP_RATE = 0.12  # a backlog that shrinks this fast may yet vanish; a slower gain is only a wrong rate
MAX_HOLD_S = 20.0
RESTARTED_S = 1.5  # a counter that gets so far ahead of the clock has restarted
MAX_PLACEHOLDER_ROWS = 1 << 14
JITTER_S = 0.1  # samples that stay later than this after damage were preceded by a loss
STALL_S = 0.3  # the same, where there was no sign of damage


class TimedBatch(NamedTuple):
    """A batch with its place on the host's clock."""

    blocks: list[Block]
    arrived_s: float
    taken_s: float | None = None  # when the last sample was taken; None where the source is software
    rate_hz: float | None = None  # in ticks; None unless they come at a steady rate


class Timekeeper:
    """Inserts the gaps that the arrival times of a wave's samples reveal.

    Late samples are held until it is clear whether they were only delayed, or follow a gap.
    """

    def __init__(self, stream: Stream, counter_period: int, settling_s: float) -> None:
        """`settling_s` is how long samples must stay late to show a loss."""
        self._stream, self._counter_period, self._settling_s = stream, counter_period, settling_s
        self._timeline = Timeline(stream.ticks_hz)
        self._count = 0.0
        self._last_row: NDArray[Any] | None = None
        self._waiting: deque[SampleBatch] = deque()
        self._held: list[SampleBatch] = []
        self._held_count = 0.0
        self._min_late_s = self._caught_up_to_s = self._caught_up_at_s = 0.0
        self._is_interrupted = self._is_trimming = False

    @property
    def warning(self) -> Message | None:
        """A message if the measured rate is far from the nominal one."""
        rate, nominal_hz = self._timeline.rate, self._stream.fs_hz
        if not (rate and nominal_hz) or abs(rate.used_hz / nominal_hz - 1) <= RATE_TOLERANCE:
            return None
        return Message(
            "About {measured:.0f} samples a second arrive, but the rate is set to {nominal:g} Hz, so the heart rate "
            "and the clock shown here are wrong. Connect again with the true rate.",
            measured=float(f"{rate.used_hz:.2g}"),
            nominal=nominal_hz,
        )

    def add(self, batch: SampleBatch) -> list[TimedBatch]:
        """Accept a batch, and return those whose place in time is now known."""
        timed = []
        if batch.has_new_pace and not self._is_interrupted:
            timed, self._timeline = self._release_all(), Timeline(self._stream.ticks_hz)
        self._waiting.append(batch)
        return timed + self._process_waiting()

    def interrupt(self) -> list[TimedBatch]:
        """Return all that is held, because the link has ended. Whatever comes later follows a gap."""
        timed = self._release_all()
        self._is_interrupted = self._count > 0
        return timed

    def _release_all(self) -> list[TimedBatch]:
        timed = []
        while self._held:
            timed += self._release_held() + self._process_waiting()
        return timed

    def _process_waiting(self) -> list[TimedBatch]:
        timed = []
        while self._waiting:
            timed += self._process(self._waiting.popleft())
        return timed

    def _process(self, batch: SampleBatch) -> list[TimedBatch]:
        count = self._stream.ticks(batch.blocks)
        settling_s = self._settling_s
        late_s = batch.arrived_s - self._timeline.time_of(self._count + self._held_count + count)
        if not self._held:
            if not self._is_interrupted and (not self._timeline.is_paced or late_s <= self._allowance_s(batch)):
                return self._release(batch)
            self._min_late_s = self._caught_up_to_s = math.inf
        self._held.append(batch)
        self._held_count += count
        if late_s < self._caught_up_to_s - MIN_CATCH_UP_RATE * settling_s:
            self._caught_up_to_s, self._caught_up_at_s = late_s, batch.arrived_s
        self._min_late_s = min(self._min_late_s, late_s)
        allowed_s = 0 if self._is_interrupted else self._allowance_s(self._held[0])
        if self._min_late_s <= allowed_s:
            self._min_late_s = 0.0
            return self._release_held()
        due_s = min(self._caught_up_at_s + settling_s, self._held[0].arrived_s + MAX_HOLD_S)
        return self._release_held() if batch.arrived_s >= due_s else []

    def _allowance_s(self, batch: SampleBatch) -> float:
        if not any(block.loss for block in batch.blocks):
            return STALL_S
        rate = self._timeline.rate
        return min(JITTER_S, MIN_STEP_S + JITTER_FACTOR * rate.jitter_s if rate else math.inf)

    def _release_held(self) -> list[TimedBatch]:
        held = self._held
        self._held, self._held_count = [], 0.0
        missing = round(self._min_late_s * self._timeline.rate_hz)
        if self._is_interrupted:
            missing, self._is_interrupted = max(missing, 1), False
        elif self._counter_period:  # the counter has shown every loss but whole periods of itself
            in_periods = round(missing / self._counter_period) * self._counter_period
            if abs(missing - in_periods) <= JITTER_S * self._stream.ticks_hz:
                missing = in_periods
        if not missing and not self._min_late_s:  # they were only delayed
            return [timed for batch in held for timed in self._release(batch)]
        first, *rest = held
        self._waiting.extendleft(reversed(rest))  # they may follow a further gap
        at = next((k for k, block in enumerate(first.blocks) if block.loss), 0)
        gap = self._placeholders(missing, first.blocks[at].loss or Loss.LOST)
        return self._release(first._replace(blocks=[*first.blocks[:at], *gap, *first.blocks[at:]]))

    def _placeholders(self, ticks: int, loss: Loss) -> list[Block]:
        assert self._last_row is not None
        sizes = (min(MAX_PLACEHOLDER_ROWS, ticks - done) for done in range(0, ticks, MAX_PLACEHOLDER_ROWS))
        return [Block(np.broadcast_to(self._last_row, (size, self._last_row.size)), loss) for size in sizes]

    def _release(self, batch: SampleBatch) -> list[TimedBatch]:
        blocks = [block for block in self._trimmed(batch) if len(block.samples)]
        if not blocks:
            return []
        self._count += self._stream.ticks(blocks)
        self._last_row = blocks[-1].samples[-1]
        timeline = self._timeline
        if self._counter_period or not timeline.is_paced or blocks[-1].loss is None:
            timeline.add(self._count, batch.arrived_s)
        rate_hz = timeline.rate_hz if timeline.is_paced else None
        return [TimedBatch(blocks, batch.arrived_s, timeline.time_of(self._count), rate_hz)]

    def _trimmed(self, batch: SampleBatch) -> list[Block]:
        """The blocks without placeholders that run ahead of the clock. With no counter, their number is a guess."""
        timeline, stream = self._timeline, self._stream
        if not timeline.is_paced:
            return batch.blocks
        ahead_s = timeline.time_of(self._count + stream.ticks(batch.blocks)) - batch.arrived_s
        self._is_trimming |= ahead_s > (RESTARTED_S if self._counter_period else JITTER_S)
        surplus = max(0, round(ahead_s * timeline.rate_hz)) if self._is_trimming else 0
        blocks = []
        for block in batch.blocks:
            cut = min(surplus, len(block.samples) - 1) if block.loss else 0
            blocks.append(Block(block.samples[cut:], block.loss))
            surplus -= cut
        self._is_trimming &= batch.blocks[-1].loss is not None
        return blocks
