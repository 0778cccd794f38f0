"""A remark says what a reader or a device inferred or doubted. Most are plain messages; this is the other kind."""

from collections.abc import Callable, Iterable
from typing import Self

from processing.messages import Message
from processing.time_range import TimeRange


class TimingWarning(Message):
    """A remark that puts the times of a recording in doubt. A window that it applies to needs caution."""

    ranges: tuple[TimeRange, ...] = ()  # none stands for the whole recording

    @classmethod
    def from_message(cls, message: Message, ranges: Iterable[TimeRange]) -> Self:
        """A warning in the words of that message, which applies only to those time ranges."""
        warning = cls(message.template, **message.values)
        warning.ranges = tuple(ranges)
        return warning

    def within(self, ranges: Iterable[TimeRange]) -> Self:
        """A copy that applies only to those time ranges."""
        return self.from_message(self, ranges)

    def applies_to(self, window: TimeRange) -> bool:
        """Whether the times in that window are in doubt."""
        return not self.ranges or any(window.overlap_s(doubted) for doubted in self.ranges)


def moved(remark: Message, new_time_s: Callable[[float], float]) -> Message:
    """The remark for a recording whose times have changed."""
    if not isinstance(remark, TimingWarning):
        return remark
    return remark.within(TimeRange(new_time_s(one.start_s), new_time_s(one.end_s)) for one in remark.ranges)
