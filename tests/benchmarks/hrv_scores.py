"""HRV and beat classes against a database's own labels. docs/measurements.md defines the scores."""

from collections import Counter
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import edfio
import numpy as np
import wfdb

from acquisition.stream import Kind, Stream
from app.analysis.hrv import analyse_each, whole_session
from app.analysis.nn_series import NnSeries
from app.analysis.verdict import Grade
from app.session.annotations import Phase
from app.session.session import Session, Signal
from app.settings.presets import Preset
from processing.arrays import nearest
from processing.beats.classes import BeatClass
from processing.hrv import INDEX_BY_KEY
from processing.hrv.settings import Correction
from tests.benchmarks.figures import NORMAL_SYMBOLS, clean_sinus_records, record_names
from tests.support import MATCH_S, data, labelled

WINDOW_S = 300
PACED = ("102", "104", "107", "217")
NOT_SINUS = ("AFIB", "AFL", "NOD", "IVR", "VFL", "SVTA", "BII")
CLASS_OF_SYMBOL = (
    dict.fromkeys("NLRej", BeatClass.NORMAL)
    | dict.fromkeys("VE", BeatClass.VENTRICULAR)
    | dict.fromkeys("AaJS", BeatClass.SUPRAVENTRICULAR)
)
# The half of mitdb that de Chazal et al. (2004) train on.
FIRST_HALF = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"


