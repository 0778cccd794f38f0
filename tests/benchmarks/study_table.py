"""From 130 ECGs to the study table, against a NeuroKit2 loop: python -m tests.benchmarks.study_table"""

import tempfile
import time
import warnings
from pathlib import Path

import edfio
import neurokit2

from app.cohort.table import study_table
from app.importing.import_files import ImportRequest, PlannedPhase, import_all
from app.review.review import Review
from app.settings.presets import Preset
from app.study.study import Study
from tests.support import simulated

SESSIONS, SECONDS, FS_HZ = 130, 300, 500


def timed(work):
    began_s = time.perf_counter()
    return work(), time.perf_counter() - began_s


def ours(folder, files):
    study = Study.create(folder)
    list(import_all(study, [ImportRequest(file, phases=(PlannedPhase("rest"),)) for file in files]))
    return study_table(study, Preset())


def theirs(files):
    for file in files:
        ecg = neurokit2.ecg_clean(edfio.read_edf(file).signals[0].data, FS_HZ)
        neurokit2.hrv(neurokit2.ecg_peaks(ecg, FS_HZ, correct_artifacts=True)[1], FS_HZ)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"S{k}.edf") for k in range(SESSIONS)]
        for seed, path in enumerate(paths):
            edfio.Edf([edfio.EdfSignal(simulated(SECONDS, FS_HZ, seed=seed, noise=0.3)[0], FS_HZ, label="ECG")]).write(
                path
            )
        ours(Path(scratch, "warm"), paths[:2])
        theirs(paths[:2])
        (table, own_s), (_, peer_s) = timed(lambda: ours(Path(scratch, "study"), paths)), timed(lambda: theirs(paths))
        review = Review(table.study.folder / "S7.h5")
        review.delete_beat(review.beats.time_s[9])
        review.close()
        again, again_s = timed(lambda: study_table(table.study, Preset()))
    print(f"| | |\n|---|---|\n| Fieldbeat: import and table ({len(table.entries)} rows) | {own_s:.1f} s |")
    print(f"| NeuroKit2: clean, peaks and `hrv` | {peer_s:.1f} s (ratio {own_s / peer_s:.2f}) |")
    print(f"| the table after one edit | {again_s:.2f} s; sessions computed: {len(again.computed)} |")
