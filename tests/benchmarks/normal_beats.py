"""The HRV of the normal beats, beside NeuroKit2: python -m tests.benchmarks.normal_beats"""

import logging
import time
import warnings

import neurokit2 as nk
import numpy as np
from threadpoolctl import threadpool_limits

from app.analysis.hrv import hrv_by_window
from app.cohort.rows import exclusion_reason, table_row
from app.settings.analysis_plan import Plan
from processing import detect_beats
from processing.beats.classes import UNDECIDED, classify
from processing.beats.shapes import find_shapes
from processing.detect import detect
from processing.hrv import HrvSettings
from processing.hrv.settings import Correction
from tests import gap_errors, hard_signals
from tests.benchmarks import hrv_scores as scores
from tests.benchmarks.detection import DETECTORS, neurokit
from tests.benchmarks.figures import record_names
from tests.support import Score, data, labelled, score

PEERS = ("NeuroKit2", "NeuroKit2 `khamis2016`", "SleepECG", "WFDB XQRS")
find_with_neurokit = neurokit("neurokit")


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def with_kubios_correction(beats_s):
    """NeuroKit2's, which works on whole milliseconds."""
    _, peaks = nk.signal_fixpeaks(np.rint(beats_s * 1000).astype(int), sampling_rate=1000, method="Kubios")
    return np.asarray(peaks) / 1000


def peer_figures(beats_s, windows):
    """NeuroKit2 gives no warnings."""
    beats_s = with_kubios_correction(beats_s)
    parts_s = (beats_s[(beats_s >= window.start_s) & (beats_s <= window.end_s)] for window in windows)
    return [scores.Figure(1000 * np.sqrt(np.mean(np.diff(part_s, 2) ** 2)), False) for part_s in parts_s]


def second_lead(folder, name):
    return scores.from_ecg(folder, name, 1)


def hrv_table():
    mitdb, nights = scores.scored_names("mitdb"), scores.slpdb_names()

    def peer_ecg(folder, channel=0):
        return lambda name: find_with_neurokit(labelled(folder, name, channel).millivolts, 360)

    def peer_intervals(folder):
        return lambda name: scores.reference(folder, name).beats_s

    cases = {
        "mitdb, ECG": ("mitdb", mitdb, scores.from_ecg, peer_ecg("mitdb")),
        "its second half": ("mitdb", scores.second_half(), scores.from_ecg, peer_ecg("mitdb")),
        "its second lead": ("mitdb", mitdb, second_lead, peer_ecg("mitdb", 1)),
        "mitdb, labelled intervals alone": ("mitdb", mitdb, scores.from_intervals, peer_intervals("mitdb")),
        "nstdb, ECG": ("nstdb", record_names("nstdb"), scores.from_ecg, peer_ecg("nstdb")),
        "slpdb, labelled intervals alone": ("slpdb", nights, scores.from_intervals, peer_intervals("slpdb")),
    }
    rows, class_rows = [], []
    for title, (folder, names, source, peer) in cases.items():
        methods = [scores.fieldbeat(folder, source, how) for how in (Correction.AUTO, Correction.LIPPONEN)]
        methods.append(lambda name, windows, peer=peer: peer_figures(peer(name), windows))
        results = [scores.hrv_score(folder, names, method) for method in methods]
        cells = (f"{one.right_pct:.1f} / {one.silently_wrong_pct:.1f}" for one in results)
        rows.append([title, f"{results[0].sinus_windows} of {results[0].windows}", *cells])
        shares = scores.class_scores(folder, names, source)
        class_rows.append([title, *(f"{found:.1f} / {right:.1f}" for found, right in shares.values())])
    table(["right / silently wrong, %", "sinus windows", "**Fieldbeat**", "its `lipponen`", "NeuroKit2"], rows)
    table(["sensitivity / precision, %", *shares], class_rows)


def gap_table():
    def peer(beat_s, rr_ms):
        known = np.isfinite(rr_ms)
        powers = nk.hrv_frequency({"RRI": rr_ms[known], "RRI_Time": beat_s[1:][known]}, normalize=False).iloc[0]
        return {"lf_ms2": powers["HRV_LF"], "hf_ms2": powers["HRV_HF"]}

    def through_correction(beat_s, rr_ms):
        return hrv_by_window(scores.series_of(beats_s=beat_s), beat_s[-1], beat_s[-1])[0].indexes

    keys = ("lf_ms2", "hf_ms2", "dfa_alpha1", "dfa_alpha2", "sampen_rr", "apen")
    two, three = gap_errors.short_gaps(), gap_errors.short_gaps(intervals=3, merged=True)
    session = gap_errors.from_beats(HrvSettings())
    cases = {
        "**Fieldbeat**, two intervals a gap": (session, two, keys),
        "two beats lost, which is three intervals": (session, three, keys),
        "the same, unmarked in a file of intervals": (through_correction, three, keys),
        "`hrv_indexes`, two NaN": (gap_errors.from_intervals, two, keys),
        "NeuroKit2, two intervals a gap": (peer, two, keys[:2]),
    }
    rows = []
    for title, (indexes_of, damage, wanted) in cases.items():
        errors = gap_errors.gap_errors_pct(indexes_of, gap_errors.windows_ms("nsr2db"), damage, wanted, repeats=3)
        rows.append(
            [title, *(f"{gap_errors.percentile_pct(errors[key]):.1f}" if key in errors else "" for key in keys)]
        )
    table(
        ["six gaps in 5 min of nsr2db: 90th percentile of the error, %", "LF", "HF", "α1", "α2", "SampEn", "ApEn"], rows
    )


