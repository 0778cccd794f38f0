"""What several tests and the benchmarks share."""

import errno
import json
import os
import shutil
import sys
import time
import uuid
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from acquisition.devices.simulated_signals import Person, SimulatedEcg
from acquisition.recording import ReadOptions
from app.importing.import_files import import_all
from app.importing.manifest import read_manifest
from app.session.annotations import Annotations, Phase
from app.session.session import Session, Signal
from app.storage import store
from app.storage.lock import SessionLock
from app.study.study import Study

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("FIELDBEAT_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "app.cli"]
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
MATCH_S = 0.15
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX processes and terminals")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def data(*parts):
    path = DATA.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"the public recording {'/'.join(parts)} is not in ../shared/data or FIELDBEAT_DATA")
    return path


class Labelled(NamedTuple):
    counts: np.ndarray
    millivolts: np.ndarray
    fs_hz: float
    beats_s: np.ndarray
    symbols: np.ndarray
    unscored_s: list


@cache
def labelled(folder, name, channel=0):
    """A WFDB record with the beats that its database's own annotators marked."""
    import wfdb

    stem = str(data(folder, f"{name}.hea").with_suffix(""))
    record, notes = wfdb.rdrecord(stem, channels=[channel], physical=False), wfdb.rdann(stem, "atr")
    time_s, symbols = notes.sample / record.fs, np.array(notes.symbol)
    flutter_s = list(zip(time_s[symbols == "["], [*time_s[symbols == "]"], np.inf], strict=False))
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    return Labelled(record.d_signal[:, 0], record.dac()[:, 0], record.fs, time_s[is_beat], symbols[is_beat], flutter_s)


@cache
def labelled_pulse(name):
    """A CapnoBase record, the peaks that its expert marked, and the spans that are not scored."""
    import wfdb

    record = wfdb.rdrecord(str(data("capnobase", f"{name}.hea").with_suffix("")))
    peaks_s, spans_s = (
        np.array([line.split(",") for line in data("capnobase", f"{name}_{table}.csv").read_text().split()[1:]], float)
        / record.fs
        for table in ("peaks", "artifacts")
    )
    outside_s = [(-np.inf, peaks_s.min() - MATCH_S), (peaks_s.max() + MATCH_S, np.inf)]
    return Labelled(None, record.p_signal[:, 0], record.fs, peaks_s.ravel(), None, [*spans_s.tolist(), *outside_s])


def pulse_names():
    return sorted(path.stem for path in data("capnobase").glob("*.hea"))


def with_movement(wave, fs_hz, seed, strength=1.5, band_hz=(0.3, 4.0)):
    """Simulated: for about a third of the time, bursts of noise in the pulse's own band and of its own size."""
    from scipy import signal

    chance, size = np.random.default_rng(seed), np.zeros(wave.size)
    for start_s in np.arange(5, wave.size / fs_hz - 15, 20):
        burst = signal.windows.tukey(round(chance.uniform(3, 11) * fs_hz))
        size[round((start_s + chance.uniform(0, 4)) * fs_hz) :][: burst.size] = burst * chance.uniform(0.5, 1.5)
    noise = signal.sosfiltfilt(
        signal.butter(2, band_hz, "bandpass", fs=fs_hz, output="sos"), chance.normal(size=wave.size)
    )
    return wave + strength * wave.std() * size * noise / noise.std()


class Score(NamedTuple):
    hits: int
    false: int
    missed: int

    @property
    def errors(self):
        return self.false + self.missed

    @property
    def f1_pct(self):
        return 200 * self.hits / (2 * self.hits + self.errors)

    @classmethod
    def total(cls, scores):
        return cls(*map(int, np.sum(list(scores), axis=0)))


def unmatched(found_s, true_s, unscored_s=()):
    """The false and the missed beats, and the count of hits. A found beat matches at most one true one."""
    found_s, true_s = np.asarray(found_s), np.asarray(true_s)
    for start_s, end_s in unscored_s:
        found_s, true_s = (times[(times < start_s) | (times > end_s)] for times in (found_s, true_s))
    found, true = found_s.tolist(), true_s.tolist()
    false, missed, i, j = [], [], 0, 0
    while i < len(found) and j < len(true):
        if abs(found[i] - true[j]) <= MATCH_S:
            i, j = i + 1, j + 1
        elif found[i] < true[j]:
            false.append(found[i])
            i += 1
        else:
            missed.append(true[j])
            j += 1
    false, missed = false + found[i:], missed + true[j:]
    return false, missed, len(found) - len(false)


