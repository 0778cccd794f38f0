"""XDF, in which LabRecorder keeps the streams of Lab Streaming Layer."""

import gzip
import io
import re
import struct
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from acquisition.file_errors import AmbiguousFile, parsing
from acquisition.importers import cells, gaps
from acquisition.importers.channels import (
    ChannelChoice,
    choose_channel,
    kind_of,
    lsl_kind_of,
    may_name_heart_rate,
    unique_names,
    unit_in,
)
from acquisition.importers.interval_stamps import IntervalStamps
from acquisition.importers.intervals import as_recording, time_intervals
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, check_channels, check_size
from acquisition.importers.sample_times import declared_rate_remark, infer_timing
from acquisition.importers.source_file import SourceFile
from acquisition.importers.time_column import TimeColumn
from acquisition.importers.unsteady_rate import at_even_times
from acquisition.recording import Marker, ReadOptions, Recording
from acquisition.stream import Kind
from acquisition.timing.dropouts import initial_delay_s
from processing.arrays import Floats
from processing.messages import Message, UserError

SIGNATURE, GZIP = b"XDF:", b"\x1f\x8b"
STREAM_HEADER, SAMPLES = 2, 3  # tags of chunks
MAX_DECLARED_ERROR = 0.005  # of a stream's rate; beyond it that of the stamps is used


class _Channel(NamedTuple):
    name: str
    kind: Kind | None
    unit: str
    stream: Any
    column: int


def recognises(source: SourceFile) -> bool:
    if source.head.startswith(GZIP):
        with suppress(Exception):  # whatever is wrong with it, it is not recognised as XDF
            return gzip.GzipFile(fileobj=io.BytesIO(source.head)).read(len(SIGNATURE)) == SIGNATURE
    return source.head.startswith(SIGNATURE)


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read one channel of one stream, with the marker streams as markers."""
    import pyxdf

    check_size(source.path, MAX_BYTES_AT_ONCE)
    with parsing("XDF"), (gzip.open if source.head.startswith(GZIP) else open)(source.path, "rb") as file:
        whole_bytes, is_cut = _whole_chunks(source, file)
        file.seek(0)
        content = io.BytesIO(file.read(whole_bytes)) if is_cut else file
        streams, header = pyxdf.load_xdf(content, dejitter_timestamps=False)
        streams = _joined([_with_numbers(stream) for stream in streams if len(stream["time_stamps"])])
        channels = [channel for stream in streams for channel in _channels(stream)]
        if is_cut and not channels:
            raise ValueError("it ends before its first samples")
        names = unique_names([channel.name for channel in channels])
        choice = choose_channel(names, [channel.kind for channel in channels], options)
        read_channel = _intervals if choice.kind == Kind.RR else _wave
        recording, zero, time_scale = read_channel(channels[choice.position], choice)
        markers = tuple(Marker(text, (stamp - zero) * time_scale) for stamp, text in sorted(_markers(streams)))
        started_at = cells.parse_datetime(_text(header["info"], "datetime")) if header else None
    if is_cut:
        recording = recording.with_remark(Message("It is cut short. It is read as far as it is whole."))
    return choice.add_to(replace(recording, markers=markers, started_at=started_at))


def _whole_chunks(source: SourceFile, file: io.BufferedIOBase) -> tuple[int, bool]:
    """How many bytes are whole chunks, and whether a cut one follows. pyxdf would allocate whatever it claims."""
    reached = file.seek(len(SIGNATURE))
    while size_bytes := file.read(1):
        length = int.from_bytes(file.read(size_bytes[0]), "little")
        if size_bytes[0] not in (1, 4, 8):
            raise ValueError("a chunk has no length")
        if length > MAX_BYTES_AT_ONCE or len(chunk := file.read(length)) < max(length, 2):
            return reached, True
        (tag,) = struct.unpack_from("<H", chunk)
        if tag == STREAM_HEADER and (count := re.search(rb"<channel_count>\s*(\d+)", chunk)):
            check_channels(int(count[1]))
        if tag == SAMPLES and int.from_bytes(chunk[7 : 7 + chunk[6]], "little") > length:
            raise ValueError("it claims more samples than it holds")
        reached = file.tell()
        check_size(source.path, MAX_BYTES_AT_ONCE, reached)
    return reached, False


def _child(element: Any, *path: str) -> Any:
    """The first XML element at that path; None if there is none."""
    for name in path:
        element = element[name][0] if element and element.get(name) else None
    return element


def _text(element: Any, name: str) -> str:
    text = _child(element, name)
    return text.strip() if isinstance(text, str) else ""


def _channels(stream: Any) -> list[_Channel]:
    """A stream's channels. One that is alone in its stream is named after the stream."""
    info = stream["info"]
    if _is_marker_stream(stream):
        return []
    listing = _child(info, "desc", "channels") or {}
    count, name, channels = stream["time_series"].shape[1], _text(info, "name"), []
    for column, element in enumerate([*listing.get("channel", []), *[None] * count][:count]):
        label = _text(element, "label") or _text(element, "name")
        of_stream = [_text(info, "type"), name] if count == 1 or not label else []
        kind = lsl_kind_of([label, _text(element, "type"), *of_stream], _rate_hz(stream))
        unit = unit_in(_text(element, "unit")) or _text(element, "unit")
        title = name if count == 1 else f"{name}: {label or column + 1}"
        channels.append(_Channel(title, kind, unit, stream, column))
    return channels


