"""The table of indexes, which feeds the window, the commands, the exports and the manual."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.hrv.window import Window, ratio
from processing.reasons import Reason, Unavailable


@dataclass(frozen=True)
class Index:
    key: str
    label: str
    unit: str
    explanation: str
    formula: Callable[[Window], Any]
    shortest_s: float = 0
    fewest_intervals: int = 2
    decimals: int = 1
    needs_signal: bool = False


class Indexes(dict[str, float | None]):
    """Values by key; for each None, `reasons` holds why."""

    def __init__(self) -> None:
        super().__init__()
        self.reasons: dict[str, Reason] = {}


ENTROPY_INTERVALS = 100  # 10 to the power of the dimension, the least that Richman and Moorman found reliable

# fmt: off
GROUPS: dict[str, tuple[Index, ...]] = {
    "Time": (
        Index("mean_hr_bpm", "Mean HR", "bpm", "Heart rate: 60000 over the mean interval.",
              lambda w: 60000 / w.rr_ms.mean()),
        Index("mean_rr_ms", "Mean RR", "ms", "The mean interval between beats.",
              lambda w: w.rr_ms.mean()),
        Index("sdnn_ms", "SDNN", "ms", "Standard deviation of the intervals: all variability, slow and fast.",
              lambda w: w.sdnn_ms, 30),
        Index("rmssd_ms", "RMSSD", "ms", "Root mean square of successive differences: fast, mostly vagal variability.",
              lambda w: np.sqrt(np.mean(w.steps_ms**2)), 10),
        Index("sdsd_ms", "SDSD", "ms", "Standard deviation of the successive differences.",
              lambda w: w.steps_ms.std(ddof=1), 10),
        Index("cv", "CV", "", "SDNN over the mean interval.",
              lambda w: w.sdnn_ms / w.rr_ms.mean(), 30, decimals=3),
        Index("nn20", "NN20", "", "Count of successive differences above 20 ms.",
              lambda w: w.steps_above(20), 60, decimals=0),
        Index("pnn20_pct", "pNN20", "%", "Share of successive differences above 20 ms.",
              lambda w: 100 * w.steps_above(20) / w.steps_ms.size, 60),
        Index("nn50", "NN50", "", "Count of successive differences above 50 ms.",
              lambda w: w.steps_above(50), 60, decimals=0),
        Index("pnn50_pct", "pNN50", "%", "Share of successive differences above 50 ms.",
              lambda w: 100 * w.steps_above(50) / w.steps_ms.size, 60),
        Index("range_rr_ms", "RR range", "ms", "The longest interval less the shortest.",
              lambda w: np.ptp(w.rr_ms), 30),
        Index("sdann_ms", "SDANN", "ms", "Standard deviation of the segments' mean intervals.",
              lambda w: np.std([segment.mean() for segment in w.segments_ms], ddof=1)),
        Index("sdnni_ms", "SDNN index", "ms", "Mean of the segments' SDNN.",
              lambda w: np.mean([segment.std(ddof=1) for segment in w.segments_ms])),
    ),
    "Spectrum": (
        Index("vlf_ms2", "VLF", "ms²", "Power at very low frequencies.",
              lambda w: w.vlf_ms2, 300, decimals=0),
        Index("lf_ms2", "LF", "ms²", "Power at low frequencies, where blood pressure is regulated.",
              lambda w: w.lf_ms2, 120, decimals=0),
        Index("hf_ms2", "HF", "ms²", "Power at high frequencies, where breathing acts through the vagus.",
              lambda w: w.hf_ms2, 60, decimals=0),
        Index("tp_ms2", "Total power", "ms²", "All power up to the top of the HF band.",
              lambda w: w.tp_ms2, 120, decimals=0),
        Index("lf_hf", "LF/HF", "", "LF over HF.",
              lambda w: ratio(w.lf_ms2, w.hf_ms2), 120, decimals=2),
        Index("lf_norm", "LF norm", "", "LF over LF + HF.",
              lambda w: ratio(w.lf_ms2, w.lf_ms2 + w.hf_ms2), 120, decimals=3),
        Index("hf_norm", "HF norm", "", "HF over LF + HF.",
              lambda w: ratio(w.hf_ms2, w.lf_ms2 + w.hf_ms2), 120, decimals=3),
        Index("vlf_pct", "VLF share", "%", "VLF as a share of total power.",
              lambda w: 100 * ratio(w.vlf_ms2, w.tp_ms2), 300),
        Index("lf_pct", "LF share", "%", "LF as a share of total power.",
              lambda w: 100 * ratio(w.lf_ms2, w.tp_ms2), 120),
        Index("hf_pct", "HF share", "%", "HF as a share of total power.",
              lambda w: 100 * ratio(w.hf_ms2, w.tp_ms2), 120),
    ),
    "Poincaré": (
        Index("sd1_ms", "SD1", "ms", "Spread across the Poincaré plot's diagonal: beat-to-beat variability.",
              lambda w: w.sd1_ms, 60),
        Index("sd2_ms", "SD2", "ms", "Spread along the Poincaré plot's diagonal: slower variability.",
              lambda w: w.sd2_ms, 60),
        Index("sd1_sd2", "SD1/SD2", "", "SD1 over SD2.",
              lambda w: ratio(w.sd1_ms, w.sd2_ms), 60, decimals=3),
        Index("ellipse_ms2", "Ellipse area", "ms²", "π times SD1 times SD2.",
              lambda w: np.pi * w.sd1_ms * w.sd2_ms, 60, decimals=0),
        Index("a_pp_pct", "A++", "%", "How often the interval grows twice running.",
              lambda w: w.same_way_pct(1), 60),
        Index("b_mm_pct", "B−−", "%", "How often the interval shrinks twice running.",
              lambda w: w.same_way_pct(-1), 60),
    ),
    "Complexity": (
        Index("sampen_rr", "SampEn RR", "", "Sample entropy of the intervals: higher is less predictable.",
              lambda w: w.entropy(w.series_ms), fewest_intervals=ENTROPY_INTERVALS, decimals=3),
        Index("sampen_hr", "SampEn HR", "", "Sample entropy of the beat-by-beat heart rate.",
              lambda w: w.entropy(60000 / w.series_ms), fewest_intervals=ENTROPY_INTERVALS, decimals=3),
        Index("sampen_peak", "SampEn R peak", "", "Sample entropy of the heights of the R peaks.",
              lambda w: w.entropy(w.amplitudes), fewest_intervals=ENTROPY_INTERVALS, decimals=3, needs_signal=True),
    ),
}
# fmt: on
INDEXES = tuple(index for group in GROUPS.values() for index in group)
INDEX_BY_KEY = {index.key: index for index in INDEXES}


def compute(window: Window, wanted: Iterable[Index] = INDEXES) -> Indexes:
    result = Indexes()
    for index in wanted:
        try:
            window.require(index.shortest_s, index.fewest_intervals)
            value = index.formula(window)
            result[index.key] = value if isinstance(value, int) else float(value)
        except Unavailable as error:
            result[index.key] = None
            result.reasons[index.key] = error.reason
    return result
