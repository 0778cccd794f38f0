"""Polar's .hrm: sections in brackets, of which HRData holds intervals in ms if Interval is 238."""

import re
from collections import defaultdict
from dataclasses import replace

from acquisition.importers import cells
from acquisition.importers.columns import read_all
from acquisition.importers.intervals import read_intervals
from acquisition.importers.source_file import SourceFile
from acquisition.importers.text_columns import one_column
from acquisition.importers.text_file import lines
from acquisition.recording import Marker, ReadOptions, Recording
from processing.messages import UserError

BEAT_BY_BEAT = "238"
_SECTION = re.compile(r"\[([\w-]+)\]")


def recognises(source: SourceFile) -> bool:
    return re.search(r"^\s*\[params\]", source.text[:2000], re.MULTILINE) is not None and "interval=" in source.text


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read the intervals, with the laps as markers."""
    sections, data_line = _sections(source)
    settings = {key.strip().casefold(): value for key, _, value in (line.partition("=") for line in sections["params"])}
    if settings.get("interval", "").strip() != BEAT_BY_BEAT:
        raise UserError("it holds heart rates at fixed times, not beats. Record with the watch set to R-R.")
    table = one_column(source, data_line + 1, "RR")
    numbered, (values,) = read_all(table.read(table.columns))
    day = re.sub(r"(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", settings.get("date", ""))
    started_at = cells.parse_datetime(f"{day} {settings.get('starttime')}")
    return replace(read_intervals(values, numbered), started_at=started_at, markers=_laps(sections))


def _sections(source: SourceFile) -> tuple[dict[str, list[str]], int]:
    """The sections above the beats, and the number of the line that opens the beats."""
    sections: dict[str, list[str]] = defaultdict(list)
    name = ""
    for number, line in lines(source.path):
        text = line.strip('" \t\n,;')
        if opening := _SECTION.fullmatch(text):
            name = opening[1].casefold()
            if name == "hrdata":
                return sections, number
        else:
            sections[name].append(text)
    raise UserError("it has no section [HRData]. Copy or export it again.")


def _laps(sections: dict[str, list[str]]) -> tuple[Marker, ...]:
    """The laps as markers. Each takes several lines, of which the first begins with its time."""
    times_s = filter(None, (cells.clock_s(re.split(r"[\s;]", line)[0]) for line in sections["inttimes"]))
    notes = dict(line.partition("\t")[::2] for line in sections["intnotes"])
    return tuple(Marker(notes.get(str(lap)) or f"lap {lap}", time_s) for lap, time_s in enumerate(times_s, 1))
