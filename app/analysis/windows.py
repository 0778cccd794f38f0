"""How a phase is cut into windows. Commands, the study table, trends and models all cut here."""

import math

from app.session.annotations import Phase
from processing.messages import Message

# A phase of five minutes by a sensor's clock may be a little short of them, and a long phase by more.
SLACK = 0.01  # of a window
CLOCK_DRIFT = SLACK / 4  # of the phase
MAX_MISSING = 0.1  # of the time that the last window adds


def windows_in(phase: Phase, length_s: float, step_s: float | None = None) -> list[Phase]:
    """The windows that fit into a phase, `step_s` apart or else end to end. The last may be a little short."""
    step_s = step_s or length_s
    count = max(0, math.floor((phase.duration_s - length_s) / step_s + 1e-9) + 1)
    missing_s = count * step_s + length_s - phase.duration_s  # for one more
    added_s = min(step_s, length_s) if count else length_s
    if missing_s <= min(SLACK * length_s + CLOCK_DRIFT * phase.duration_s, MAX_MISSING * added_s):
        count += 1
    starts_s = (phase.start_s + k * step_s for k in range(count))
    return [Phase(phase.label, start_s, min(start_s + length_s, phase.end_s)) for start_s in starts_s]


def too_short_message(length_s: float) -> Message:
    """Why a phase has no window."""
    return Message("shorter than the window of {length:g} s.", length=length_s)