def score(found_s, true_s, unscored_s=()):
    false, missed, hits = unmatched(found_s, true_s, unscored_s)
    return Score(hits, len(false), len(missed))


def simulated(seconds, fs_hz=250, **person):
    """Millivolts, and the true beat times."""
    ecg = SimulatedEcg(fs_hz, Person(**person))
    return ecg.take(round(seconds * fs_hz)) * ecg.stream.gain, ecg.beat_times_s(seconds)


def as_counts(millivolts):
    """As a ten-bit converter would give them."""
    return np.clip(np.rint(400 + 200 * millivolts), 0, 1023).astype(int)


def real_counts(seconds, fs_hz):
    """The start of MIT-BIH record 100."""
    from scipy.signal import resample_poly

    return as_counts(resample_poly(labelled("mitdb", "100").millivolts[: seconds * 360], fs_hz, 360))


def make_session(path, seconds=300, subject="S1", gaps=(), seed=0):
    """A simulated session: rest in its first half and fatigue in its second."""
    ecg = SimulatedEcg(250, Person(seed, fatigue_at_s=seconds / 2))
    phases = Phase("rest", 0, seconds / 2), Phase("fatigue", seconds / 2, seconds)
    signals = {"ecg": Signal(ecg.stream, ecg.take(seconds * 250), tuple(gaps))}
    original = Annotations(phases=phases, subject={"code": subject})
    started_at = datetime(2026, 5, 1 + seed, 9, tzinfo=UTC)
    store.create(
        path, Session(str(uuid.uuid4()), started_at, {"simulated": "yes"}, signals, None, original).with_beats()
    )
    return path


def rewrite_session(path, **changes):
    """Store the session again with these fields changed."""
    with SessionLock(path) as lock:
        store.save(lock, replace(store.load(path).session, **changes))
    return path


def remarked(path, *remarks, **options):
    """A simulated session of three minutes with these remarks."""
    return rewrite_session(make_session(path, 180, **options), remarks_by_stream={"ecg": remarks})


def _imported(folder, name, rows):
    (folder / f"{name}.csv").write_text(
        "file,subject,phase\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    outcomes = import_all(Study.create(folder / name), read_manifest(folder / f"{name}.csv", ReadOptions()))
    assert [outcome.error for outcome in outcomes if outcome.error] == []
    return folder / name


def import_eegmat(folder):
    files = sorted(data("eegmat").glob("*.edf"))
    return _imported(folder, "eegmat", [(f, f.stem[:-2], "rest" if f.stem[-1] == "1" else "arithmetic") for f in files])


def import_slpdb(folder):
    """slp01a and slp01b are one person."""
    files = sorted(data("slpdb").glob("*_beats.csv"))
    return _imported(folder, "slpdb", [(f, f.name[:5], f.with_name(f.name.replace("beats", "stages"))) for f in files])


def wait_for(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.01)
    return result


class _Refusing:
    def __init__(self, file):
        self._file = file

    def write(self, data):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def __getattr__(self, name):
        return getattr(self._file, name)


@contextmanager
def full_disk(journal):
    """For one journal only; `file_size_limit` is the real thing, but for the whole process."""
    file, journal._file = journal._file, _Refusing(journal._file)
    yield
    journal._file = file


@contextmanager
def file_size_limit(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def make_read_only(monkeypatch, folder):
    """Permissions do not bind root, so refuse at the call that would create the first file, the lock."""
    real_open = os.open

    def refusing_open(path, flags, *arguments, **options):
        if Path(path).parent == folder and flags & os.O_CREAT:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        return real_open(path, flags, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing_open)


def without_labels(folder, name, target):
    """A copy of a WFDB record whose beats the detector must find."""
    for ending in (".dat", ".hea"):
        copy = shutil.copy(data(folder, name + ending), target)
    return Path(copy)
