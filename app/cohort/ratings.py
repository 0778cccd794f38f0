"""Which phase a rating is about, and the score that a phase or a window of it gets."""

import numpy as np

from app.session.annotations import Phase, Rating

RATED_AFTER_S = 120.0  # a rating this soon after a phase is about that phase, even if the next has begun


def phase_of(rating: Rating, phases: tuple[Phase, ...]) -> Phase:
    time_s = rating.time_s
    just_ended = [phase for phase in phases if 0 <= time_s - phase.end_s <= RATED_AFTER_S]
    nearest = min(phases, key=lambda phase: max(phase.start_s - time_s, time_s - phase.end_s, 0))
    # Half of a short phase may lie within that time of the one before.
    return just_ended[-1] if just_ended and time_s < (nearest.start_s + nearest.end_s) / 2 else nearest


def scores_of(ratings: list[Rating], phase: Phase, span: Phase) -> dict[str, float]:
    """The mean of a phase's ratings; for a window of a phase that was rated as it went on, the nearest."""
    given: dict[str, list[tuple[float, float]]] = {}
    for rating in ratings:
        for name, score in rating.scores.items():
            given.setdefault(f"{rating.scale}_{name}", []).extend([] if score is None else [(rating.time_s, score)])
    scores = {}
    for key, (times_s, values) in ((key, np.array(pairs).T) for key, pairs in given.items() if pairs):
        is_running = span != phase and ((times_s > phase.start_s) & (times_s < phase.end_s)).any()
        nearest = np.abs(times_s - (span.start_s + span.end_s) / 2).argmin()
        scores[key] = float(values[nearest] if is_running else values.mean())
    return scores
