"""Every model on the public recordings: python -m tests.benchmarks.models"""

import tempfile
from dataclasses import replace
from datetime import datetime
from itertools import product
from pathlib import Path

import numpy as np

from acquisition.devices.simulated_signals import Person, SimulatedEcg
from app.demo import demo_study
from app.models.model import load_model
from app.models.prediction import predict
from app.models.training import train
from app.session.session import Session, Signal
from app.settings.analysis_plan import Plan
from app.settings.presets import Preset
from app.study.study import Study
from processing.models.classifiers import CLASSIFIERS
from tests.support import import_eegmat, import_slpdb


def warnings_of(model, people=100):
    """Simulated people whom the demo's model has not seen: 20 min at rest, or 5 min at rest and 15 in fatigue."""
    times_s = {}
    for seed, tires_s in product(range(1000, 1000 + people), (300, np.inf)):
        ecg = SimulatedEcg(250, Person(seed, tires_s, noise=0.3))
        session = Session("", datetime.now(), {}, {"ecg": Signal(ecg.stream, ecg.take(1200 * 250))}).with_beats()
        times_s[seed, tires_s] = [state.end_s for state in predict(model, session) if state.warning]
    false = sum(bool(own) for (_, tires_s), own in times_s.items() if tires_s == np.inf)
    once_s = [
        own[0] - 300 for (_, tires_s), own in times_s.items() if tires_s == 300 and len(own) == 1 and own[0] > 300
    ]
    return (
        f"Of {people} simulated people, {false} were warned at rest, and {len(once_s)} exactly once after tiring, "
        f"typically {np.median(once_s):.0f} s later."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        eegmat, slpdb = Study(import_eegmat(Path(scratch))), Study(import_slpdb(Path(scratch)))
        print("| task | windows |", " | ".join(f"`{name}`" for name in CLASSIFIERS), "|\n" + "|---" * 6 + "|")
        for title, study, plan in (
            ("eegmat, rest against arithmetic", eegmat, Plan(window_s=60)),
            ("the same, relative to the first minute", eegmat, Plan(window_s=60, relative=True)),
            ("slpdb, awake against drowsy", slpdb, Plan(("W", "1"), window_s=90)),
        ):
            names = ["logistic"] if plan.relative else CLASSIFIERS
            scores = [train(study, Preset(study=replace(plan, models=(name,))), 0).model.scores for name in names]
            cells = (
                "{:.1f} ({:.0f}–{:.0f})".format(*(100 * x for x in (s.balanced_accuracy, *s.interval))) for s in scores
            )
            windows = " and ".join(str(sum(row)) for row in scores[0].confusion)
            refused = ["refused"] * (len(CLASSIFIERS) - len(scores))
            print(f"| {title} | {plan.window_s} s: {windows} |", " | ".join([*cells, *refused]), "|", flush=True)
        print("\n" + warnings_of(load_model(demo_study(Path(scratch, "demo")).folder / "models" / "simulated.json")))
