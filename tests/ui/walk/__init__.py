"""A seeded random walk through the real window."""

import shutil

import pytest

from tests.app.analysis.test_curves import pulse_of, seated
from tests.emulators.board import as_lines
from tests.emulators.cohort import Stage, make_cohort
from tests.emulators.sensors import Sensor
from tests.support import as_counts, make_session, simulated
from tests.ui.walk.fence import fence_in
from tests.ui.walk.ledger import Ledger
from tests.ui.walk.walker import Walker


def walk(folder, seed, actions):
    """Raises an AssertionError on any error or loss. The seed fixes the dice, but not the pace of the threads."""
    counts = as_counts(simulated(120, 250)[0])
    study = _furnish(folder, counts)
    sensor = Sensor("p2", counts.tolist() * 30, folder)
    try:
        with pytest.MonkeyPatch.context() as patch:
            fence_in(patch, folder, sensor.port)
            ledger = Ledger(patch, folder)
            Walker(patch, folder, seed).walk(study, actions)
            ledger.check()
    finally:
        sensor.unplug()
    return ledger


def _furnish(folder, counts):
    """A study to work in, another to merge, and files to import: good ones and bad ones."""
    stages = {"rest": Stage(130, rating=("borg", 8)), "fatigue": Stage(130, 0.85, 0.5, ("borg", 15))}
    study = make_cohort(folder / "study", stages, count=5)
    make_session(study / "ecg.h5", 140, "S1")
    seated(study / "pulse.h5", "S2", "seat A", pulse_of(200, 100, 0.3), 13)
    other = make_cohort(folder / "other", stages, count=1, seed=1)
    shutil.copy(study / "ecg.h5", other)
    (inbox := folder / "inbox").mkdir()
    for name, content in {
        "S7_rest.csv": b"time,ecg\n" + b"".join(b"%.3f,%d\n" % (k / 250, count) for k, count in enumerate(counts)),
        "no rate.txt": as_lines(counts[:8000]),
        "S8_rr.txt": b"rr\n" + b"810\n790\n835\n1650\n805\n" * 60,
        "manifest.csv": b"file,subject,phase\nS7_rest.csv,S7,rest\nS8_rr.txt,S8,fatigue\nmissing.edf,S9,rest\n",
        "people.csv": "code,sex,age,农场\nS1,F,41,=1+1\nS7,m,,<b>x</b>\n".encode(),
        "empty.csv": b"",
        "damaged.edf": bytes(range(256)) * 9,
    }.items():
        (inbox / name).write_bytes(content)
    return study
