"""The class of each beat, from its shape and its timing."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Flags, Floats
from processing.beats.prematurity import judge_timing
from processing.beats.shapes import Morphology

Classes = NDArray[np.int8]
UNDECIDED = -1  # in place of a class that no person has given


class BeatClass(IntEnum):
    """The origin of a beat. The numbers are stored in sessions."""

    NORMAL = 0
    VENTRICULAR = 1
    SUPRAVENTRICULAR = 2
    UNKNOWN = 3

    @property
    def key(self) -> str:
        """Its name in JSON and in tables."""
        return self.name.lower()


class Classified(NamedTuple):
    """The class of each beat, with two flags for correction and review."""

    classes: Classes
    is_extra: Flags  # it splits a normal interval, and may be no beat at all
    is_borderline: Flags  # its class depends on a timing that is near the limit


def classify(rr_ms: Floats, morphology: Morphology, is_ectopic: Flags, decided: Classes) -> Classified:
    """Give each beat a class.

    `is_ectopic` marks beats that are known to be so, but not of which class. A `decided` class always stands. Without a
    shape, the pause after an early beat tells its class, which is right less often.
    """
    is_undecided = decided == UNDECIDED
    is_known_ectopic = np.where(is_undecided, is_ectopic | morphology.is_ventricular, decided != BeatClass.NORMAL)
    timing = judge_timing(rr_ms, is_known_ectopic, morphology.is_unlike_normal)
    looks_ventricular = np.where(morphology.is_known, morphology.is_unlike_normal, timing.has_full_pause)
    is_early = timing.is_early | is_ectopic
    is_extra = timing.is_extra & is_undecided & ~is_known_ectopic
    automatic = np.full(decided.size, BeatClass.NORMAL)
    automatic[is_extra | timing.is_displaced] = BeatClass.UNKNOWN
    automatic[is_early] = BeatClass.SUPRAVENTRICULAR
    automatic[morphology.is_ventricular | (is_early & looks_ventricular)] = BeatClass.VENTRICULAR
    is_confirmed = timing.is_early & morphology.is_unlike_normal
    is_borderline = timing.is_borderline & is_undecided & ~(is_known_ectopic | is_confirmed)
    return Classified(np.where(is_undecided, automatic, decided).astype(np.int8), is_extra, is_borderline)
