"""The shapes of a recording's beats, and which of them are ventricular. docs/methods.md tells how it works."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from processing.arrays import Flags, Floats, Ints, Samples, local_median, running_median
from processing.beats.prematurity import MIN_EARLINESS
from processing.beats.waveforms import GRID_S, aligned_mean, correlations, qrs_waveforms, unit_length, widths_s
from processing.beats.working import Singles

NO_SHAPE = -1  # of a beat that is like no other, or whose signal is missing
SAME_SHAPE, SIMILAR_SHAPE = 0.95, 0.85  # correlations: to make a template together, and to belong to one
MIN_MEMBERS = 3
ROUNDS, BEATS_PER_ROUND, TEMPLATES_PER_ROUND = 3, 120, 8
NEIGHBOURS = 21  # beats; a change of posture or of noise is followed within half as many
WIDE_RATIO = 1.25  # times the normal width
MIN_NORMAL_SHARE = 0.1  # of the commonest shape's beats
MIN_RUN_BEATS, MIN_LASTING_BEATS, ONSET_BEATS = 8, 30, 4
DISTANCE_FLOOR = 0.002  # no two beats are quite alike
SIZE_WEIGHT = 0.25  # breathing changes the size of a beat more than its shape
UNLIKE_RATIO = 5.0  # times as far from the normal shape as the normal beats around it
MAX_NARROW_S = 0.02  # by `widths_s`: a normal complex has about 0.012, and a pulse 0.026 or more


class Morphology(NamedTuple):
    """What the signal says of each beat."""

    is_known: Flags  # there is an ECG around it
    shape: Ints  # the number of its template
    is_ventricular: Flags  # its whole shape is
    is_unlike_normal: Flags

    @classmethod
    def unknown(cls, count: int) -> Self:
        """The morphology of beats that have no ECG."""
        return cls(np.zeros(count, bool), np.full(count, NO_SHAPE), np.zeros(count, bool), np.zeros(count, bool))


@dataclass(frozen=True, eq=False)
class Templates:
    """A template for each shape that recurs, and the beats from which they were learnt."""

    waveforms: Singles
    is_ventricular: Flags  # of each template
    time_s: Floats
    morphology: Morphology

    @property
    def has_narrow_shape(self) -> bool:
        """Whether any is so narrow that the signal must be an ECG."""
        return bool((widths_s(self.waveforms) < MAX_NARROW_S).any())

    def match(self, samples: Samples, fs_hz: float, time_s: Floats) -> Morphology:
        """The morphology of beats that were added after the templates were learnt."""
        waveforms = unit_length(qrs_waveforms(samples, fs_hz, time_s))
        shape = np.full(time_s.size, NO_SHAPE)
        if len(self.waveforms):
            shape = _best_shapes(correlations(waveforms, self.waveforms))
        is_ventricular = _of_beats(self.is_ventricular, shape)
        return Morphology(_is_known(waveforms), shape, is_ventricular, is_ventricular)


def find_shapes(samples: Samples, fs_hz: float, time_s: Floats) -> Templates:
    """Group the beats of an ECG by shape, and compare each with the recording's own normal beat."""
    waveforms = qrs_waveforms(samples, fs_hz, time_s)
    scaled = unit_length(waveforms)
    templates = _learn_templates(scaled)
    if len(templates) == 0:
        return Templates(templates, np.zeros(0, bool), time_s, Morphology.unknown(time_s.size))
    correlation = correlations(scaled, templates)
    shape = _best_shapes(correlation)
    members = [np.flatnonzero(shape == number) for number in range(len(templates))]
    is_early = _is_early(time_s)
    in_runs = np.array([_comes_in_runs(beats) for beats in members])
    comes_early = _mostly(is_early, members)
    for number in np.flatnonzero(in_runs):
        comes_early[number] |= _runs_begin_early(time_s, members[number])
    is_normal, is_wide = _normal_shapes(widths_s(templates), members, comes_early, in_runs)

    is_unlike = _is_unlike(correlation[is_normal].max(axis=0), waveforms, _of_beats(is_normal, shape))
    is_ventricular = ~is_normal & _mostly(is_unlike, members) & (comes_early | is_wide)
    # Noise makes a normal beat roughly like any shape, but does not make it early.
    is_convincing = is_early | (correlation.max(axis=0) >= SAME_SHAPE)
    morphology = Morphology(_is_known(scaled), shape, _of_beats(is_ventricular, shape) & is_convincing, is_unlike)
    return Templates(templates, is_ventricular, time_s, morphology)


def _is_known(waveforms: Singles) -> Flags:
    return np.asarray(waveforms.any(axis=1))


