"""The demo study, in which everything is simulated."""

import uuid
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.recording import Gap
from acquisition.simulator import Person, SimulatedEcg, SimulatedPulse
from acquisition.stream import Loss
from app.common.i18n import tr
from app.models.model import add_model_to_study
from app.models.training import train
from app.session.annotations import FATIGUE, REST, Annotations, Note, Phase, Rating
from app.session.session import Session, Signal
from app.settings.analysis_plan import Plan
from app.settings.presets import Preset
from app.settings.scales import built_in_scales
from app.storage import store
from app.study.study import DEFAULT_PHASES, STUDY_FILE, Study

RATE_HZ = 250
PHASE_S = 300.0
PAUSE_S = 20.0
DEMO_MODEL = "simulated"
PULSE_RATE_HZ, SEATED_S = 200, 1200.0
COHORT = 14
LEAD_OFF_IN = 9  # this subject's lead comes off, so that there is something to leave out
JOLTS_IN = COHORT  # and this one's electrode is knocked now and then, so that there are beats to correct
JOLT_EVERY_S, JOLT_WIDTH_S, JOLT_COUNTS = 142.0, 0.012, 1500


def demo_study(folder: Path) -> Study:
    """Made at first use and then kept, with whatever the user has recorded into it."""
    is_new = not (folder / STUDY_FILE).exists()
    study = Study.create(folder, tr("Demo study (simulated)"))
    if is_new:
        for number in range(1, COHORT + 1):
            store.create(study.new_session_path(f"SIM{number:02d}"), _session(number))
        store.create(study.new_session_path("SEAT01"), _seating_session())
        model = train(study, Preset(study=Plan(phases=(REST, FATIGUE), window_s=60)), permutations=0).model
        add_model_to_study(folder, DEMO_MODEL, model)
    return study


def _session(seed: int) -> Session:
    chance, is_woman = np.random.default_rng(seed), seed % 2 == 1
    phases = tuple(
        Phase(name, k * (PHASE_S + PAUSE_S), k * (PHASE_S + PAUSE_S) + PHASE_S) for k, name in enumerate(DEFAULT_PHASES)
    )
    end_s = phases[-1].end_s
    person = Person(
        seed,
        fatigue_at_s=end_s / 2,
        noise=(0.3, 0.0, 0.1, 0.6)[seed % 4],
        tiring_s=PHASE_S,
        frailty=chance.uniform(0.55, 1.1),
        variability=chance.lognormal(0, 0.2),
        pace=0.86 + 0.28 * (5 * seed % COHORT) / COHORT,  # spread evenly, and in no order
    )
    subject = {
        "code": f"SIM{seed:02d}",
        "sex": "F" if is_woman else "M",
        "age": str(chance.integers(24, 61)),
        "height_cm": f"{chance.normal(164 if is_woman else 176, 6):.0f}",
        "weight_kg": f"{chance.normal(62 if is_woman else 77, 8):.0f}",
    }
    ratings = tuple(_rating(phase.end_s, person.frailty * k / 2, chance) for k, phase in enumerate(phases))
    notes = (Note(end_s / 2, tr("Simulated work")),)
    original = Annotations(phases=phases, notes=notes, ratings=ratings, subject=subject)
    started_at = datetime.now().astimezone().replace(minute=0, second=0, microsecond=0) - timedelta(
        days=COHORT + 1 - seed
    )
    ecg, size = SimulatedEcg(RATE_HZ, person), round(end_s * RATE_HZ)
    gaps = (Gap(size - 200 * RATE_HZ, size - 20 * RATE_HZ, Loss.LEAD_OFF),) if seed == LEAD_OFF_IN else ()
    signals = {"ecg": Signal(ecg.stream, ecg.take(size) + _jolts(size) * (seed == JOLTS_IN), gaps)}
    source = {"device": "simulator", "simulated": "yes", "seed": str(seed)}
    return Session(str(uuid.uuid4()), started_at, source, signals, original=original).with_beats()


def _jolts(size: int) -> NDArray[np.int16]:
    from_jolt_s = np.arange(size) / RATE_HZ % JOLT_EVERY_S - JOLT_EVERY_S / 2
    return np.asarray(JOLT_COUNTS * np.exp(-0.5 * (from_jolt_s / JOLT_WIDTH_S) ** 2)).astype(np.int16)


def _seating_session() -> Session:
    pulse = SimulatedPulse(PULSE_RATE_HZ, Person(3, fatigue_at_s=SEATED_S / 2, noise=1, tiring_s=SEATED_S / 2))
    borg = built_in_scales()["borg"]
    ratings = tuple(borg.rate(SEATED_S * k / 4, [level]) for k, level in enumerate((7, 9, 12, 14), 1))
    original = Annotations(phases=(Phase("seat A", 0, SEATED_S),), ratings=ratings, subject={"code": "SEAT01"})
    signals = {"ppg": Signal(pulse.stream, pulse.take(round(SEATED_S * PULSE_RATE_HZ)))}
    started_at = datetime.now().astimezone().replace(minute=0, second=0, microsecond=0) - timedelta(days=COHORT + 1)
    source = {"device": "simulator", "simulated": "yes", "seed": "3"}
    return Session(str(uuid.uuid4()), started_at, source, signals, original=original).with_beats()


def _rating(time_s: float, tiredness: float, chance: np.random.Generator) -> Rating:
    answers = np.clip(np.rint(chance.normal(2.2 + 4.8 * tiredness, 0.6, 2)), 1, 7)
    return built_in_scales()["samn_perelli"].rate(time_s, answers.astype(int).tolist())
