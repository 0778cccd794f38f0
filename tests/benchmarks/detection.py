"""Beat detection beside its peers, from one run: python -m tests.benchmarks.detection"""

import logging
import time
import tracemalloc
import warnings

import neurokit2 as nk
import numpy as np
import sleepecg
import wfdb
import wfdb.processing
from scipy.signal import resample_poly
from threadpoolctl import threadpool_limits

from processing import detect_beats, hrv_indexes
from processing.beats.live import LiveDetector
from processing.detect import detect
from tests.benchmarks import figures
from tests.emulators import hearts
from tests.support import Score, data, labelled, score

FS_HZ = 360
TEN_MINUTES = 600 * FS_HZ


def neurokit(method):
    return lambda ecg, fs: nk.ecg_findpeaks(nk.ecg_clean(ecg, fs), fs, method=method)["ECG_R_Peaks"] / fs


DETECTORS = {
    "**Fieldbeat**": detect_beats,
    "Fieldbeat, live": lambda ecg, fs: LiveDetector(fs).push(ecg),
    "`pan-tompkins`": lambda ecg, fs: detect(ecg, fs, detector="pan-tompkins").time_s,
    "`difference-threshold`": lambda ecg, fs: detect(ecg, fs, detector="difference-threshold").time_s,
    "SleepECG": lambda ecg, fs: sleepecg.detect_heartbeats(ecg, fs) / fs,
    "NeuroKit2": neurokit("neurokit"),
    "NeuroKit2 `khamis2016`": lambda ecg, fs: nk.ecg_findpeaks(ecg, fs, method="khamis2016")["ECG_R_Peaks"] / fs,
    "WFDB XQRS": lambda ecg, fs: wfdb.processing.xqrs_detect(ecg, fs, verbose=False) / fs,
}


def cases():
    def whole(folder, names, channel=0):
        return [(r.millivolts, r.beats_s, r.unscored_s) for r in (labelled(folder, name, channel) for name in names)]

    def noisy(noise):
        made = []
        for seed, (ecg, beats_s, unscored_s) in enumerate(whole("mitdb", others)):
            beats_s = beats_s[beats_s < 600]
            made.append((hearts.with_noise(ecg[:TEN_MINUTES], FS_HZ, beats_s, noise(seed)), beats_s, unscored_s))
        return made

    names = figures.record_names("mitdb")
    others = names[1::2]  # the constants were chosen with noise added to, and the second lead of, the other half
    motion = wfdb.rdrecord(str(data("nstdb") / "em")).p_signal[:, 1]
    return {
        "mitdb": whole("mitdb", names),
        "nstdb": whole("nstdb", figures.record_names("nstdb")),
        "muscle noise": noisy(lambda seed: hearts.muscle_noise(TEN_MINUTES, FS_HZ, 100 + seed)),
        "motion": noisy(lambda seed: motion[17_000 * seed :][:TEN_MINUTES]),
        "second lead": [
            (ecg[:TEN_MINUTES], beats_s[beats_s < 600], u) for ecg, beats_s, u in whole("mitdb", others, 1)
        ],
    }


def cpu_s(work):
    began_s = time.process_time()
    result = work()
    return time.process_time() - began_s, result


def accuracy(sets):
    print("| |", " | ".join(sets), "| CPU, s an hour |\n|" + "---|" * (len(sets) + 2))
    for name, find in DETECTORS.items():
        find(sets["mitdb"][0][0][:20_000], FS_HZ)
        cells, costs_s = [], {}
        for title, records in sets.items():
            costs_s[title], found = cpu_s(lambda find=find, records=records: [find(ecg, FS_HZ) for ecg, *_ in records])
            total = Score.total(score(beats_s, *truth) for beats_s, (_, *truth) in zip(found, records, strict=True))
            cells.append(f"{total.f1_pct:.2f}, {total.errors}")
        hours = sum(ecg.size for ecg, *_ in sets["mitdb"]) / FS_HZ / 3600
        print(f"| {name} |", " | ".join(cells), f"| {costs_s['mitdb'] / hours:.3f} |", flush=True)


