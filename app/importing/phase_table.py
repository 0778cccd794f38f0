"""A table of phases, such as a night's sleep stages."""

import re
from itertools import pairwise
from pathlib import Path

from acquisition.file_errors import errors_about, os_errors_about
from acquisition.importers.cells import MISSING
from acquisition.importers.sheets import NumberParser, check_distinct, folded_heading, header_keys, read_sheet
from app.importing.import_files import PlannedPhase
from processing.messages import UserError

HEADINGS = {
    "phase": "phase stage label condition 阶段 分期 状态 标签",
    "start_s": "starts startsec startseconds starttimes onsets onset start "
    "开始s 开始秒 开始时间s 开始时间秒 起始s 起始秒 开始",
    "end_s": "ends endsec endseconds endtimes end 结束s 结束秒 结束时间s 结束时间秒 结束",
}
OTHER_UNITS = re.compile("(start|end|开始|结束)(time|时间)?(ms|min|minutes|h|samples?|毫秒|分|分钟)")


def read_phases(path: Path) -> list[PlannedPhase]:
    """The phases in a table.

    Without the column end_s each row lasts until the next, and the last as long as the one before.
    """
    with os_errors_about(path, writing=False), errors_about(path):
        sheet = read_sheet(path, lambda row: {"start_s", "phase"} <= set(header_keys(row, HEADINGS)))
        if sheet is None or not sheet.rows:
            raise UserError("a table of phases needs rows under the columns start_s and phase, stage or label.")
        keys, parser = header_keys(sheet.header, HEADINGS), NumberParser(sheet.rows)
        stages = []
        check_distinct(keys)
        check_seconds(keys)
        for row in sheet.rows:
            values = dict(zip(keys, row.cells, strict=False))
            start_s = parser.read(values.get("start_s", ""), row, "start_s", "s")
            is_open = values.get("end_s", "").casefold() in MISSING
            end_s = None if is_open else parser.read(values["end_s"], row, "end_s", "s")
            stages.append(PlannedPhase(values.get("phase", ""), start_s, end_s))
        if not any(stage.label for stage in stages):
            raise UserError("none of its rows names a phase.")
        starts_s = [stage.start_s for stage in stages]
        if any(later <= earlier for earlier, later in pairwise(starts_s)):
            raise UserError("its start_s must rise from row to row.")
    ends_s = [*starts_s[1:], 2 * starts_s[-1] - starts_s[-2] if len(stages) > 1 else None]
    return [s._replace(end_s=s.end_s or end_s) for s, end_s in zip(stages, ends_s, strict=True) if s.label]


def check_seconds(header: list[str]) -> None:
    """Refuse a column of times in another unit. Ignored like an unknown column, it would give the wrong phases."""
    for cell in header:
        if OTHER_UNITS.fullmatch(folded_heading(cell)):
            raise UserError("its column {name} is not in seconds. Give start_s and end_s instead.", name=cell)
