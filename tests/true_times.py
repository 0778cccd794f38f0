"""Known beats through a device or a file layout, over a link that is drawn at random."""

from typing import NamedTuple

import numpy as np

from acquisition.recording import ReadOptions
from acquisition.remarks import TimingWarning
from app.analysis.hrv import quick_summary
from app.analysis.nn_series import NnSeries
from app.settings.presets import Preset
from app.storage.open_file import open_any
from processing.arrays import nearest
from tests.emulators.hearts import rhythm
from tests.emulators.layouts import INTERVAL_LAYOUTS, WAVE_LAYOUTS
from tests.emulators.links import WAVE_DEVICES, Link, record_intervals, record_wave
from tests.support import as_counts, simulated

MAX_ERROR_S = 0.02
WAVE_S, INTERVALS_S = 40, 180


class Outcome(NamedTuple):
    link: Link
    error_s: float  # from the earliest beat to the latest, against their true times
    warns: bool
    has_gaps: bool


def _link(seed, seconds):
    return Link.drawn(seed, seconds, is_lossy=seed % 4 > 0)


def _wave(seed, fs_hz):
    millivolts, beats_s = simulated(WAVE_S, fs_hz, seed=seed)
    link = _link(seed, WAVE_S)
    return as_counts(millivolts), beats_s * (1 + link.drift), link


def _intervals(seed):
    rr_ms = np.rint(1000 * np.diff(rhythm("sinus", np.random.default_rng(seed).uniform(40, 170), INTERVALS_S, seed)))
    return rr_ms.astype(int), np.cumsum(np.append(0, rr_ms)) / 1000, _link(seed, INTERVALS_S)


def _opened(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_any(path, ReadOptions()).session


def _wave_from_device(folder, name, seed):
    counts, true_s, link = _wave(seed, WAVE_DEVICES[name])
    return record_wave(folder / "s.h5", name, counts, link), true_s, link


def _wave_in_file(folder, name, seed):
    counts, true_s, link = _wave(seed, 130)
    return _opened(folder / "file", WAVE_LAYOUTS[name](counts, 130, link)), true_s, link


def _intervals_from_device(folder, name, seed):
    rr_ms, true_s, link = _intervals(seed)
    reports = [(rr_ms[beats].tolist(), arrived_s) for beats, arrived_s in link.reports(rr_ms)]
    return record_intervals(folder / "s.h5", name, reports), true_s, link


def _intervals_in_file(folder, name, seed):
    rr_ms, true_s, link = _intervals(seed)
    return _opened(folder / "file", INTERVAL_LAYOUTS[name](rr_ms, link)), true_s, link


SOURCES = {
    "signals from devices": (WAVE_DEVICES, _wave_from_device),
    "signals in files": (WAVE_LAYOUTS, _wave_in_file),
    "intervals from devices": (("strap", "lsl"), _intervals_from_device),
    "intervals in files": (INTERVAL_LAYOUTS, _intervals_in_file),
}


def outcome(folder, source, name, seed):
    session, true_s, link = SOURCES[source][1](folder, name, seed)
    series = NnSeries.of(session.with_beats(), Preset())
    is_whole = np.isfinite(series.rr.rr_ms)  # a beat beside a gap may be cut
    found_s = series.beats.time_s[1:-1][is_whole[1:] & is_whole[:-1]]
    assert found_s.size > true_s.size / 2
    # The first beat of a recording may be missed, so each of the first is tried as its time zero.
    shifted_s = (found_s - found_s[0] + first_s for first_s in true_s[:8])
    error_s = min(np.ptp(beats_s - true_s[nearest(true_s, beats_s)]) for beats_s in shifted_s)
    warns = any(isinstance(warning, TimingWarning) for warning in quick_summary(series).verdict.warnings)
    return Outcome(link, error_s, warns, bool(session.gaps))
