"""The demo study, in which everything is simulated."""

import uuid
from datetime import datetime, timedelta
from pathlib import Path

from acquisition.simulator import Person, SimulatedEcg
from app.annotations import FATIGUE, REST, Annotations, Note, Phase
from app.session import Session, Signal
from app.storage import store
from app.study import STUDY_FILE, Study

RATE_HZ = 500
PHASE_S = 300.0
PAUSE_S = 30.0
SUBJECTS = (("F", "41", 0.0), ("M", "52", 0.3), ("F", "35", 1.0), ("M", "47", 0.1))  # sex, age, noise


def demo_study(folder: Path) -> Study:
    """Made at first use and then kept, with whatever the user has recorded into it."""
    is_new = not (folder / STUDY_FILE).exists()
    study = Study.create(folder, "Demo study (simulated)")
    for number, (sex, age, noise) in enumerate(SUBJECTS if is_new else (), 1):
        code = f"SIM{number:02d}"
        store.create(study.new_session_path(code), _session(number, {"code": code, "sex": sex, "age": age}, noise))
    return study


def _session(seed: int, subject: dict[str, str], noise: float) -> Session:
    end_s = 2 * PHASE_S + PAUSE_S
    ecg = SimulatedEcg(RATE_HZ, Person(seed, fatigue_at_s=end_s / 2, noise=noise))
    original = Annotations(
        phases=(Phase(REST, 0.0, PHASE_S), Phase(FATIGUE, PHASE_S + PAUSE_S, end_s)),
        notes=(Note(end_s / 2, "Simulated work"),),
        subject=subject,
    )
    started_at = datetime.now().astimezone().replace(minute=0, second=0, microsecond=0) - timedelta(days=5 - seed)
    signals = {"ecg": Signal(ecg.stream, ecg.take(round(end_s * RATE_HZ)))}
    source = {"device": "simulator", "simulated": "yes", "seed": str(seed)}
    return Session(str(uuid.uuid4()), started_at, source, signals, original=original).with_beats()
