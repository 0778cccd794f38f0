"""The table of indexes, which feeds the window, the commands, the exports and the manual."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from processing.arrays import Progress, ignore_progress
from processing.hrv import histogram
from processing.hrv.breathing import breathing_per_min
from processing.hrv.fluctuation import dfa_alpha
from processing.hrv.window import Window, logarithm, ratio
from processing.messages import Message, Unavailable


@dataclass(frozen=True)
class Index:
    """One HRV index: its names, its formula, and the least data that it needs."""

    key: str
    label: str
    unit: str
    explanation: str
    formula: Callable[[Window], Any]
    min_duration_s: float = 0
    min_intervals: int = 2
    decimals: int = 1
    needs_signal: bool = False


class Indexes(dict[str, float | None]):
    """Values by key; for each None, `reasons` holds why."""

    def __init__(self) -> None:
        super().__init__()
        self.reasons: dict[str, Message] = {}

    @classmethod
    def unavailable(cls, wanted: Sequence[Index], reason: Message) -> Self:
        """None for every index, all for one reason."""
        result = cls()
        result.reasons = {index.key: reason for index in wanted}
        result.update(dict.fromkeys(result.reasons))
        return result


ENTROPY_MIN = 100  # 10 to the power of the dimension, the least that Richman and Moorman found reliable

# fmt: off
GROUPS: dict[str, tuple[Index, ...]] = {
    "Time": (
        Index("mean_hr_bpm", "Mean HR", "bpm", "Heart rate: 60000 over the mean interval.",
              lambda w: 60000 / w.rr_ms.mean()),
        Index("mean_rr_ms", "Mean RR", "ms", "The mean interval between beats.",
              lambda w: w.rr_ms.mean()),
        Index("sdnn_ms", "SDNN", "ms",
              "Standard deviation of the intervals: all variability, slow and fast. Compare only equal lengths.",
              lambda w: w.sdnn_ms, 30),
        Index("rmssd_ms", "RMSSD", "ms",
              "Root mean square of successive differences. Usually higher at rest, and lower under strain.",
              lambda w: w.rmssd_ms, 10),
        Index("ln_rmssd", "ln RMSSD", "", "The natural logarithm of RMSSD in ms; less skewed across people.",
              lambda w: logarithm(w.rmssd_ms), 10, decimals=2),
        Index("sdsd_ms", "SDSD", "ms", "Standard deviation of the successive differences.",
              lambda w: w.steps_ms.std(ddof=1), 10),
        Index("cv", "CV", "", "SDNN over the mean interval.",
              lambda w: w.sdnn_ms / w.rr_ms.mean(), 30, decimals=3),
        Index("nn20", "NN20", "", "Count of successive differences above 20 ms.",
              lambda w: w.steps_above(20), 60, decimals=0),
        Index("pnn20_pct", "pNN20", "%", "Share of successive differences above 20 ms.",
              lambda w: w.steps_above_pct(20), 60),
        Index("nn50", "NN50", "", "Count of successive differences above 50 ms.",
              lambda w: w.steps_above(50), 60, decimals=0),
        Index("pnn50_pct", "pNN50", "%", "Share of successive differences above 50 ms.",
              lambda w: w.steps_above_pct(50), 60),
        Index("range_rr_ms", "RR range", "ms", "The longest interval less the shortest.",
              lambda w: np.ptp(w.rr_ms), 30),
        Index("median_hr_bpm", "Median HR", "bpm", "The middle of the beat-by-beat heart rates.",
              lambda w: np.median(60000 / w.rr_ms)),
        Index("min_hr_bpm", "Lowest HR", "bpm", "The lowest heart rate over five beats.",
              lambda w: w.smoothed_hr_bpm.min(), min_intervals=5),
        Index("max_hr_bpm", "Highest HR", "bpm", "The highest heart rate over five beats.",
              lambda w: w.smoothed_hr_bpm.max(), min_intervals=5),
        Index("sd_hr_bpm", "SD of HR", "bpm", "Standard deviation of the beat-by-beat heart rate.",
              lambda w: np.std(60000 / w.values_ms - 60000 / w.values_ms[0], ddof=1), 30, decimals=2),
        Index("sdann_ms", "SDANN", "ms", "Standard deviation of the segments' mean intervals.",
              lambda w: np.std([segment.mean() for segment in w.segments_ms], ddof=1)),
        Index("sdnni_ms", "SDNN index", "ms", "Mean of the segments' SDNN.",
              lambda w: np.mean([segment.std(ddof=1) for segment in w.segments_ms])),
    ),
    "Histogram": (
        Index("triangular_index", "Triangular index", "", "Count of intervals over the tallest bin of their histogram.",
              lambda w: histogram.triangular_index(w.values_ms), 300, decimals=2),
        Index("tinn_ms", "TINN", "ms", "The base of the triangle that best fits that histogram.",
              lambda w: histogram.tinn_ms(w.values_ms), 300, decimals=0),
        Index("stress_index", "Stress index", "", "Root of Baevsky's index: high when the intervals are all alike.",
              lambda w: histogram.stress_index(w.values_ms), 60),
    ),
    "Spectrum": (
        Index("vlf_ms2", "VLF", "ms²", "Power at very low frequencies.",
              lambda w: w.vlf_ms2, 300, decimals=0),
        Index("lf_ms2", "LF", "ms²", "Power at low frequencies, where blood pressure is regulated.",
              lambda w: w.lf_ms2, 120, decimals=0),
        Index("hf_ms2", "HF", "ms²", "Power at high frequencies, where breathing acts through the vagus.",
              lambda w: w.hf_ms2, 60, decimals=0),
        Index("tp_ms2", "Total power", "ms²", "All power up to the top of the HF band, with what lies below VLF.",
              lambda w: w.tp_ms2, 120, decimals=0),
        Index("lf_hf", "LF/HF", "", "LF over HF. It often rises under strain, but also with slow breathing.",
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
        Index("vlf_peak_hz", "VLF peak", "Hz", "Where the spectrum is highest in the VLF band.",
              lambda w: w.spectrum.peak_hz(w.settings.vlf_hz), 300, decimals=3),
        Index("lf_peak_hz", "LF peak", "Hz", "Where the spectrum is highest in the LF band.",
              lambda w: w.spectrum.peak_hz(w.settings.lf_hz), 120, decimals=3),
        Index("hf_peak_hz", "HF peak", "Hz", "Where the spectrum is highest in the HF band; often the breathing rate.",
              lambda w: w.spectrum.peak_hz(w.settings.hf_hz), 60, decimals=3),
        Index("breathing_per_min", "Breathing", "/min", "Breathing rate, from how the R peaks rise and fall.",
              lambda w: breathing_per_min(w.intervals, w.amplitudes, w.settings), 60, needs_signal=True),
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
              lambda w: w.same_direction_pct(1), 60),
        Index("b_mm_pct", "B−−", "%", "How often the interval shrinks twice running.",
              lambda w: w.same_direction_pct(-1), 60),
    ),
    "Complexity": (
        Index("sampen_rr", "SampEn RR", "", "Sample entropy of the intervals: higher is less predictable.",
              lambda w: w.matches.sample_entropy(), min_intervals=ENTROPY_MIN, decimals=3),
        Index("sampen_hr", "SampEn HR", "", "Sample entropy of the beat-by-beat heart rate.",
              lambda w: w.matches_of(60000 / w.series_ms).sample_entropy(), min_intervals=ENTROPY_MIN, decimals=3),
        Index("sampen_peak", "SampEn R peak", "", "Sample entropy of the heights of the R peaks.",
              lambda w: w.matches_of(w.amplitudes).sample_entropy(),
              min_intervals=ENTROPY_MIN, decimals=3, needs_signal=True),
        Index("apen", "ApEn", "", "Approximate entropy of the intervals; it depends on their count.",
              lambda w: w.apen, min_intervals=ENTROPY_MIN, decimals=3),
        Index("dfa_alpha1", "DFA α1", "", "How fluctuations grow over a few beats: 0.5 is random, 1.5 a smooth drift.",
              lambda w: dfa_alpha(w.filled_series, w.settings.dfa_short_beats), 120, decimals=3),
        Index("dfa_alpha2", "DFA α2", "", "The same over tens of beats.",
              lambda w: dfa_alpha(w.filled_series, w.settings.dfa_long_beats), min_intervals=256, decimals=3),
    ),
}
# fmt: on
MAIN_KEYS = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "lf_hf")  # those that a newcomer reads first
INDEXES = tuple(index for group in GROUPS.values() for index in group)
INDEX_BY_KEY = {index.key: index for index in INDEXES}


def compute(window: Window, wanted: Sequence[Index] = INDEXES, progress: Progress = ignore_progress) -> Indexes:
    """The wanted indexes of the window. One that the data cannot give is None, with a reason."""
    result = Indexes()
    for done, index in enumerate(wanted):
        progress(done / len(wanted))
        try:
            window.require(index.min_duration_s, index.min_intervals)
            value = index.formula(window)
            result[index.key] = value if isinstance(value, int) else float(value)
        except Unavailable as error:
            result[index.key] = None
            result.reasons[index.key] = error.message
    return result