class Reference(NamedTuple):
    """Beats with their labels, and the spans in which the rhythm is not sinus."""

    beats_s: np.ndarray
    symbols: np.ndarray
    not_sinus_s: np.ndarray

    @property
    def windows(self):
        return [Phase("window", k * WINDOW_S, (k + 1) * WINDOW_S) for k in range(int(self.beats_s[-1] // WINDOW_S))]

    def rmssd_ms(self, window):
        """NaN for a window that is not sinus, and None for one that is not scored."""
        inside = (self.beats_s >= window.start_s) & (self.beats_s <= window.end_s)
        rr_ms, is_normal = np.diff(self.beats_s[inside]) * 1000, np.isin(self.symbols[inside], NORMAL_SYMBOLS)
        steps_ms = np.diff(np.where(is_normal[:-1] & is_normal[1:] & (rr_ms < 2500), rr_ms, np.nan))
        other_s = np.diff(self.not_sinus_s.clip(window.start_s, window.end_s)).sum()
        if np.isfinite(steps_ms).sum() < 30 or other_s > WINDOW_S / 2:
            return np.nan
        return None if other_s else float(np.sqrt(np.nanmean(steps_ms**2)))


class Figure(NamedTuple):
    rmssd_ms: float | None
    is_warned: bool


class HrvScore(NamedTuple):
    right_pct: float
    silently_wrong_pct: float
    sinus_windows: int
    windows: int


def scored_names(folder):
    return [name for name in record_names(folder) if name not in PACED]


def slpdb_names():
    return [path.name.removesuffix("_beats.csv") for path in sorted(data("slpdb").glob("*_beats.csv"))]


def second_half():
    return [name for name in scored_names("mitdb") if name not in FIRST_HALF.split()]


@cache
def reference(folder, name):
    if folder == "slpdb":
        time_s, symbols = np.loadtxt(data(folder, f"{name}_beats.csv"), str, delimiter=",", skiprows=1).T
        return Reference(time_s.astype(float), symbols, np.empty((0, 2)))
    truth, notes = labelled(folder, name), wfdb.rdann(str(data(folder) / name), "atr")
    changes = [
        (sample / truth.fs_hz, note.strip("(\0"))
        for sample, note in zip(notes.sample, notes.aux_note, strict=True)
        if note.startswith("(")
    ]
    ends_s = [start_s for start_s, _ in changes[1:]] + [np.inf]
    spans_s = [(start_s, end_s) for (start_s, name), end_s in zip(changes, ends_s, strict=True) if name in NOT_SINUS]
    return Reference(truth.beats_s, truth.symbols, np.reshape(spans_s, (-1, 2)))


def series_of(values=None, fs_hz=None, beats_s=None, kind=Kind.ECG):
    """Of a signal, or of beat times alone."""
    now = datetime.now(UTC)
    if beats_s is None:
        session = Session("", now, {}, {kind: Signal(Stream(kind, float(fs_hz)), values)}).with_beats()
    else:
        session = Session("", now, {}, {}, np.diff(beats_s) * 1000, rr_end_s=beats_s[1:]).with_beats()
    return NnSeries(session, session.annotations, Preset())


@cache
def from_ecg(folder, name, channel=0):
    truth = labelled(folder, name, channel)
    return series_of(truth.millivolts, truth.fs_hz)


def from_intervals(folder, name):
    return series_of(beats_s=reference(folder, name).beats_s)


def figures_of(series, windows, correction=Correction.AUTO):
    series = NnSeries(series.session, series.annotations, Preset(correction=correction))
    results = analyse_each(series, windows, [INDEX_BY_KEY["rmssd_ms"]])
    return [Figure(result.indexes["rmssd_ms"], result.verdict.grade != Grade.GOOD) for result in results]


def fieldbeat(folder, source=from_ecg, correction=Correction.AUTO):
    """What `hrv_score` takes."""
    return lambda name, windows: figures_of(source(folder, name), windows, correction)


def clean_windows(folders=("mitdb", "eegmat")):
    """Each series with its windows: 5 min of mitdb's clean sinus records, and eegmat's files with a heartbeat."""
    if "mitdb" in folders:
        yield from ((from_ecg("mitdb", name), reference("mitdb", name).windows) for name in clean_sinus_records())
    for path in sorted(data("eegmat").glob("*.edf")) if "eegmat" in folders else ():
        series = series_of(edfio.read_edf(path).signals[0].data, 500)
        if series.beats.time_s.size:
            yield series, [whole_session(series.session)]


def unchanged_pct(cases):
    """The share of windows that are good, with an RMSSD within 2 % of that after Lipponen's correction."""
    unchanged = [
        not ours.is_warned and abs(ours.rmssd_ms / before.rmssd_ms - 1) <= 0.02
        for series, windows in cases
        for ours, before in zip(
            *(figures_of(series, windows, how) for how in (Correction.AUTO, Correction.LIPPONEN)), strict=True
        )
    ]
    return 100 * np.mean(unchanged)


def hrv_score(folder, names, analyse):
    """`analyse` is given a record's name and its windows, and returns a Figure for each."""
    right, silently_wrong = [], []
    for name in names:
        truth = reference(folder, name)
        for window, (ours_ms, is_warned) in zip(truth.windows, analyse(name, truth.windows), strict=True):
            if (true_ms := truth.rmssd_ms(window)) is None:
                continue
            error_ms = np.inf if ours_ms is None else abs(ours_ms - true_ms)
            if not np.isnan(true_ms):
                right.append(error_ms <= max(0.25 * true_ms, 15))
            is_silent = ours_ms is not None and not is_warned
            silently_wrong.append(
                is_silent and (np.isnan(true_ms) or (error_ms > 15 and not true_ms / 2 <= ours_ms <= 2 * true_ms))
            )
    return HrvScore(100 * np.mean(right), 100 * np.mean(silently_wrong), len(right), len(silently_wrong))


def class_scores(folder, names, source):
    """For each class, its sensitivity and precision in %. Fusion and unclassified beats are not scored."""
    counts = Counter()
    for name in names:
        truth, series = reference(folder, name), source(folder, name)
        closest = nearest(series.beats.time_s, truth.beats_s)
        is_found = np.abs(series.beats.time_s[closest] - truth.beats_s) <= MATCH_S
        for symbol, given in zip(truth.symbols, np.where(is_found, series.classes[closest], -1).tolist(), strict=True):
            if symbol in CLASS_OF_SYMBOL:
                counts[CLASS_OF_SYMBOL[symbol], given] += 1
        counts.update((-1, given) for given in np.delete(series.classes, closest[is_found]).tolist())

    def shares_pct(classes):
        hits = sum(count for (true, given), count in counts.items() if true in classes and given in classes)
        totals = (sum(count for pair, count in counts.items() if pair[side] in classes) for side in (0, 1))
        return tuple(100 * hits / max(total, 1) for total in totals)

    scores = {one.key: shares_pct([one]) for one in BeatClass if one != BeatClass.UNKNOWN}
    return scores | {"any ectopic": shares_pct([one for one in BeatClass if one != BeatClass.NORMAL])}
