"""The stretches with a fault, as bands. Those that are left out of HRV are hatched."""

from app.review import Review
from ui.plots.overlays import Band
from ui.text import translated
from ui.theme import COLOURS


def fault_bands(review: Review, start_s: float, end_s: float) -> list[Band]:
    return [
        Band(
            span.start_s,
            span.end_s,
            COLOURS.caution if span.usable else COLOURS.alarm,
            translated(span.cause.name),
            0.12 if span.usable else 0.06,
            hatched=not span.usable,
            line=1,
        )
        for span in review.series.spans
        if span.end_s > start_s and span.start_s < end_s
    ]
