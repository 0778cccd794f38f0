"""Parts of the NN series, and the series with its pauses. Comparing them shows what a result rests on."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, intervals_touching
from processing.hrv.correction import PAUSE_RATIO, Corrected
from processing.hrv.intervals import Intervals, is_impossible
from processing.hrv.lipponen import Label, local_median_ms
from processing.hrv.rhythm import DOUBLING_RATIO, is_halved, is_irregular


class NnSubsets(NamedTuple):
    """Variants of one NN series."""

    regular: Intervals  # without those of an irregular rhythm
    halved: Intervals  # only those that seem to hold two beats each
    without_pauses: Intervals
    with_pauses: Intervals  # as they were before correction
    normal_shape: Intervals  # without those at a beat that is unlike the normal one


def nn_subsets(raw: Intervals, nn: Corrected, is_unlike_normal: Flags, *, has_ecg: bool) -> NnSubsets:
    """The variants of `nn`, which was made from `raw`. Only an ECG can show that no beat was missed in a pause."""
    intervals, ends = nn.intervals, nn.labels[1:]
    is_pause = np.isin(ends, (Label.LONG, Label.MISSED)) & ~is_impossible(raw.rr_ms)
    if not has_ecg:
        is_pause &= (ends == Label.LONG) & (raw.rr_ms < DOUBLING_RATIO * local_median_ms(raw.rr_ms))
    is_unlike = np.isin(intervals.beat_s, raw.beat_s[is_unlike_normal])
    return NnSubsets(
        regular=intervals.without(is_irregular(intervals.rr_ms)),
        halved=intervals.without(~is_halved(intervals.rr_ms)),
        without_pauses=intervals.without(intervals.rr_ms > PAUSE_RATIO * local_median_ms(intervals.rr_ms)),
        with_pauses=raw.without(~(nn.is_unchanged | is_pause)),
        normal_shape=intervals.without(intervals_touching(is_unlike)),
    )