def _learn_templates(waveforms: Singles) -> Singles:
    """Each round looks at a sample of the beats that no template fits yet, so that rare shapes are found too."""
    templates = np.empty((0, GRID_S.size), np.float32)
    unmatched = np.flatnonzero(_is_known(waveforms))
    rng = np.random.default_rng(0)  # every n-th beat could miss all of a bigeminy's ectopic beats
    for _ in range(ROUNDS):
        sample = rng.choice(unmatched, min(unmatched.size, BEATS_PER_ROUND), replace=False)
        found = _recurring(waveforms[sample])
        if len(found) == 0:
            break
        templates = np.vstack([templates, found])
        unmatched = unmatched[correlations(waveforms[unmatched], found).max(axis=0) < SAME_SHAPE]
    return templates


def _recurring(waveforms: Singles) -> Singles:
    """The mean of each group of alike waveforms, the largest group first."""
    means = np.empty((0, GRID_S.size), np.float32)
    if len(waveforms) < MIN_MEMBERS:
        return means
    alike = correlations(waveforms, waveforms) >= SAME_SHAPE
    for _ in range(TEMPLATES_PER_ROUND):
        leader = alike.sum(axis=1).argmax()
        group = np.flatnonzero(alike[leader])
        if group.size < MIN_MEMBERS:
            break
        means = np.vstack([means, aligned_mean(waveforms[group], waveforms[leader])])
        alike[group] = alike[:, group] = False
    return unit_length(means)


def _best_shapes(correlation: Singles) -> Ints:
    return np.where(correlation.max(axis=0) >= SIMILAR_SHAPE, correlation.argmax(axis=0), NO_SHAPE)


def _is_early(time_s: Floats) -> Flags:
    """Which beats are early, by a rough test that is averaged over a shape. Pairs give the interval, for bigeminy."""
    rr_s = np.diff(time_s)
    local_s = running_median((rr_s[:-1] + rr_s[1:]) / 2, NEIGHBOURS)
    return np.pad((rr_s[:-1] < (1 - MIN_EARLINESS) * local_s) & (rr_s[:-1] < (1 + MIN_EARLINESS) * rr_s[1:]), 1)


def _comes_in_runs(beats: Ints) -> bool:
    return bool(np.count_nonzero(np.diff(beats) == 1) > (1 - 1 / MIN_RUN_BEATS) * beats.size)


def _runs_begin_early(time_s: Floats, beats: Ints) -> bool:
    """Whether the rate jumps up where these beats take over, and they are fewer than the others."""
    first = beats[np.diff(beats, prepend=-2) > 1]
    first = first[(first > ONSET_BEATS) & (first < time_s.size - ONSET_BEATS)]
    before_s = time_s[first - 1] - time_s[first - 1 - ONSET_BEATS]
    after_s = time_s[first + ONSET_BEATS] - time_s[first]
    early_runs = np.count_nonzero(after_s < (1 - MIN_EARLINESS) * before_s)
    return bool(2 * beats.size < time_s.size and 2 * early_runs > first.size)


def _mostly(flags: Flags, members: list[Ints]) -> Flags:
    """For each shape, whether most of its beats have the flag."""
    return np.array([2 * np.count_nonzero(flags[beats]) > beats.size for beats in members])


def _of_beats(flags: Flags, shape: Ints) -> Flags:
    """For each beat, the flag of its shape."""
    return np.asarray(np.append(flags, False)[shape])


def _normal_shapes(width_s: Floats, members: list[Ints], is_early: Flags, in_runs: Flags) -> tuple[Flags, Flags]:
    """Which shapes are normal, and which are wide. The commonest need not be normal: it may be early, or wide."""
    count = np.array([beats.size for beats in members])
    is_common = count >= MIN_NORMAL_SHARE * count.max()
    could_be_normal = is_common & ~is_early
    if not could_be_normal.any():
        could_be_normal = is_common
    commonest = np.flatnonzero(could_be_normal)[count[could_be_normal].argmax()]
    normal_width_s = width_s[commonest]
    if not in_runs[commonest]:
        rivals = could_be_normal & (count >= count[commonest] / 2) & (WIDE_RATIO * width_s < normal_width_s)
        if rivals.any():
            normal_width_s = width_s[rivals].max()
    is_wide = width_s > WIDE_RATIO * normal_width_s
    # A shape that lasts is how the heart conducts, or how the subject lies, for that time.
    lasts = in_runs & (count >= MIN_LASTING_BEATS) & ~is_early
    return (could_be_normal & ~is_wide) | lasts, is_wide


def _is_unlike(correlation: Singles, waveforms: Singles, has_normal_shape: Flags) -> Flags:
    """Whether each beat is much further from normal, in shape and size, than the normal beats around it are."""
    if not has_normal_shape.any():
        return has_normal_shape
    log_size = np.log(np.linalg.norm(waveforms.astype(np.float64), axis=1) + 1e-300)
    size_offset = log_size - local_median(log_size, has_normal_shape, NEIGHBOURS)
    distance = 1 - correlation + SIZE_WEIGHT * size_offset**2 + DISTANCE_FLOOR
    return np.asarray(distance > UNLIKE_RATIO * local_median(distance, has_normal_shape, NEIGHBOURS))
