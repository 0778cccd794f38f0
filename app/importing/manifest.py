"""A manifest: a table that says whose recording each file is, and of which phase."""

import unicodedata
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from acquisition.file_errors import errors_about, os_errors_about
from acquisition.importers.cells import MISSING
from acquisition.importers.sheets import NumberParser, check_distinct, header_keys, read_sheet
from acquisition.importers.text_file import TextRow
from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.common.names import CODE, subject_key
from app.importing import phase_table
from app.importing.import_files import ImportRequest, PlannedPhase
from app.study import subject_sheet
from app.study.subjects import Subject
from processing.messages import UserError

HEADINGS = {
    **subject_sheet.HEADINGS,
    **phase_table.HEADINGS,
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
UNITS = {"start_s": "s", "end_s": "s", "fs": "Hz"}
SETTINGS = (*UNITS, "channel", "kind")


def read_manifest(path: Path, options: ReadOptions) -> list[ImportRequest]:
    """The requests that a manifest lists. Its paths are relative to its folder.

    Rows with the same file, subject and channel make one session.
    """
    with os_errors_about(path, writing=False), errors_about(path):
        requests: dict[tuple[Path, str, str | None], ImportRequest] = {}
        header, rows = _read_table(path)
        parser = NumberParser(rows)
        for row in rows:
            new = _request(path.parent, header, row, parser, options)
            key = new.path, subject_key(new.subject), new.options.channel
            if old := requests.get(key):
                if any(phase.overlaps(other) for phase in new.phases for other in old.phases):
                    raise UserError("line {line}: its phase overlaps an earlier one of that file.", line=row.line)
                new = replace(old, subject={**old.subject, **new.subject}, phases=old.phases + new.phases)
            requests[key] = new
        if not requests:
            raise UserError("it lists no files.")
    return list(requests.values())


def _read_table(path: Path) -> tuple[list[str], list[TextRow]]:
    sheet = read_sheet(path, lambda cells: set(REQUIRED) <= set(header_keys(cells, HEADINGS)))
    if sheet is None:
        raise UserError("a manifest needs a header with the columns {columns}.", columns="file, subject, phase")
    phase_table.check_seconds(sheet.header)
    header = [key.casefold().replace(" ", "_") for key in header_keys(sheet.header, HEADINGS)]
    check_distinct(header)
    return header, sheet.rows


def _request(
    folder: Path, header: list[str], row: TextRow, parser: NumberParser, options: ReadOptions
) -> ImportRequest:
    values = {name: cell for name, cell in zip(header, row.cells, strict=False) if name and cell}
    values = {name: cell for name, cell in values.items() if name not in SETTINGS or cell.casefold() not in MISSING}
    for name, column in (("file", "file"), (CODE, "subject")):
        if name not in values:
            raise UserError("line {line} has no {column}.", line=row.line, column=column)
    numbers = {name: parser.read(values[name], row, name, unit) for name, unit in UNITS.items() if name in values}
    label = values.get("phase", "")
    phases = [PlannedPhase(label, numbers.get("start_s") or 0.0, numbers.get("end_s"))] if label else []
    try:
        if label.lower().endswith(TABLE_SUFFIXES):
            phases = phase_table.read_phases(_find_file(folder, label))
        options = ReadOptions(
            numbers.get("fs", options.fs_hz),
            values.get("channel", options.channel),
            _kind(values["kind"]) if "kind" in values else options.kind,
        )
    except UserError as error:
        raise UserError("line {line}: {problem}", line=row.line, problem=error.message) from error
    fields = {name: value for name, value in values.items() if name not in ("file", "phase", *SETTINGS)}
    return ImportRequest(_find_file(folder, values["file"]), options, _subject(fields), tuple(phases))


def _kind(text: str) -> Kind:
    for kind, words in KINDS.items():
        if text.casefold() in words:
            return kind
    raise UserError("kind is “{text}”, but must be ecg, ppg or rr.", text=text)


def _subject(fields: dict[str, str]) -> Subject:
    """The subject of these fields. A value that a subject sheet would refuse, such as the age 20-30, stays as text."""
    subject: Subject = {}
    for name, text in fields.items():
        try:
            subject |= subject_sheet.subject_from({name: text})
        except UserError:
            subject[name] = text
    return subject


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
