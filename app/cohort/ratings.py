"""Which phase a rating is about, and the score that a phase or a window of it gets."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from app.session.annotations import Phase, Rating
from app.settings.scales import score_key

RATED_AFTER_S = 120.0  # a rating this soon after a phase is about that phase, even if the next has begun


def ratings_by_phase(ratings: Sequence[Rating], phases: Sequence[Phase]) -> dict[Phase, list[Rating]]:
    """The ratings that are about each phase.

    A phase that was done again takes over the ratings of its given-up attempts, except those that were asked again.
    """
    by_phase: dict[Phase, list[Rating]] = {phase: [] for phase in phases}
    for rating in ratings:
        by_phase[_phase_of(rating, phases)].append(rating)
    for attempt in filter(lambda phase: phase.is_given_up, phases):
        later = (phase for phase in phases if phase.start_s > attempt.start_s)
        redone = next((phase for phase in later if phase.planned_label == attempt.planned_label), None)
        if redone:
            both = by_phase[attempt] + by_phase[redone]
            asked_again = {rating.scale for rating in both if rating.time_s > redone.start_s}
            in_attempt = (rating for rating in both if attempt.start_s < rating.time_s <= redone.start_s)
            replaced = [rating for rating in in_attempt if rating.scale in asked_again]
            by_phase[redone] = [rating for rating in both if rating not in replaced]
    return by_phase


def _phase_of(rating: Rating, phases: Sequence[Phase]) -> Phase:
    time_s = rating.time_s
    just_ended = [phase for phase in phases if 0 <= time_s - phase.end_s <= RATED_AFTER_S]
    nearest = min(phases, key=lambda phase: max(phase.start_s - time_s, time_s - phase.end_s, 0))
    # Half of a short phase may lie within that time of the one before. A given-up phase is only short by accident.
    if just_ended and (nearest.is_given_up or time_s < (nearest.start_s + nearest.end_s) / 2):
        return just_ended[-1]
    return nearest


def scores_of(ratings: list[Rating], phase: Phase, window: Phase) -> dict[str, float]:
    """The mean of a phase's ratings; for a window of a phase that was rated as it went on, the nearest."""
    timed_scores: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for rating in ratings:
        for name, score in rating.scores.items():
            if score is not None:
                timed_scores[score_key(rating.scale, name)].append((rating.time_s, score))
    scores = {}
    for key, pairs in timed_scores.items():
        times_s, values = np.array(pairs).T
        is_running = window != phase and ((times_s > phase.start_s) & (times_s < phase.end_s)).any()
        nearest = np.abs(times_s - (window.start_s + window.end_s) / 2).argmin()
        scores[key] = float(values[nearest] if is_running else values.mean())
    return scores
