"""How far gaps move HRV indexes: the same 5 min of real intervals, whole and with gaps put in."""

from functools import cache

import numpy as np

from processing import hrv_indexes
from processing.arrays import runs
from processing.hrv import Intervals, Window, compute
from tests.benchmarks.hrv_scores import WINDOW_S, reference, slpdb_names
from tests.support import data


@cache
def windows_ms(database):
    """The intervals of each 5 min: all of nsr2db, and of slpdb those whose beats are all labelled N."""
    windows = []
    for beat_s, is_normal in _records(database):
        for start, stop in runs(is_normal):
            run_s = beat_s[start:stop]
            cuts = np.searchsorted(run_s, np.arange(run_s[0], run_s[-1], WINDOW_S))
            windows += [np.diff(part_s) * 1000 for part_s in np.split(run_s, cuts)[1:-1]]
    return [rr_ms for rr_ms in windows if rr_ms.sum() > 980 * WINDOW_S and rr_ms.max() < 2500]


def _records(database):
    if database == "nsr2db":
        beat_s = np.cumsum(np.loadtxt(data("nsr2db", "nsr009_rr_ms.txt"))) / 1000
        yield beat_s, np.ones(beat_s.size, dtype=bool)
    else:
        for name in slpdb_names():
            night = reference(database, name)
            yield night.beats_s, night.symbols == "N"


def short_gaps(count=6, intervals=2, merged=False):
    """Gaps at random places, which do not touch. A merged gap is one NaN as long as all its intervals."""

    def damage(rr_ms, rng):
        free = rr_ms.size - count * intervals
        starts = np.sort(rng.choice(free + 1, count, replace=False)) + intervals * np.arange(count)
        return _without(rr_ms, starts, intervals, merged)

    return damage


def long_gap(length_s):
    """One NaN of about this length, at a random place."""

    def damage(rr_ms, rng):
        intervals = round(1000 * length_s / rr_ms.mean())
        return _without(rr_ms, rng.integers(1, rr_ms.size - intervals, 1), intervals, merged=True)

    return damage


def ectopy(share, every=None):
    """This share of the beats, at random or every so many, comes 30 % early, and both its intervals are NaN."""

    def damage(rr_ms, rng):
        beat_s, rr_ms = _beats_s(rr_ms), rr_ms.copy()
        count = round(share * rr_ms.size)
        beats = 1 + np.sort(rng.choice(rr_ms.size - count, count, replace=False)) + np.arange(count)
        if every:
            beats = np.arange(every, rr_ms.size, every)
        beat_s[beats] -= 0.3 * rr_ms[beats - 1] / 1000
        rr_ms[beats - 1] = rr_ms[beats] = np.nan
        return beat_s, rr_ms

    return damage


def _beats_s(rr_ms):
    return np.append(0, np.cumsum(rr_ms)) / 1000


def _without(rr_ms, starts, intervals, merged):
    beat_s, rr_ms = _beats_s(rr_ms), rr_ms.copy()
    lost = starts[:, None] + np.arange(intervals)
    rr_ms[lost] = np.nan
    if merged:
        return np.delete(beat_s, lost[:, 1:]), np.delete(rr_ms, lost[:, 1:])
    return beat_s, rr_ms


def from_intervals(beat_s, rr_ms):
    """The script's route, which does not know the beat times."""
    return hrv_indexes(rr_ms)


def from_beats(settings):
    """A session's route."""
    return lambda beat_s, rr_ms: compute(Window(Intervals(beat_s, rr_ms, np.full(beat_s.size, np.nan)), settings))


def gap_errors_pct(indexes_of, windows, damage, keys=("lf_ms2", "hf_ms2"), repeats=1, seed=0):
    """For each key, the signed error in % of each damaged window; NaN where only the whole window has the index.

    `indexes_of(beat_s, rr_ms)` is the function under test, and returns the indexes by key. `rr_ms` is NaN in the gaps.
    """
    rng = np.random.default_rng(seed)
    errors = {key: [] for key in keys}
    for rr_ms in windows:
        whole = indexes_of(_beats_s(rr_ms), rr_ms)
        for _ in range(repeats):
            damaged = indexes_of(*damage(rr_ms, rng))
            for key in keys:
                if whole[key]:
                    errors[key].append(np.nan if damaged[key] is None else 100 * (damaged[key] / whole[key] - 1))
    return {key: np.array(values) for key, values in errors.items()}


def percentile_pct(errors_pct, percentile=90):
    """Of the size of the errors; a missing index counts as the largest error."""
    sizes = np.where(np.isnan(errors_pct), np.inf, np.abs(errors_pct))
    return float(np.percentile(sizes, percentile, method="higher"))
