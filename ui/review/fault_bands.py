"""The stretches with a fault, as bands. Those that are left out of HRV are hatched."""

import numpy as np

from app.analysis.nn_series import NnSeries
from app.common.i18n import translated
from ui.plots.overlays import Band
from ui.theme.colours import COLOURS


def fault_bands(series: NnSeries, start_s: float, end_s: float) -> list[Band]:
    looks = {True: (COLOURS.caution, 0.1), False: (COLOURS.alarm, 0.06)}
    return [
        Band(
            span.start_s,
            span.end_s,
            looks[span.usable][0],
            translated(span.cause.name),
            looks[span.usable][1],
            hatched=not span.usable,
            line=1,
        )
        for span in series.faults
        if span.end_s > start_s and span.start_s < end_s
    ]


def impossible_bands(series: NnSeries, start_s: float, end_s: float) -> list[Band]:
    """Over each interval that is too short for a heart."""
    ends_s = series.too_short_s[(series.too_short_s > start_s) & (series.too_short_s < end_s + 1)]
    starts_s = series.beats.time_s[np.searchsorted(series.beats.time_s, ends_s) - 1]
    return [Band(*span_s, COLOURS.alarm, alpha=0.25, outlined=True) for span_s in zip(starts_s, ends_s, strict=True)]


def selection_bands(span_s: tuple[float, float] | None) -> list[Band]:
    return [Band(*span_s, COLOURS.ink, alpha=0.12, outlined=True)] if span_s else []
