"""A manifest: a table that says whose recording each file is, and of which phase."""

import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from acquisition.file_errors import errors_about, os_errors_about
from acquisition.importers.cells import MISSING
from acquisition.importers.sheets import NumberParser, check_distinct, header_keys, read_sheet
from acquisition.importers.text_file import TextRow
from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.common.names import CODE, name_key, variable_key
from app.importing import phase_table, phase_times
from app.importing.import_files import ImportRequest, PlannedPhase, check_no_overlap
from app.importing.phase_times import WrittenRange
from app.study import subject_sheet
from app.study.subjects import SEX, VISIT_FIELDS
from app.study.variables import Level, check_chosen, has_one_value, is_blank, levels_message, value_key
from app.study.visit_status import VISIT
from processing.messages import Message, UserError

HEADINGS = {
    **subject_sheet.HEADINGS,
    "phase": phase_table.HEADINGS["phase"],
    CODE: f"subject {subject_sheet.HEADINGS[CODE]}",
    "file": "file filename filepath path recording 文件 文件名 文件路径 路径",
    "fs": "fs fshz samplingrate samplingratehz samplerate sampleratehz 采样率 采样率hz 采样频率 采样频率hz",
    "channel": "channel 通道 导联",
    "kind": "kind 信号类型",
}
KINDS = {
    Kind.ECG: ("ecg", "ekg", "心电", "心电图"),
    Kind.PPG: ("ppg", "pulse", "bvp", "脉搏", "脉搏波"),
    Kind.RR: ("rr", "ibi", "intervals", "间期", "rr间期"),
}
REQUIRED = ("file", CODE, "phase")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
SETTINGS = ("fs", "channel", "kind")


class _Row(NamedTuple):
    line: int
    path: Path
    code: str
    options: ReadOptions
    phases: list[PlannedPhase]
    times: list[WrittenRange]  # of each phase
    values: dict[str, str]

    def owner(self, level: Level) -> Hashable:
        """A key that is equal for the rows of one subject, of one session, or of one phase."""
        if level == Level.PHASE:
            return self.line
        return name_key(self.code) if level == Level.SUBJECT else (self.path, name_key(self.code), self.options.channel)


def read_manifest(path: Path, options: ReadOptions, chosen: Mapping[str, Level] | None = None) -> list[ImportRequest]:
    """The requests that a manifest lists. Its paths are relative to its folder.

    Rows with the same file, subject and channel make one session. `chosen` has the levels that the user asks for.
    """
    with os_errors_about(path, writing=False), errors_about(path):
        sheet = read_sheet(path, lambda cells: set(REQUIRED) <= set(header_keys(cells, HEADINGS)))
        if sheet is None:
            raise UserError("a manifest needs a header with the columns {columns}.", columns="file, subject, phase")
        if not sheet.rows:
            raise UserError("it lists no files.")
        header = [variable_key(key) for key in header_keys(sheet.header, HEADINGS)]
        check_distinct(header)
        chosen = chosen or {}
        # A column that was given a level is a variable, whatever it is called.
        times = phase_times.time_columns(["" if variable_key(cell) in chosen else cell for cell in sheet.header])
        for column in times.values():
            header[column.position] = ""
        parser = NumberParser(sheet.rows)
        rows = [
            _read_row(path.parent, header, row, phase_times.read_range(row, times, parser), parser, options)
            for row in sheet.rows
        ]
        names = [name for name in header if any(name in row.values for row in rows)]
        check_chosen(chosen, header)
        levels = {name: _level(name, rows, chosen.get(name)) for name in names}
        notes = _notes(rows, levels, chosen)
        sessions: dict[Hashable, list[_Row]] = {}
        for row in rows:
            sessions.setdefault(row.owner(Level.SESSION), []).append(row)
        return [replace(_request(of_session, levels), notes=notes) for of_session in sessions.values()]


def _read_row(
    folder: Path, header: list[str], row: TextRow, times: WrittenRange, parser: NumberParser, options: ReadOptions
) -> _Row:
    values = {name: cell for name, cell in zip(header, row.cells, strict=False) if name and cell}
    values = {name: cell for name, cell in values.items() if name not in SETTINGS or cell.casefold() not in MISSING}
    for name, column in (("file", "file"), (CODE, "subject")):
        if name not in values:
            raise UserError("line {line} has no {column}.", line=row.line, column=column)
    fs_hz = parser.read(values["fs"], row, "fs", "Hz") if "fs" in values else options.fs_hz
    label, seconds = values.get("phase", ""), phase_times.elapsed_times(times) or (0.0, None)
    if all(cell.is_number for cell in times.cells) and not phase_times.agrees_with_duration(times, seconds):
        raise UserError("line {line}: its start, end and duration do not agree.", line=row.line)
    phases, written = ([PlannedPhase(label, *seconds)], [times]) if label else ([], [])
    try:
        if label.lower().endswith(TABLE_SUFFIXES):
            phases = phase_table.read_phases(_find_file(folder, label))
            written = [phase_times.in_seconds(row.line, phase.start_s, phase.end_s) for phase in phases]
        kind = _kind(values["kind"]) if "kind" in values else options.kind
        options = ReadOptions(fs_hz, values.get("channel", options.channel), kind)
    except UserError as error:
        raise UserError("line {line}: {problem}", line=row.line, problem=error.message) from error
    cells = {name: cell for name, cell in values.items() if name not in (*REQUIRED, *SETTINGS) and not is_blank(cell)}
    path = _find_file(folder, values["file"])
    return _Row(row.line, path, values[CODE].strip(), options, phases, written, _normalised(cells))


