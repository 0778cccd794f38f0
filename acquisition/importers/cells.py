"""Parses the numbers, dates and times in a table's cells."""

import math
import re
import unicodedata
from datetime import UTC, datetime

LEAD_OFF = frozenset({"!", "lead off", "lead off!", "leads off", "leads off!"})  # as sketches for the AD8232 print it
MISSING = frozenset({"", "nan", "-nan", "inf", "-inf", "na", "n/a", "#n/a", "null", "none", "-", "--"}) | LEAD_OFF
_DATE = r"(\d{1,4})[-./年](\d\d?)[-./月](\d{1,4})日?"
_TIME = r"(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d*)?)(?::(\d{3}))?\s*([ap]m)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WORDED_DATE = rf"(?:[a-z]{{3}},? )?(?:\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} +\d\d?,?(?: \d{{4}})?),? +"
_AFTER_TIME = r" [\d/]{10}|z| utc|(?: [a-z]{3,4})? \d{4}| gmt[-+\d]*(?: \(.*\))?"
_CLOCK = re.compile(rf"(?:{_DATE}[,t_ ]\s*|\d+ days? |{_WORDED_DATE})?{_TIME}(?:{_AFTER_TIME})?", re.IGNORECASE)
_WITHOUT_COLONS = re.compile(r"(.{8,10}[T_ ])([012]\d)([-.])([0-5]\d)\3([0-5]\d(?:[.,]\d+)?)")  # as in file names
_PLAIN = str.maketrans({"−": "-", "\u00a0": None, "\u202f": None, "'": None, "\u2019": None})
_GROUPED = re.compile(r"-?\d{1,3}(([,. ])\d{3})(\2\d{3})+|-?\d{1,3}( \d{3})+([.,]\d+)?")
_EPOCH = datetime(1970, 1, 1)
EPOCH_RANGE_S = (1e9, 2.5e9)  # the years 2001 to 2049


def number(cell: str) -> float | None:
    """The finite number in a cell, or None.

    It may have a decimal point or a decimal comma; where a cell has both, the first separates thousands.
    """
    try:
        value = float(cell)
    except ValueError:
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN))
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[2] or " ", "")
        elif "," in cell and "." in cell:
            cell = cell.replace("," if cell.index(",") < cell.index(".") else ".", "")
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            return None
    return value if math.isfinite(value) else None


def values_in(cell: str, *, at_commas: bool = False) -> list[float] | None:
    """The numbers of a cell that may list several: any in brackets, or intervals as in "812|798". None for text."""
    inner = cell.strip("[](){} ,")
    has_brackets = inner != cell
    separators = r"[\s;|/,]+" if at_commas or has_brackets else r",?\s+|[;|/]"
    values = [number(part.strip("'")) for part in re.split(separators, inner) if part]
    numbers = [value for value in values if value is not None]
    if len(numbers) == len(values) and (has_brackets or len(numbers) < 2 or are_alike(numbers)):
        return numbers
    return None if (value := number(inner)) is None else [value]


def are_alike(values: list[float]) -> bool:
    """Whether the values could be intervals in one unit, and not the parts of a number such as 1 002 or 812,5."""
    low, high = min(values), max(values)
    return 0 < high < 5 * low and (low > 100 or not all(value.is_integer() for value in values))


def is_date(cell: str) -> bool:
    """Whether the cell holds a date without a time."""
    return re.fullmatch(_DATE, cell) is not None


def parse_datetime(cell: str) -> datetime | None:
    """The date and time in a cell, or None. An ambiguous date such as 01/02/2024 also gives None."""
    if when := _parse_iso(cell):
        return when
    parts = _CLOCK.fullmatch(cell)
    if parts is None or not parts[1]:
        return None
    first, second, third = map(int, parts.group(1, 2, 3))
    if first > 31:
        year, month, day = first, second, third
    elif third > 1000 and (first > 12 or first == second or "." in cell[:3]):
        year, month, day = third, second, first
    elif third > 1000 and second > 12:
        year, month, day = third, first, second
    else:
        return None
    try:
        time_of_day = datetime.fromtimestamp(_time_of_day_s(parts), UTC) - _EPOCH.replace(tzinfo=UTC)
        return datetime(year, month, day) + time_of_day
    except (ValueError, OverflowError, OSError):
        return None


def epoch_unit_s(value: float) -> float | None:
    """The one of s, ms, µs and ns in which the value, counted from 1970, lies in EPOCH_RANGE_S."""
    return next(
        (unit_s for unit_s in (1, 1e-3, 1e-6, 1e-9) if EPOCH_RANGE_S[0] < value * unit_s < EPOCH_RANGE_S[1]), None
    )


def epoch_datetime(value: float) -> datetime | None:
    """The date and time of a count of s, ms, µs or ns since 1970; None unless it is in EPOCH_RANGE_S."""
    unit_s = epoch_unit_s(value)
    return datetime.fromtimestamp(value / round(1 / unit_s), UTC) if unit_s else None


def clock_s(cell: str) -> float | None:
    """A written time in seconds, or None. An ISO date counts from 1970; of any other, only the time of day counts."""
    if when := _parse_iso(cell):
        return when.timestamp() if when.tzinfo else (when - _EPOCH).total_seconds()
    if ":" not in cell and (found := _WITHOUT_COLONS.fullmatch(cell)):
        return clock_s(f"{found[1].replace('_', ' ')}{found[2]}:{found[4]}:{found[5]}")
    parts = _CLOCK.fullmatch(cell.strip("'[] ")) if ":" in cell and len(cell) < 80 else None
    return _time_of_day_s(parts) if parts else None


def _parse_iso(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell.strip().upper().replace("/", "-")) if ":" in cell[8:] else None
    except ValueError:
        return None


def _time_of_day_s(parts: re.Match[str]) -> float:
    hours, minutes, seconds, millis, am_pm = parts.group(4, 5, 6, 7, 8)
    if hours is None and (parts[1] or am_pm) and seconds.isdecimal():  # a spreadsheet cuts the seconds off
        hours, minutes, seconds = minutes, seconds, "0"
    hour = float(hours or 0)
    if am_pm:
        hour = hour % 12 + {"am": 0, "pm": 12}[am_pm.lower()]
    return 3600 * hour + 60 * float(minutes) + float(seconds.replace(",", ".")) + float(millis or 0) / 1000
