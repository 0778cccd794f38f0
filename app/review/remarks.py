"""A session's remarks as they are shown: in Review, reports, rows, exports and commands."""

from collections.abc import Iterable
from pathlib import Path

from acquisition.remarks import TimingWarning
from app.common.time_format import clock_text
from app.session.session import Session
from app.storage import store
from processing.messages import Message, UserError, join_sentences, join_with_commas, to_message
from processing.time_range import TimeRange

MAX_LISTED_RANGES = 8


def remarks_of(session: Session) -> list[Message]:
    """The remarks on all its signals, timing warnings first. Those on a further signal begin with its name."""
    remarks = list(session.remarks)
    for name, stream in session.streams.items():
        if stream is not session.stream:
            remarks += [_with_signal_name(remark, name) for remark in session.remarks_by_stream.get(name, ())]
    return sorted(remarks, key=lambda remark: not isinstance(remark, TimingWarning))


def saved_remarks(path: Path) -> list[Message]:
    """The remarks of a session that was just saved. It is saved even if they cannot be read now."""
    try:
        return remarks_of(store.load(path).session)
    except UserError:
        return []


def timing_warnings(remarks: Iterable[str]) -> list[TimingWarning]:
    """Those of the remarks that put times in doubt."""
    return [remark for remark in remarks if isinstance(remark, TimingWarning)]


def range_text(times: TimeRange) -> str:
    """A time range as 01:10–02:30, or as one time if it lies within a second."""
    return "–".join(dict.fromkeys([clock_text(times.start_s), clock_text(times.end_s)]))


def with_times(remark: Message) -> Message:
    """The remark, followed by the times that it applies to, unless that is the whole recording."""
    if not isinstance(remark, TimingWarning) or not remark.ranges:
        return remark
    listed = join_with_commas(map(range_text, remark.ranges[:MAX_LISTED_RANGES]))
    times = Message("It applies to {times}.", times=listed)
    if len(remark.ranges) > MAX_LISTED_RANGES:
        times = Message(
            "It applies to {count} time ranges. The first are {times}.", count=len(remark.ranges), times=listed
        )
    joined = to_message(join_sentences([remark, times]))
    return TimingWarning.from_message(joined, remark.ranges)


def _with_signal_name(remark: Message, name: str) -> Message:
    named = Message("Signal {name}: {remark}", name=to_message(name.upper()), remark=remark)
    if isinstance(remark, TimingWarning):
        return TimingWarning.from_message(named, remark.ranges)
    return named
