"""How much a file may hold. Past these it is refused at once, before it can fill the memory or the disk."""

from pathlib import Path

from processing.messages import UserError

GIGABYTE = 10**9
MAX_BYTES = 100 * GIGABYTE
MAX_BYTES_AT_ONCE = 2 * GIGABYTE  # of the formats whose library loads a file whole
MAX_CHANNELS = 2048
MAX_SAMPLES = 2_000_000_000  # 23 days at 1000 Hz
MAX_INTERVALS = 5_000_000  # seven weeks
MAX_GAPS = 200_000
MAX_MARKERS = 20_000
MAX_LINE_LENGTH = 1_000_000


def check_size(path: Path, max_bytes: int, size: int | None = None) -> None:
    """Refuse a file that is too large. For a compressed file, `size` is that of its content."""
    if (size or path.stat().st_size) > max_bytes:
        raise UserError("it holds more than {size:g} GB. Split it, or export one channel.", size=max_bytes / GIGABYTE)


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise UserError("it has more than {count} channels or columns. Export only those needed.", count=MAX_CHANNELS)


def check_samples(count: float, max_count: int = MAX_SAMPLES) -> None:
    if count > max_count:
        raise UserError("it holds more than {count:,} values in one channel. Split it.", count=max_count)
