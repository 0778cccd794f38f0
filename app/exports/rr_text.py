"""Intervals in seconds, in the two layouts that Kubios reads: one column, or the time of each and then itself."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from app.analysis.nn_series import NnSeries
from processing.arrays import Progress
from processing.hrv.settings import Correction
from processing.messages import Message


def write(path: Path, series: NnSeries, progress: Progress) -> list[Message]:
    """Write the intervals, with a column of their times if any are excluded in between."""
    # What was ruled out by hand is excluded; automatic correction is for the program that reads them.
    by_hand = replace(series, preset=replace(series.preset, correction=Correction.NONE)).corrected
    intervals, remarks = series.rr, []
    kept = np.flatnonzero(by_hand.rr_ms == intervals.rr_ms)
    columns = [intervals.rr_ms[kept] / 1000]
    if holes := int((np.diff(kept) > 1).sum()):  # in one column, all that follows a hole would move up in time
        columns.insert(0, intervals.end_s[kept])
        template = (
            "Intervals at gaps, unusable signal, and beats that were deleted or marked ectopic are left out "
            "(places: {count}), so a first column gives the time of each."
        )
        remarks.append(Message(template, count=holes))
    if series.session.simulated:
        remarks.append(Message("The data is simulated, which RR text has no place to say."))
    with path.open("w", encoding="ascii", newline="\r\n") as file:
        np.savetxt(file, np.column_stack(columns), "%.6f", "\t")
    return remarks
