"""Loading and scoring the two databases of hard signals: cpsc2019 and wrist."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from processing.beats.detection import Cause
from processing.detect import detect
from tests.support import Labelled, Score, data, score

CPSC_FS_HZ = 500
CPSC_UNSCORED_S = [(-np.inf, 0.5), (9.5, np.inf)]
WRIST_CHANNELS = {"ecg": "chest_ecg", "ppg": "wrist_ppg"}


def cpsc_names():
    return sorted(path.stem.removeprefix("data_") for path in data("cpsc2019").glob("data_*.mat"))


@cache
def cpsc_record(name):
    """10 s of ECG, with the R peaks that the challenge's organisers marked."""
    ecg = scipy.io.loadmat(data("cpsc2019", f"data_{name}.mat"))["ecg"].ravel().astype(float)
    peaks = scipy.io.loadmat(data("cpsc2019", f"R_{name}.mat"))["R_peak"].ravel()
    return Labelled(None, ecg, CPSC_FS_HZ, peaks / CPSC_FS_HZ, None, CPSC_UNSCORED_S)


def cpsc_score(find, names=None):
    """The score of `find(ecg, fs_hz)`, which gives beat times. A record that it refuses counts as all missed."""
    scores = []
    for record in map(cpsc_record, names or cpsc_names()):
        try:
            found_s = find(record.millivolts, record.fs_hz)
        except ValueError:
            found_s = []
        scores.append(score(found_s, record.beats_s, record.unscored_s))
    return Score.total(scores)


def wrist_names():
    return sorted(path.stem for path in data("wrist").glob("*.hea"))


@cache
def wrist_record(name, kind):
    """The chest ECG or the wrist pulse, with the database's R peaks."""
    import wfdb

    stem = str(data("wrist", f"{name}.hea").with_suffix(""))
    record = wfdb.rdrecord(stem, channel_names=[WRIST_CHANNELS[kind]])
    peaks = np.loadtxt(data("wrist", f"{name}_peaks.csv"), skiprows=1)
    return Labelled(None, record.p_signal[:, 0], record.fs, peaks / record.fs, None, [])


class Minute(NamedTuple):
    record: str
    start_s: int
    true_bpm: float  # from the database's R peaks
    found_bpm: float  # from the intervals between usable beats; NaN without any
    is_kept: bool  # at most a fifth of it is unusable, and at most half is marked as motion or muscle noise


def wrist_minutes(kind):
    """Every whole minute of the database, as detection alone judges it. Correction may exclude more of them."""
    minutes = []
    for name in wrist_names():
        record = wrist_record(name, kind)
        found = detect(record.millivolts, record.fs_hz, kind)
        for start_s in range(0, found.quality.usable.size - 59, 60):
            quality = found.quality.between(start_s, start_s + 60)
            true_s, found_s = (_in_minute(beats_s, start_s) for beats_s in (record.beats_s, found.time_s))
            is_usable = quality.usable[found_s.astype(int)]
            found_bpm = _rate_bpm(np.diff(found_s)[is_usable[1:] & is_usable[:-1]])
            is_noisy = np.isin(quality.cause, (Cause.MOTION, Cause.MUSCLE))
            is_kept = quality.usable.mean() >= 0.8 and is_noisy.mean() <= 0.5
            minutes.append(Minute(name, start_s, _rate_bpm(np.diff(true_s)), found_bpm, bool(is_kept)))
    return minutes


def _in_minute(beats_s, start_s):
    return beats_s[(beats_s >= start_s) & (beats_s < start_s + 60)] - start_s


def _rate_bpm(intervals_s):
    if intervals_s.size == 0:
        return np.nan
    return 60 / intervals_s.mean()