def live_delay_ms(records):
    delays_s = []
    for ecg, *_ in records:
        detector = LiveDetector(FS_HZ)
        for stop in range(7, 60 * FS_HZ, 7):
            delays_s += [stop / FS_HZ - beat_s for beat_s in detector.push(ecg[stop - 7 : stop])]
    return 1000 * np.percentile(delays_s, 95)


def changed_beats(records):
    changed = 0
    for ecg, *_ in records:
        plain_s = detect_beats(ecg, FS_HZ)
        for other_s in (
            detect_beats(-ecg, FS_HZ),
            detect_beats(1000 * ecg + 512, FS_HZ),
            detect_beats(ecg / 7e5, FS_HZ),
        ):
            changed += (
                np.setxor1d(plain_s, other_s).size
                if plain_s.size != other_s.size
                else (abs(plain_s - other_s) > 1e-5).sum()
            )
    return changed


def rmssd_shift_ms(name):
    ecg = labelled("mitdb", name).millivolts[: 300 * FS_HZ]
    both = detect_beats(ecg, FS_HZ), detect_beats(resample_poly(ecg, 13, 36, padtype="line"), 130)
    if detect(ecg, FS_HZ).quality.cause.any():
        return np.nan
    return np.ptp([hrv_indexes(np.diff(beats_s) * 1000)["rmssd_ms"] for beats_s in both])


class Repeated:
    def __init__(self, ecg, hours):
        self._ecg, self._size = ecg, round(hours * 3600 * FS_HZ)

    def __len__(self):
        return self._size

    def __getitem__(self, part):
        return self._ecg.take(np.arange(*part.indices(self._size)) % self._ecg.size)


def peak_mb(samples):
    tracemalloc.start()
    detect(samples, FS_HZ)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def the_rest(sets):
    ecg, clean = sets["mitdb"][0][0], figures.clean_sinus_records()
    noisy, calm = figures.warning_shares("nstdb", figures.record_names("nstdb")), figures.warning_shares("mitdb", clean)
    sinus, shares = figures.warning_shares("mitdb", figures.sinus_records()), figures.correction_shares()
    short_s, long_s = (cpu_s(lambda hours=hours: detect(Repeated(ecg, hours), FS_HZ))[0] for hours in (4.8, 48))
    shifts_ms = [shift for shift in map(rmssd_shift_ms, figures.sinus_records()) if not np.isnan(shift)]
    rows = {
        "live: delay of 95 % of marks (first minute of mitdb's records)": f"{live_delay_ms(sets['mitdb']):.0f} ms",
        "beats of mitdb and nstdb that inverting or rescaling changes": changed_beats(sets["mitdb"] + sets["nstdb"]),
        f"largest change of RMSSD at 130 Hz ({len(shifts_ms)} faultless 5 min)": f"{max(shifts_ms):.2f} ms",
        f"minutes of nstdb with a warning (of {noisy.windows})": f"{noisy.warned_pct:.1f} %",
        "its other minutes with a heart rate within 1 bpm": f"{noisy.unwarned_right_pct:.1f} %",
        f"minutes of clean sinus records with a warning (of {calm.windows})": f"{calm.warned_pct:.1f} %",
        f"minutes of all sinus records with a warning (of {sinus.windows})": f"{sinus.warned_pct:.1f} %",
        f"ectopic beats that correction finds (of {shares.ectopic})": f"{shares.found_pct:.1f} %",
        f"normal beats that it flags (of {shares.normal})": f"{shares.flagged_pct:.2f} %",
        "CPU for 48 h over that for 4.8 h": f"{long_s / short_s:.1f}",
        "peak memory for 4.8 h and for 48 h": " and ".join(f"{peak_mb(Repeated(ecg, h)):.0f} MB" for h in (4.8, 48)),
    }
    print("\n| Fieldbeat | |\n|---|---|")
    for title, value in rows.items():
        print(f"| {title} | {value} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    with threadpool_limits(1):
        all_sets = cases()
        accuracy(all_sets)
        the_rest(all_sets)