def _rate_hz(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _joined(streams: list[Any]) -> list[Any]:
    """The streams, with those as one that a sender began anew after the last had ended."""
    joined: list[Any] = []
    for stream in streams:
        first_s = stream["time_stamps"][0]
        before = next(
            (k for k, one in enumerate(joined) if _is_like(one, stream) and one["time_stamps"][-1] < first_s), None
        )
        if before is None:
            joined.append(stream)
        else:
            keys = ("time_stamps", "time_series")
            joined[before] = joined[before] | {key: np.concatenate([joined[before][key], stream[key]]) for key in keys}
    return joined


def _is_like(one: Any, other: Any) -> bool:
    facts = ("name", "type", "nominal_srate", "channel_count", "channel_format")
    return not _is_marker_stream(one) and all(_text(one["info"], key) == _text(other["info"], key) for key in facts)


def _with_numbers(stream: Any) -> Any:
    """The stream, with numbers in place of texts if it is named as intervals and sends them as text."""
    if isinstance(stream["time_series"], list) and kind_of(_text(stream["info"], "name")) == Kind.RR:
        values = np.array([[cells.number(text) for text in sample] for sample in stream["time_series"]], dtype=float)
        if np.isfinite(values).mean() > 0.5:
            return stream | {"time_series": values}
    return stream


def _is_marker_stream(stream: Any) -> bool:
    marker_type = re.search("marker|event|trigger", _text(stream["info"], "type").casefold())
    if isinstance(stream["time_series"], list):
        return True
    name = _text(stream["info"], "name")
    is_measure = kind_of(name) == Kind.RR or may_name_heart_rate(name)  # which some senders also call markers
    return marker_type is not None and not _rate_hz(stream) and not is_measure


def _markers(streams: list[Any]) -> list[tuple[float, str]]:
    return [
        (float(stamp), " ".join(value if isinstance(value, str) else f"{value:g}" for value in sample))
        for stream in filter(_is_marker_stream, streams)
        for stamp, sample in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]


def _wave(channel: _Channel, choice: ChannelChoice) -> tuple[Recording, float, float]:
    """The recording, the stamp of its first sample, and how many of its seconds pass in one of the recorder's."""
    stamps: Floats = channel.stream["time_stamps"]
    column, declared_hz = TimeColumn(choice.name, 1.0), _rate_hz(channel.stream)
    try:
        timing = infer_timing(column, stamps)
    except AmbiguousFile as error:  # the sender's clock was set
        if not declared_hz:
            raise UserError(
                "the time stamps of {name} give no rate, and it declares none.", name=choice.name
            ) from error
        timing = infer_timing(column, stamps, declared_hz)
    places = gaps.positions(np.arange(stamps.size), timing.losses)
    step_s = np.polyfit(places, stamps - stamps[0], 1)[0]
    zero = float(np.percentile(stamps - places * step_s, 2))  # a sample is stamped when it is taken, or later
    if abs(declared_hz / timing.fs_hz - 1) <= MAX_DECLARED_ERROR + timing.error:
        timing = infer_timing(column, stamps, declared_hz)
    elif declared_hz:
        timing = timing._replace(remarks=(*timing.remarks, declared_rate_remark(declared_hz, timing.fs_hz)))
    samples, lost = gaps.fill(gaps.insert_nans(channel.stream["time_series"][:, channel.column], timing.losses))
    recording = Recording(choice.stream(timing.fs_hz, channel.unit), samples, lost, remarks=timing.remarks)
    if timing.true_times is not None:
        return replace(at_even_times(recording, timing.true_times), raw=samples), float(stamps[0]), 1.0
    return recording, zero, float(1 / (step_s * timing.fs_hz))


def _intervals(channel: _Channel, choice: ChannelChoice) -> tuple[Recording, float, float]:
    values, stamps = channel.stream["time_series"][:, channel.column].astype(np.float64), channel.stream["time_stamps"]
    timed = time_intervals(values, np.arange(1, values.size + 1), IntervalStamps(TimeColumn(choice.name, 1.0), stamps))
    delays_s = (stamps - timed.row_starts_s[1:])[values > 0]
    return as_recording(timed), initial_delay_s(delays_s), 1.0
