"""Figures that both the benchmarks and the tests measure."""

from functools import cache
from typing import NamedTuple

import numpy as np
import wfdb

from acquisition.recording import ReadOptions
from app.analysis import hrv
from app.analysis.nn_series import NnSeries
from app.settings.presets import Preset
from app.storage.open_file import open_any
from processing.detect import DEFAULT_DETECTOR
from processing.hrv import HrvSettings, Intervals
from processing.hrv.correction import ManualEdits, correct
from processing.hrv.lipponen import Label
from processing.hrv.settings import Correction
from tests.support import data, labelled

NORMAL_SYMBOLS = list("NLR")


def record_names(folder):
    return sorted(path.stem for path in data(folder).glob("*.atr"))


@cache
def sinus_records():
    """Of mitdb: sinus rhythm throughout, and at most 5 % other beats."""

    def is_sinus(name):
        notes = wfdb.rdann(str(data("mitdb") / name), "atr").aux_note
        rhythms = {note.strip("\0") for note in notes if note.startswith("(")}
        return rhythms == {"(N"} and np.isin(labelled("mitdb", name).symbols, NORMAL_SYMBOLS).mean() >= 0.95

    return [name for name in record_names("mitdb") if is_sinus(name)]


class CorrectionShares(NamedTuple):
    ectopic: int
    found_pct: float
    normal: int
    flagged_pct: float


def correction_shares():
    """An ectopic beat is found if an interval beside it is corrected. A normal beat is flagged if it gets a label,
    unless that only speaks of the interval since an ectopic beat."""
    found, flagged = [], []
    for truth in (labelled("mitdb", name) for name in sinus_records()):
        intervals = Intervals.from_beats(truth.beats_s, truth.beats_s)
        labels = correct(intervals, HrvSettings(correction=Correction.LIPPONEN), ManualEdits.none(intervals)).labels
        normal = np.isin(truth.symbols, NORMAL_SYMBOLS)
        changed = (labels[1:] > 0) | (labels[:-1] == Label.ECTOPIC)
        found += (np.append(changed, False) | np.append(False, changed))[~normal].tolist()
        is_pause = np.append(False, ~normal[:-1]) & np.isin(labels, (Label.LONG, Label.SHORT))
        flagged += ((labels > 0) & ~is_pause)[normal].tolist()
    return CorrectionShares(len(found), 100 * np.mean(found), len(flagged), 100 * np.mean(flagged))


def minutes(folder, name):
    """For each whole minute: whether it carries a warning, and how far its heart rate is from the annotations'."""
    session = open_any(data(folder, f"{name}.hea"), ReadOptions()).session.with_beats(DEFAULT_DETECTOR)
    true_s = labelled(folder, name).beats_s
    for result in hrv.hrv_by_window(NnSeries(session, session.annotations, Preset()), 60, 60):
        true_bpm = 60 / np.diff(true_s[(true_s >= result.phase.start_s) & (true_s <= result.phase.end_s)]).mean()
        yield bool(result.verdict.warnings), abs((result.indexes["mean_hr_bpm"] or np.inf) - true_bpm)


class WarningShares(NamedTuple):
    windows: int
    warned_pct: float
    unwarned_right_pct: float


def warning_shares(folder, names):
    warned, error_bpm = np.array([minute for name in names for minute in minutes(folder, name)]).T
    return WarningShares(warned.size, 100 * warned.mean(), 100 * np.mean(error_bpm[warned == 0] <= 1))


@cache
def clean_sinus_records():
    """Those with at most 1 % other beats, whose first channel is annotated as noisy for at most 5 % of the time."""

    def is_clean(name):
        notes = wfdb.rdann(str(data("mitdb") / name), "atr")
        changes = np.flatnonzero(np.array(notes.symbol) == "~")
        lengths = np.diff(np.append(notes.sample[changes], 650_000))
        noisy_share = lengths[notes.subtype[changes] & 1 > 0].sum() / 650_000
        return noisy_share <= 0.05 and np.isin(labelled("mitdb", name).symbols, NORMAL_SYMBOLS).mean() >= 0.99

    return [name for name in sinus_records() if is_clean(name)]
