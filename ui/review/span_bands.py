"""The stretches with a fault, as bands. Those that are left out of HRV are hatched."""

from app.series import Series
from ui.colours import COLOURS
from ui.plots.overlays import Band
from ui.text import translated


def fault_bands(series: Series, start_s: float, end_s: float) -> list[Band]:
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
        for span in series.spans
        if span.end_s > start_s and span.start_s < end_s
    ]


def selection_bands(span_s: tuple[float, float] | None) -> list[Band]:
    return [Band(*span_s, COLOURS.ink, alpha=0.12, outlined=True)] if span_s else []
