"""A strap's intervals, live and as a logger's file."""

import numpy as np
import pytest

from acquisition.recording import ReadOptions
from app.analysis.hrv import hrv_by_phase
from app.analysis.nn_series import NnSeries
from app.settings.presets import Preset
from app.storage.open_file import open_any
from tests.emulators.bluetooth import HEART_RATE, heart_rate
from tests.emulators.hearts import rhythm
from tests.emulators.layouts import INTERVAL_LAYOUTS
from tests.emulators.links import Link, Recorder, record_intervals
from tests.support import data


def indexes_of(session):
    return hrv_by_phase(NnSeries.of(session.with_beats(), Preset()))[0].indexes


def lost_s(session):
    return sum(gap.duration_s for gap in session.gaps)


@pytest.mark.parametrize("name", ["h10_slow_whole_1", "h10_slow_whole_2", "h10_lossy_1", "h10_lossy_2"])
def test_a_real_log_gives_the_same_live_as_imported(tmp_path, name):
    stamps_ms, rr_ms, _ = np.loadtxt(data("captures", f"{name}.csv"), delimiter=",", skiprows=1).T
    reports = np.split(np.arange(rr_ms.size), np.flatnonzero(np.diff(stamps_ms) > 20) + 1)
    arrivals = [(rr_ms[beats].tolist(), (stamps_ms[beats[-1]] - stamps_ms[0]) / 1000) for beats in reports]
    recorded = record_intervals(tmp_path / "s.h5", "strap", arrivals)
    imported = open_any(data("captures", f"{name}.csv"), ReadOptions()).session
    if "whole" in name:
        assert (recorded.gaps, imported.gaps, recorded.remarks, imported.remarks) == ([], [], (), ())
    else:
        unaccounted_s = (stamps_ms[-1] - stamps_ms[0] - rr_ms[1:].sum()) / 1000
        assert (lost_s(recorded), lost_s(imported)) == pytest.approx((unaccounted_s, unaccounted_s), abs=0.5)
    live, filed = indexes_of(recorded), indexes_of(imported)
    for key in ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2"):  # the strap's unit rounds them anew
        assert live[key] == pytest.approx(filed[key], rel=0.01)


@pytest.mark.parametrize("bpm", [35, 44, 50, 56, 59, 60, 61, 62, 90, 120, 121, 180, 200])
@pytest.mark.parametrize("is_steady", [True, False])
def test_a_perfect_strap_gets_no_gap(tmp_path, bpm, is_steady):
    rr_ms = np.full(5 * bpm, 60_000 / bpm) if is_steady else 1000 * np.diff(rhythm("sinus", bpm, 300))
    reports = [(rr_ms[beats].tolist(), arrived_s) for beats, arrived_s in Link(jitter_s=0.05).reports(rr_ms)]
    session = record_intervals(tmp_path / "s.h5", "strap", reports)
    assert (session.gaps, session.remarks, session.n_samples) == ([], (), rr_ms.size)
    assert session.duration_s == pytest.approx(rr_ms.sum() / 1000, abs=0.001)


@pytest.mark.parametrize("lost_s", [(60, 62), (60, 100), (144, 147), (0, 0)])
@pytest.mark.parametrize("stall_s", [(0, 0), (100, 110), (143, 160)])
def test_a_mark_keeps_its_beat_whatever_the_link_does(tmp_path, lost_s, stall_s):
    """The heart speeds up at the moment of the mark."""
    rr_ms = np.r_[1000 + 30 * np.sin(np.arange(150)), 600 + 20 * np.sin(np.arange(150))]
    recorder, mark_s = Recorder(tmp_path / "s.h5", "strap"), rr_ms[:150].sum() / 1000
    for beats, sent_s in Link(losses_s=(lost_s,)).reports(rr_ms):
        arrived_s = stall_s[1] if stall_s[0] < sent_s < stall_s[1] else sent_s
        if arrived_s > mark_s and not recorder.recording.last_mark[1]:
            recorder.mark("fatigue", mark_s)
        recorder.notify(HEART_RATE, heart_rate(np.rint(1.024 * rr_ms[beats]).astype(int)), arrived_s)
    assert recorder.recording.elapsed_s == pytest.approx(rr_ms.sum() / 1000, abs=2.5)
    session = recorder.session()
    (phase,) = session.annotations.phases
    assert (phase.start_s, session.duration_s) == pytest.approx((mark_s, rr_ms.sum() / 1000), abs=1)
    assert sum(gap.duration_s for gap in session.gaps) == pytest.approx(lost_s[1] - lost_s[0], abs=1)


def test_a_replayed_file_keeps_its_gaps_and_its_warnings(cli, tmp_path):
    rr_ms = np.rint(1000 * np.diff(rhythm("sinus", 70, 120))).astype(int)
    (tmp_path / "rr.csv").write_text(INTERVAL_LAYOUTS["stamped by report"](rr_ms, Link(losses_s=((50, 55),))))
    cli("record", "--device", "replay", "--port", tmp_path / "rr.csv", "--speed", 500, "--out", tmp_path / "s.h5")
    filed, replayed = (cli("info", tmp_path / name, "--json").json for name in ("rr.csv", "s.h5"))
    assert replayed["gaps"][0]["end_s"] == pytest.approx(filed["gaps"][0]["end_s"])
    assert replayed["remarks"] == filed["remarks"] != []


def test_a_strap_that_repeats_its_last_interval_is_corrected_and_what_it_sent_is_kept(tmp_path):
    rr_ms = np.rint(1000 * np.diff(rhythm("sinus", 45, 200)))
    sent, last = [], []
    for beats, arrived_s in Link().reports(rr_ms):
        last = rr_ms[beats].tolist() or last
        sent.append((last, arrived_s))
    session = record_intervals(tmp_path / "s.h5", "lsl", sent)
    np.testing.assert_allclose(session.rr_ms, rr_ms)
    assert session.raw_by_stream["rr"][:].tolist() == [value for values, _ in sent for value in values]
