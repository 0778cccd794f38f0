"""A table of phases, such as a night's sleep stages."""

from itertools import pairwise
from pathlib import Path

from acquisition.importers import cells
from acquisition.importers.sheets import read_sheet
from acquisition.messages import UserError, about, explained
from app.importing import PlannedPhase

LABELS = ("phase", "stage", "label")


def read_stages(path: Path) -> list[PlannedPhase]:
    """Without the column end_s each row lasts until the next, and the last as long as the one before."""
    with explained(path, writing=False):
        try:
            return _stages(path)
        except UserError as error:
            raise about(path, error) from error


def _stages(path: Path) -> list[PlannedPhase]:
    def is_header(row: list[str]) -> bool:
        return "start_s" in map(str.casefold, row) and any(cell.casefold() in LABELS for cell in row)

    if (sheet := read_sheet(path, is_header)) is None or not sheet.rows:
        raise UserError("a table of phases needs rows under the columns start_s and phase, stage or label.")
    stages = []
    for row in sheet.rows:
        values = dict(zip(map(str.casefold, sheet.header), row.cells, strict=False))
        start_s, end_s = (cells.number(values.get(key, "")) for key in ("start_s", "end_s"))
        if start_s is None or (end_s is None and values.get("end_s")):
            raise UserError("line {line}: its start_s or end_s is not a number.", line=row.line)
        stages.append(PlannedPhase(next((values[key] for key in LABELS if key in values), ""), start_s, end_s))
    starts_s = [stage.start_s for stage in stages]
    if any(later <= earlier for earlier, later in pairwise(starts_s)):
        raise UserError("its start_s must rise from row to row.")
    ends_s = [*starts_s[1:], 2 * starts_s[-1] - starts_s[-2] if len(stages) > 1 else None]
    return [s._replace(end_s=s.end_s or end_s) for s, end_s in zip(stages, ends_s, strict=True) if s.label]