def _level(name: str, rows: Sequence[_Row], chosen: Level | None) -> Level:
    """The highest level at which the column has one value, unless the user has chosen one."""
    filled = [row for row in rows if name in row.values]
    possible = [level for level in Level if has_one_value((row.owner(level), row.values[name]) for row in filled)]
    if name == SEX and Level.SESSION in possible:  # two sessions that disagree are a mistake, and named as one
        possible = [Level.SUBJECT]
    level = chosen or next(each for each in possible if each != Level.SUBJECT or name not in (VISIT, *VISIT_FIELDS))
    first: dict[Hashable, _Row] = {}
    for row in filled:
        other = first.setdefault(row.owner(level), row)
        if level not in possible and value_key(other.values[name]) != value_key(row.values[name]):
            template = "line {line}: {name} is “{text}”, but line {other_line} says “{other}”."
            texts = {"text": row.values[name], "other": other.values[name]}
            raise UserError(template, line=row.line, name=name, other_line=other.line, **texts)
        if level == Level.PHASE and not row.phases:
            raise UserError("line {line} has a value of {name}, but no phase.", line=row.line, name=name)
    return level


def _notes(rows: Sequence[_Row], levels: Mapping[str, Level], chosen: Mapping[str, Level]) -> tuple[Message, ...]:
    notes = [levels_message(levels)] if levels else []
    for name, level in levels.items():
        if name in chosen:
            continue
        if phase_times.looks_like_time(name, [row.values.get(name, "") for row in rows]):
            template = (
                "The column {name} looks like a time, but was taken as a variable. "
                "If it places the phases, call it start, end or duration, and import again."
            )
            notes.append(Message(template, name=name))
        owners = {row.owner(level) for row in rows if name in row.values}
        lines = [row.line for row in rows if name not in row.values and row.owner(level) in owners]
        if lines:
            template = "{name} is empty in line {line}, which gets the value of the same subject or session."
            notes.append(Message(template, name=name, line=lines[0]))
    return tuple(notes)


def _request(rows: Sequence[_Row], levels: Mapping[str, Level]) -> ImportRequest:
    """The request for the rows of one session."""

    def values_at(level: Level, of_rows: Sequence[_Row]) -> dict[str, str]:
        return {name: text for row in of_rows for name, text in row.values.items() if levels[name] == level}

    first = rows[0]
    rates = [row for row in rows if row.options.fs_hz]
    for row in rates:
        if row.options.fs_hz != rates[0].options.fs_hz:
            raise UserError(
                "line {line} gives its file another rate than line {other}.", line=row.line, other=rates[0].line
            )
    phases = tuple(phase for row in rows for phase in row.phases)
    written = tuple(times for row in rows for times in row.times)
    if all(cell.is_number for times in written for cell in times.cells):
        check_no_overlap(phases, [times.line for times in written])
        written = ()
    of_phases = tuple(values_at(Level.PHASE, [row]) for row in rows for _ in row.phases)
    return ImportRequest(
        first.path,
        replace(first.options, fs_hz=rates[0].options.fs_hz) if rates else first.options,
        {CODE: first.code} | values_at(Level.SUBJECT, rows),
        phases,
        details=values_at(Level.SESSION, rows),
        phase_values=of_phases if any(of_phases) else (),
        written=written,
        levels=levels,
    )


def _kind(text: str) -> Kind:
    for kind, words in KINDS.items():
        if text.casefold() in words:
            return kind
    raise UserError("kind is “{text}”, but must be ecg, ppg or rr.", text=text)


def _normalised(fields: dict[str, str]) -> dict[str, str]:
    """The cells as they are stored. One that a subject sheet would refuse, such as the age 20-30, stays as text."""
    values: dict[str, str] = {}
    for name, text in fields.items():
        try:
            values |= subject_sheet.values_from({name: text})
        except UserError:
            values[name] = text
    return values


def _find_file(folder: Path, name: str) -> Path:
    """The file as Windows would find it: with either slash, and in any letter case."""
    path = folder
    for part in Path(name.replace("\\", "/").replace("\0", "")).parts:
        path /= part
        with suppress(OSError, ValueError):
            if not path.exists():  # a ValueError unless there is just one
                (path,) = (other for other in path.parent.iterdir() if _folded(other.name) == _folded(part))
    return path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
