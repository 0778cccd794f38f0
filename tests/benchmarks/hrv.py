"""HRV beside NeuroKit2 and Kubios: python -m tests.benchmarks.hrv"""

import json
import timeit
import warnings
from dataclasses import replace

import neurokit2 as nk
import numpy as np
from neurokit2.hrv.hrv_nonlinear import _hrv_nonlinear_poincare

from acquisition.recording import ReadOptions
from app.settings.presets import load_preset
from app.storage.open_file import open_any
from processing import hrv_indexes
from processing.hrv import Intervals, Window, compute
from processing.hrv.intervals import is_impossible
from processing.hrv.settings import Estimator
from tests.support import data, labelled

PEER_NAMES = {"mean_rr_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD"}
KUBIOS_KEYS = {
    "time": ("sdnn_ms", "rmssd_ms", "min_hr_bpm", "max_hr_bpm", "triangular_index", "tinn_ms"),
    "indices": ("stress",),
    "nonlinear": ("sd1_ms", "sd2_ms", "dfa_alpha1", "dfa_alpha2", "apen", "sampen"),
    "welch": ("vlf_ms2", "lf_ms2", "hf_ms2"),
    "ar": ("vlf_ms2", "lf_ms2", "hf_ms2"),
}


def seconds(work):
    return min(timeit.repeat(work, number=1, repeat=7))


def speed():
    beats_s = labelled("mitdb", "103").beats_s
    beats_s, day_ms = beats_s[beats_s < 300], np.loadtxt(data("nsr2db", "nsr009_rr_ms.txt"))
    ours_s = seconds(lambda: compute(Window(Intervals.from_beats(beats_s, np.sin(beats_s)), load_preset("default"))))
    peer_s = seconds(lambda: nk.hrv(np.rint(beats_s * 360).astype(int), 360))
    print(
        f"All indexes of 5 min take {1000 * ours_s:.1f} ms; NeuroKit2's `hrv` takes {peer_s / ours_s:.0f} times that."
    )
    print(f"Those of a whole day (nsr2db) take {seconds(lambda: hrv_indexes(day_ms)):.1f} s.")


def agreement():
    worst, count = 0, 0
    for path in [*data("mitdb").glob("*.hea"), *data("eegmat").glob("*.edf")]:
        beats_s = open_any(path, ReadOptions()).session.detect().time_s
        rr_ms = np.diff(beats_s) * 1000
        if rr_ms.size and not is_impossible(rr_ms).any():  # the peer knows no breaks
            ours, peer = hrv_indexes(rr_ms), nk.hrv_time({"RRI": rr_ms, "RRI_Time": beats_s[1:]}).iloc[0]
            theirs = {key: peer[f"HRV_{name}"] for key, name in PEER_NAMES.items()}
            theirs["sd1_ms"] = _hrv_nonlinear_poincare(rr_ms, out={})["SD1"]  # the public one takes minutes
            theirs["sampen_rr"] = nk.entropy_sample(rr_ms, dimension=2, tolerance=0.2 * rr_ms.std(ddof=1))[0]
            worst = max(worst, *(abs(ours[key] / value - 1) for key, value in theirs.items() if ours[key]))
            count += 1
    print(f"On {count} recordings of mitdb and eegmat that have no break, mean RR, SDNN, RMSSD, SD1 and sample entropy")
    print(f"differ from NeuroKit2's by {100 * worst:.1g} % at most.")


def kubios():
    results = json.loads(data("kubios", "expected.json").read_text())["results"]
    preset = replace(load_preset("kubios"), detrending_lambda=256, welch_window_s=256)
    print("\n| difference from Kubios, % | rest | exercise |\n|---|---|---|")
    for group, keys in KUBIOS_KEYS.items():
        settings = replace(preset, spectrum=Estimator.AUTOREGRESSIVE) if group == "ar" else preset
        cells = []
        for name, expected in results.items():
            ours = compute(Window(Intervals.from_rr(np.loadtxt(data("kubios", name)) * 1000), settings))
            ours["sampen"], ours["stress"] = ours["sampen_rr"], ours["stress_index"]
            cells.append(", ".join(f"{100 * (ours[key] / expected[group][key] - 1):z.1f}" for key in keys))
        print(f"| {group}: {', '.join(f'`{key}`' for key in keys)} |", " | ".join(cells), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed()
    agreement()
    kubios()