def wrist_errors_bpm(kind):
    """Of each whole minute, how far off its heart rate is: ours where it reaches a study table, and NeuroKit2's."""
    ours, theirs = [], []
    for record in (hard_signals.wrist_record(name, kind) for name in hard_signals.wrist_names()):
        if kind == "ecg":
            peer_s = find_with_neurokit(record.millivolts, record.fs_hz)
        else:
            peer_s = (
                nk.ppg_findpeaks(nk.ppg_clean(record.millivolts, record.fs_hz), record.fs_hz)["PPG_Peaks"]
                / record.fs_hz
            )
        for result in hrv_by_window(scores.series_of(record.millivolts, record.fs_hz, kind=kind), 60, 60):
            true_bpm, peer_bpm = (_rate_bpm(beats_s, result.phase) for beats_s in (record.beats_s, peer_s))
            theirs.append(abs(peer_bpm - true_bpm))
            if exclusion_reason(table_row(result, result.phase), Plan()) is None:
                ours.append(abs(result.indexes["mean_hr_bpm"] - true_bpm))
    return np.array(ours), np.array(theirs)


def _rate_bpm(beats_s, window):
    return 60 / np.diff(beats_s[(beats_s >= window.start_s) & (beats_s <= window.end_s)]).mean()


def with_classes(ecg, fs_hz):
    time_s = detect(ecg, fs_hz).time_s
    morphology = find_shapes(ecg, fs_hz, time_s).morphology
    return classify(np.diff(time_s) * 1000, morphology, np.zeros(time_s.size, bool), np.full(time_s.size, UNDECIDED))


def cpu_ratios():
    """Taking turns on each record of mitdb, and the quickest of three runs of each."""
    works, totals_s = (with_classes, DETECTORS["SleepECG"], find_with_neurokit), np.zeros(3)
    for name in record_names("mitdb"):
        ecg, times_s = labelled("mitdb", name).millivolts, np.zeros((3, len(works)))
        for run, which in np.ndindex(times_s.shape):
            began_s = time.process_time()
            works[which](ecg, 360)
            times_s[run, which] = time.process_time() - began_s
        totals_s += times_s.min(axis=0)
    return totals_s[:2] / totals_s[2]


def other_figures():
    def errors(folder, find):
        records = (labelled(folder, name) for name in record_names(folder))
        return Score.total(score(find(r.millivolts, r.fs_hz), r.beats_s, r.unscored_s) for r in records).errors

    both = detect_beats, find_with_neurokit
    peers = {name: hard_signals.cpsc_score(DETECTORS[name]).errors for name in PEERS}
    best = min(peers, key=peers.get)
    rows = [
        [f"windows of {title} that stay good, with RMSSD within 2 % of `lipponen`'s", f"{share_pct:.1f} %", ""]
        for title, folder in (("mitdb's clean sinus records", "mitdb"), ("eegmat", "eegmat"))
        for share_pct in [scores.unchanged_pct(scores.clean_windows([folder]))]
    ]
    rows.append(
        [
            "errors in cpsc2019",
            hard_signals.cpsc_score(detect_beats).errors,
            f"{peers['NeuroKit2']}; the best peer, {best}, has {peers[best]}",
        ]
    )
    rows += [[f"errors in {folder}", *(errors(folder, find) for find in both)] for folder in ("mitdb", "nstdb")]
    files = len(list(data("eegmat").glob("*.edf")))
    rows.append(
        ["files of eegmat refused (four have no heartbeat)", files - len(list(scores.clean_windows(["eegmat"]))), ""]
    )
    for kind, title in (("ecg", "ECG"), ("ppg", "pulse")):
        cells = (f"{np.count_nonzero(errors_bpm > 10)} of {errors_bpm.size}" for errors_bpm in wrist_errors_bpm(kind))
        rows.append([f"minutes of wrist's {title} that are over 10 bpm off, of those given", *cells])
    ours, sleepecg = cpu_ratios()
    rows.append(
        [
            "CPU time of detection with classes, as a share of NeuroKit2's",
            f"{ours:.2f}",
            f"1; SleepECG has {sleepecg:.2f}",
        ]
    )
    table(["", "Fieldbeat", "NeuroKit2"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    with threadpool_limits(1):
        hrv_table()
        gap_table()
        other_figures()
