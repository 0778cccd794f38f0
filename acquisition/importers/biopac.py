"""BIOPAC's .acq, from AcqKnowledge or Student Lab."""

import logging
from datetime import datetime, timedelta
from typing import Any, Literal

from acquisition.file_errors import parsing
from acquisition.importers import gaps
from acquisition.importers.channels import choose_wave, unique_names, unit_in, wave_kind_of
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, check_channels, check_size
from acquisition.importers.source_file import SourceFile
from acquisition.importers.spool import iter_chunks
from acquisition.recording import Marker, ReadOptions, Recording

VERSIONS = range(30, 200)
BYTE_ORDERS: tuple[Literal["little", "big"], ...] = ("little", "big")
MAX_COMPRESSION = 1100  # what zlib reaches on a flat line
SEGMENT = "apnd"


def recognises(source: SourceFile) -> bool:
    """The format has no signature, so look for its version number and the length of its header."""
    numbers = ([int.from_bytes(source.head[at : at + 4], order) for at in (2, 6)] for order in BYTE_ORDERS)
    return not source.text and any(version in VERSIONS and 100 < length < 1 << 20 for version, length in numbers)


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read one channel, and the event markers."""
    import bioread

    logging.getLogger("bioread").handlers = [logging.NullHandler()]  # its handler writes to standard error
    check_size(source.path, MAX_BYTES_AT_ONCE)
    with parsing("BIOPAC"), source.path.open("rb") as file:
        headers = bioread.read_headers(file)
        channels = headers.channels
        check_channels(len(channels))
        max_samples = source.path.stat().st_size * (MAX_COMPRESSION if headers.is_compressed else 1)
        if sum(abs(channel.data_length) for channel in channels) > max_samples:
            raise ValueError("it claims more samples than it holds")
        names = unique_names([channel.name.strip() or f"channel {k}" for k, channel in enumerate(channels, 1)])
        kinds = [wave_kind_of(name, channel.samples_per_second) for name, channel in zip(names, channels, strict=True)]
        choice = choose_wave(names, kinds, options)
        file.seek(0)
        content = bioread.read(file, [choice.position])
        channel = content.channels[choice.position]
        scale = (channel.raw_scale_factor, channel.raw_offset) if channel.dtype.kind == "i" else (1.0, 0.0)
        unit = unit_in(channel.units) or channel.units.strip()
        stream = choice.stream(float(f"{channel.samples_per_second:.9g}"), unit, *scale)
        events = [(event, _time_s(event, content)) for event in content.event_markers or ()]
        markers = tuple(
            Marker(event.text, time_s) for event, time_s in events if time_s > 0 or event.type_code != SEGMENT
        )
        samples, lost = gaps.fill(iter_chunks(channel.raw_data))
        return choice.add_to(Recording(stream, samples, lost, markers, _started_at(events)))


def _time_s(event: Any, content: Any) -> float:
    """An event's time. It can be negative in a file that was cropped."""
    return float(((event.sample_index + 2**31) % 2**32 - 2**31) / content.samples_per_second)


def _started_at(events: list[tuple[Any, float]]) -> datetime | None:
    """The start, from the marker that opens a segment: only that one is created at the moment that it marks."""
    segments = ((event.date_created_utc, time_s) for event, time_s in events if event.type_code == SEGMENT)
    return next((created - timedelta(seconds=time_s) for created, time_s in segments if created), None)
