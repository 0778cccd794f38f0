"""The stretches that are left out of HRV, as bands."""

import math

from PySide6.QtCore import QCoreApplication

from acquisition.stream import Loss
from app.review import Review
from ui.plots.overlays import Band
from ui.theme import COLOURS


def gap_bands(review: Review, start_s: float = 0, end_s: float = math.inf) -> list[Band]:
    names = {
        Loss.LOST: QCoreApplication.translate("Spans", "samples lost"),
        Loss.LEAD_OFF: QCoreApplication.translate("Spans", "lead off"),
    }
    return [
        Band(gap.start_s, gap.end_s, COLOURS.alarm, names[gap.cause], 0.06, hatched=True, line=1)
        for gap in review.session.gaps
        if gap.end_s > start_s and gap.start_s < end_s
    ]
