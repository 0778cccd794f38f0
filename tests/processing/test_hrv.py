import subprocess
import sys

import numpy as np
import pytest

from processing import hrv_indexes
from processing.hrv import Intervals
from tests.support import labelled


def modulated(seconds, *waves, mean_ms=700):
    """Intervals that swing by each (frequency, amplitude), as a function of the time at which they end."""
    time_s, rr_ms = 0.0, []
    while time_s < seconds:
        interval_ms = mean_ms
        for _ in range(4):
            end_s = time_s + interval_ms / 1000
            interval_ms = mean_ms + sum(size * np.sin(2 * np.pi * hz * end_s) for hz, size in waves)
        rr_ms.append(interval_ms)
        time_s += interval_ms / 1000
    return np.array(rr_ms)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("record", ["100", "103", "119", "203", "232"])
def test_agrees_with_neurokit(record):
    nk = pytest.importorskip("neurokit2")
    beats_s = labelled("mitdb", record).beats_s
    rr_ms = np.diff(beats_s) * 1000
    peer_input = {"RRI": rr_ms, "RRI_Time": beats_s[1:]}
    peer, ours = nk.hrv_time(peer_input).iloc[0], hrv_indexes(rr_ms)
    for key, name in {"mean_rr_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "sdsd_ms": "SDSD"}.items():
        assert ours[key] == pytest.approx(peer[f"HRV_{name}"], rel=1e-3)
    peer = nk.hrv_nonlinear({name: values[:600] for name, values in peer_input.items()}).iloc[0]
    ours = hrv_indexes(rr_ms[:600])
    assert ours["sd1_ms"] == pytest.approx(peer["HRV_SD1"], rel=1e-3)
    assert ours["sampen_rr"] == pytest.approx(peer["HRV_SampEn"], rel=1e-3)


def test_a_pattern_worked_by_hand():
    # Its steps are +20, +50, +60 and -130, over and over.
    indexes = hrv_indexes([800, 820, 870, 930] * 25 + [800])
    assert (indexes["nn20"], indexes["nn50"], indexes["pnn20_pct"], indexes["pnn50_pct"]) == (75, 50, 75, 50)
    assert indexes["range_rr_ms"] == 130
    assert indexes["rmssd_ms"] == pytest.approx(np.sqrt((20**2 + 50**2 + 60**2 + 130**2) / 4))
    assert indexes["mean_hr_bpm"] == pytest.approx(60000 * 101 / (25 * 3420 + 800))
    assert (indexes["a_pp_pct"], indexes["b_mm_pct"]) == (pytest.approx(100 * 50 / 99), 0)
    assert indexes["sd2_ms"] ** 2 == pytest.approx(2 * indexes["sdnn_ms"] ** 2 - indexes["sdsd_ms"] ** 2 / 2)
    assert indexes["ellipse_ms2"] == pytest.approx(np.pi * indexes["sd1_ms"] * indexes["sd2_ms"])
    assert indexes["sampen_rr"] == pytest.approx(0)


def test_segments_are_five_minutes():
    indexes = hrv_indexes([990, 1010] * 150 + [480, 520] * 300)
    assert indexes["sdann_ms"] == pytest.approx(np.std([1000, 500], ddof=1))
    assert indexes["sdnni_ms"] == pytest.approx(15, rel=0.01)


@pytest.mark.parametrize("seconds", [300, 1000])
def test_a_sine_has_half_its_squared_amplitude_as_power(seconds):
    indexes = hrv_indexes(modulated(seconds, (0.02, 20), (0.1, 40), (0.25, 30)))
    assert [indexes[key] for key in ("vlf_ms2", "lf_ms2", "hf_ms2")] == pytest.approx([200, 800, 450], rel=0.03)
    assert indexes["lf_norm"] + indexes["hf_norm"] == pytest.approx(1)
    assert indexes["lf_pct"] == pytest.approx(100 * 800 / 1450, rel=0.03)


def test_nothing_is_computed_across_a_break():
    indexes = hrv_indexes([np.nan] + [600] * 150 + [np.nan] + [1000] * 150 + [np.inf])
    assert (indexes["rmssd_ms"], indexes["nn50"], indexes["sd1_ms"], indexes["mean_rr_ms"]) == (0, 0, 0, 800)


def test_a_gap_costs_the_spectrum_no_power():
    rr_ms = modulated(300, (0.1, 40))
    rr_ms[200:230] = np.nan
    assert hrv_indexes(rr_ms)["lf_ms2"] == pytest.approx(800, rel=0.05)


@pytest.mark.parametrize("rr_ms", [[], [800], [np.nan] * 50, [800, np.nan] * 300, [800.1] * 500, [0, -1, 800, 900]])
def test_every_index_is_a_number_or_has_a_reason(rr_ms):
    indexes = hrv_indexes(rr_ms)
    assert {key for key, value in indexes.items() if value is None} == set(indexes.reasons) != set()
    assert np.isfinite([value for value in indexes.values() if value is not None]).all()


def test_a_short_window_loses_only_the_indexes_that_need_more():
    indexes = hrv_indexes(modulated(70, (0.25, 30)))
    assert indexes["hf_ms2"] == pytest.approx(450, rel=0.05)
    assert indexes["lf_ms2"] is None
    assert str(indexes.reasons["lf_ms2"]) == "needs 120 s of usable beats"


def test_constant_intervals_have_no_ratios():
    indexes = hrv_indexes([800.1] * 500)
    assert (indexes["sdnn_ms"], indexes["hf_ms2"], indexes["lf_hf"], indexes["sampen_rr"]) == (0, 0, None, None)


def test_only_the_intervals_over_a_span_touch_it():
    touching = Intervals.from_rr([1000] * 5).touching(np.array([[1.0, 2.0], [3.5, 3.6]]))
    assert touching.tolist() == [False, True, False, True, False]


def test_importing_processing_loads_neither_qt_nor_h5py():
    code = "import sys, processing; sys.exit(any(name in sys.modules for name in ('h5py', 'PySide6')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
