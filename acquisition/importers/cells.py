"""The numbers and times that a table's cells spell."""

import math
import re
from datetime import datetime

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "!"})
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)")
_PLAIN = str.maketrans({"−": "-", "\u00a0": None, "\u202f": None, "'": None})
_EPOCH = datetime(1970, 1, 1)


def number(cell: str) -> float | None:
    """With a decimal point or a decimal comma; where a cell has both, the first groups thousands."""
    try:
        value = float(cell)
    except ValueError:
        cell = cell.translate(_PLAIN)
        if "," in cell and "." in cell:
            cell = cell.replace("," if cell.index(",") < cell.index(".") else ".", "")
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            return None
    return value if math.isfinite(value) else None


def moment(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell.replace("/", "-")) if ":" in cell else None
    except ValueError:
        return None


def clock_s(cell: str) -> float | None:
    """An ISO date and time, or a time of day, in seconds."""
    if when := moment(cell):
        return (when.replace(tzinfo=None) - _EPOCH - (when.utcoffset() or _EPOCH - _EPOCH)).total_seconds()
    if parts := _TIME_OF_DAY.fullmatch(cell):
        return 3600 * float(parts[1] or 0) + 60 * float(parts[2]) + float(parts[3].replace(",", "."))
    return None
