"""Known beats through every device and table layout. Each comes out at its true time, or with a warning."""

import numpy as np
import pytest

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
SEEDS = range(4)


def is_right_or_warns(session, true_s, link):
    """A link that loses nothing must give the true times, without a gap or a warning."""
    series = NnSeries.of(session.with_beats(), Preset())
    is_whole = np.isfinite(series.rr.rr_ms)  # a beat beside a gap may be cut
    found_s = series.beats.time_s[1:-1][is_whole[1:] & is_whole[:-1]]
    # The first beat of a recording may be missed, so try each of the first as its time zero.
    shifted_s = (found_s - found_s[0] + first_s for first_s in true_s[:8])
    error_s = min(np.ptp(beats_s - true_s[nearest(true_s, beats_s)]) for beats_s in shifted_s)
    warns = any(isinstance(warning, TimingWarning) for warning in quick_summary(series).verdict.warnings)
    assert found_s.size > true_s.size / 2
    if link.losses_s:
        return error_s <= MAX_ERROR_S or warns
    return (error_s <= MAX_ERROR_S, warns, session.gaps) == (True, False, [])


def wave_case(seed, fs_hz):
    link = Link.drawn(seed, WAVE_S, is_lossy=seed % 4 > 0)
    millivolts, beats_s = simulated(WAVE_S, fs_hz, seed=seed)
    return as_counts(millivolts), beats_s * (1 + link.drift), link


def interval_case(seed):
    link = Link.drawn(seed, INTERVALS_S, is_lossy=seed % 4 > 0)
    rr_ms = np.rint(1000 * np.diff(rhythm("sinus", np.random.default_rng(seed).uniform(40, 170), INTERVALS_S, seed)))
    return rr_ms.astype(int), np.cumsum(np.append(0, rr_ms)) / 1000, link


def opened(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_any(path, ReadOptions()).session


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", WAVE_DEVICES)
def test_a_wave_from_a_device(tmp_path, name, seed):
    counts, true_s, link = wave_case(seed, WAVE_DEVICES[name])
    assert is_right_or_warns(record_wave(tmp_path / "s.h5", name, counts, link), true_s, link)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", WAVE_LAYOUTS)
def test_a_wave_in_a_file(tmp_path, name, seed):
    counts, true_s, link = wave_case(seed, 130)
    assert is_right_or_warns(opened(tmp_path / "file", WAVE_LAYOUTS[name](counts, 130, link)), true_s, link)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["strap", "lsl"])
def test_intervals_from_a_device(tmp_path, name, seed):
    rr_ms, true_s, link = interval_case(seed)
    reports = [(rr_ms[beats].tolist(), arrived_s) for beats, arrived_s in link.reports(rr_ms)]
    assert is_right_or_warns(record_intervals(tmp_path / "s.h5", name, reports), true_s, link)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", INTERVAL_LAYOUTS)
def test_intervals_in_a_file(tmp_path, name, seed):
    rr_ms, true_s, link = interval_case(seed)
    assert is_right_or_warns(opened(tmp_path / "file", INTERVAL_LAYOUTS[name](rr_ms, link)), true_s, link)
