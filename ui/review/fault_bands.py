"""The bands that mark faults and the selection in the plots."""

import numpy as np

from app.analysis.nn_series import NnSeries
from app.common.i18n import translated
from processing.time_range import TimeRange
from ui.plots.overlays import Band
from ui.theme.colours import COLOURS


def fault_bands(series: NnSeries, view: TimeRange) -> list[Band]:
    """A band for each fault in view. Those that are excluded from HRV are hatched."""
    bands = []
    for fault in series.faults:
        if fault.end_s > view.start_s and fault.start_s < view.end_s:
            colour, alpha = (COLOURS.caution, 0.1) if fault.usable else (COLOURS.alarm, 0.06)
            name = translated(fault.cause.name)
            bands.append(Band(fault.start_s, fault.end_s, colour, name, alpha, hatched=not fault.usable, line=1))
    return bands


def impossible_bands(series: NnSeries, view: TimeRange) -> list[Band]:
    """A band over each interval in view that is too short for a heart."""
    ends_s = series.too_short_s[(series.too_short_s > view.start_s) & (series.too_short_s < view.end_s + 1)]
    starts_s = series.beats.time_s[np.searchsorted(series.beats.time_s, ends_s) - 1]
    return [Band(*edges_s, COLOURS.alarm, alpha=0.25, outlined=True) for edges_s in zip(starts_s, ends_s, strict=True)]


def selection_bands(selection: TimeRange | None) -> list[Band]:
    """The band of the selection, if there is one."""
    return [Band(selection.start_s, selection.end_s, COLOURS.ink, alpha=0.12, outlined=True)] if selection else []
