"""A manifest: a table that says whose recording each file is, and of which phase."""

from dataclasses import replace
from pathlib import Path

from acquisition.importers import cells
from acquisition.importers.sheets import read_sheet
from acquisition.importers.text import Row
from acquisition.messages import UserError, about, explained
from acquisition.recording import ReadOptions
from app.importing import PlannedPhase, Request
from app.stages import read_stages
from app.subjects import checked

REQUIRED = ("file", "subject", "phase")
TABLES = (".csv", ".tsv", ".txt", ".xlsx")
NUMBERS = ("start_s", "end_s", "fs")


def read_manifest(path: Path, options: ReadOptions) -> list[Request]:
    """Rows with the same file and subject make one session. Files are sought from the manifest's folder."""
    with explained(path, writing=False):
        try:
            requests: dict[tuple[Path, str], Request] = {}
            header, rows = _table(path)
            for row in rows:
                new = _request(path.parent, header, row, options)
                key = new.path, new.subject["code"]
                if old := requests.get(key):
                    if any(phase.overlaps(other) for phase in new.phases for other in old.phases):
                        raise UserError("line {line}: its phase overlaps an earlier one of that file.", line=row.line)
                    new = replace(old, subject={**old.subject, **new.subject}, phases=old.phases + new.phases)
                requests[key] = new
            if not requests:
                raise UserError("it lists no files.")
        except UserError as error:
            raise about(path, error) from error
    return list(requests.values())


def _table(path: Path) -> tuple[list[str], list[Row]]:
    if (sheet := read_sheet(path, lambda cells: set(REQUIRED) <= set(_keys(cells)))) is None:
        raise UserError("a manifest needs a header with the columns {columns}.", columns=", ".join(REQUIRED))
    header = _keys(sheet.header)
    if twice := next((name for name in header if name and header.count(name) > 1), None):
        raise UserError("it has two columns called {name}. Rename one.", name=twice)
    return header, sheet.rows


def _keys(cells: list[str]) -> list[str]:
    return [cell.casefold().replace(" ", "_") for cell in cells]


def _request(folder: Path, header: list[str], row: Row, options: ReadOptions) -> Request:
    values = {name: cell for name, cell in zip(header, row.cells, strict=False) if name and cell}
    for name in ("file", "subject"):
        if name not in values:
            raise UserError("line {line} has no {column}.", line=row.line, column=name)
    numbers = {name: cells.number(values[name]) for name in NUMBERS if name in values}
    for name in (name for name, number in numbers.items() if number is None):
        raise UserError(
            "line {line}: {column} is “{text}”, not a number.", line=row.line, column=name, text=values[name]
        )
    fields = {name: value for name, value in values.items() if name not in REQUIRED + NUMBERS}
    label = values.get("phase", "")
    phases = [PlannedPhase(label, numbers.get("start_s") or 0.0, numbers.get("end_s"))] if label else []
    if label.lower().endswith(TABLES):
        phases = read_stages(_file(folder, label))
    return Request(
        _file(folder, values["file"]),
        replace(options, fs_hz=numbers.get("fs", options.fs_hz)),
        checked(fields, {}) | {"code": values["subject"]},
        tuple(phases),
    )


def _file(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/").replace("\0", "")
