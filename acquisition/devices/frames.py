"""Finds the frames in a stream of bytes. The result is the same however the bytes are split into reads."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

MAX_FRAME_BYTES = 176


class Incomplete(Exception):
    """More bytes are needed to tell whether a frame begins here."""


class Frame(NamedTuple):
    size: int
    rows: tuple[tuple[float, ...], ...]  # a sample each, with a value for every channel
    counter: int | None = None
    contact: bool | None = None  # of the electrodes, where the frame tells
    footer: bytes = b""  # where a device has several, of which one stream uses only one
    lost_before: int = 0  # samples; the decoder fills this in


@dataclass(frozen=True)
class Framing:
    """How to recognise the frames of one device."""

    parse: Callable[[bytes], Frame | None]  # the frame that begins these bytes, if one does; or it raises Incomplete
    counter_period: int = 0
    frames_to_lock: int = 1  # this many in a row cannot be a coincidence
    needs_next: bool = False  # a frame that lacks bytes can look whole, unless the next is seen to follow it
    has_sync: bool = True


def first_bytes(count: int, data: bytes, sync: bytes = b"") -> bytes | None:
    """The first `count` bytes, or None if they do not begin with `sync`. Raises Incomplete if there are fewer."""
    if not sync.startswith(data[: len(sync)]):
        return None
    if len(data) < count:
        raise Incomplete
    return data[:count]


def signed_24(data: bytes, order: Literal["big", "little"]) -> tuple[int, ...]:
    return tuple(int.from_bytes(data[k : k + 3], order, signed=True) for k in range(0, len(data), 3))


class FrameDecoder:
    """Splits bytes into frames, finds them again after damage, and counts the samples that were lost."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._bytes = b""
        self._last: Frame | None = None
        self._skipped = 0  # bytes since the last frame
        self._is_aligned = True

    @property
    def waiting(self) -> int:
        """How many whole frames have arrived but have not been returned yet."""
        return len(self._bytes) // self._last.size if self._last and self._framing.needs_next else 0

    def feed(self, data: bytes) -> list[Frame]:
        self._bytes += data
        return self._decode(is_end=False)

    def flush(self) -> list[Frame]:
        """Return the last frame after a pause. A pause exactly at its end confirms it, as the next frame would."""
        return self._decode(is_end=True)

    def _decode(self, *, is_end: bool) -> list[Frame]:
        data, frames, at = self._bytes, [], 0
        parsed: dict[int, Frame | None] = {}

        def frame_at(at: int) -> Frame | None:
            if at not in parsed:
                parsed[at] = self._framing.parse(data[at : at + MAX_FRAME_BYTES])
            return parsed[at]

        while at < len(data):
            try:
                frame = frame_at(at)
                is_last = is_end and frame is not None and at + frame.size == len(data)
                if frame and not self._is_real(frame, at, frame_at, is_last=is_last):
                    frame = None
            except Incomplete:
                break
            size = frame.size if frame else 1
            if frame and (self._framing.has_sync or self._is_aligned):
                frames += self._accept(frame)
            else:  # a stray byte or, without sync bytes, the first frame after damage, which may lack its start
                self._skipped += size
                self._is_aligned = frame is not None
            at += size
        self._bytes = data[at:]
        return frames

    def _is_real(self, frame: Frame, at: int, frame_at: Callable[[int], Frame | None], *, is_last: bool) -> bool:
        if self._last and not self._skipped and self._follows(self._last, frame):
            return is_last or not self._framing.needs_next or frame_at(at + frame.size) is not None
        for _ in range(self._framing.frames_to_lock - 1):
            at += frame.size
            following = frame_at(at)
            if following is None or not self._follows(frame, following):
                return False
            frame = following
        return True

    def _follows(self, before: Frame, frame: Frame) -> bool:
        # Without sync bytes a run of zeros parses as good frames, so there the counter must move.
        steps = (0, 1) if self._framing.has_sync else (1,)
        return frame.footer == before.footer and self._step(before, frame) in steps

    def _step(self, before: Frame, frame: Frame) -> int:
        if frame.counter is None or before.counter is None:
            return 1
        return (frame.counter - before.counter) % self._framing.counter_period

    def _accept(self, frame: Frame) -> list[Frame]:
        last, skipped = self._last, self._skipped
        self._last, self._skipped = frame, 0
        if last is None:
            return [frame]
        # One stray byte is no lost frame.
        lost = math.ceil((skipped - 1) / min(frame.size, last.size)) * max(len(frame.rows), 1)
        if frame.counter is not None:
            step = self._step(last, frame)
            if step == 0 and frame.rows == last.rows:
                return []  # sent twice
            period = self._framing.counter_period
            unseen_wraps = max(0, round((lost + 1 - step) / period))
            lost = max(0, step - 1 + unseen_wraps * period)
        return [frame._replace(lost_before=lost) if lost else frame]
