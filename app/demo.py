"""The demo study, in which everything is simulated."""

import uuid
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.simulated_signals import Person, SimulatedEcg, SimulatedPulse
from acquisition.file_errors import os_errors_about
from acquisition.recording import Gap
from acquisition.stream import Loss
from app.common.files import is_taken
from app.common.i18n import tr
from app.common.names import CODE
from app.common.paths import TRASH
from app.models.model import FOLDER as MODELS_FOLDER
from app.models.model import add_model_to_study, models_in
from app.models.training import train
from app.session.annotations import FATIGUE, REST, Annotations, Note, Phase, Rating
from app.session.session import Session, Signal
from app.settings.analysis_plan import Plan
from app.settings.presets import Preset
from app.settings.scales import built_in_scales
from app.storage import store
from app.study.study import DEFAULT_PHASES, Study
from processing.messages import UserError

RATE_HZ = 250
PHASE_S = 300.0
PAUSE_S = 20.0
DEMO_MODEL = "simulated"
PULSE_RATE_HZ, SEATED_S = 200, 1200.0
COHORT = 14
LEAD_OFF_IN = 9  # this subject's lead comes off, so that there is something to leave out
JOLTS_IN = COHORT  # and this one's electrode is knocked now and then, so that there are beats to correct
JOLT_EVERY_S, JOLT_WIDTH_S, JOLT_COUNTS = 142.0, 0.012, 1500
SESSION_FILES = (*(f"SIM{number:02d}.h5" for number in range(1, COHORT + 1)), "SEAT01.h5")  # in the order of making
STARTED_MARK, FINISHED_MARK = ".demo-started", ".demo-finished"


class _SimulatedCohort(Study):
    """The demo without what the user has recorded into it."""

    def session_paths(self) -> list[Path]:
        return [path for path in super().session_paths() if path.name in SESSION_FILES]


def demo_study(folder: Path) -> Study:
    """Made at first use and then kept, with the user's changes. If making it was interrupted, it is finished now."""
    study = Study.create(folder, tr("Demo study (simulated)"))
    if _is_unfinished(folder):
        with os_errors_about(folder, writing=True):
            (folder / STARTED_MARK).touch()
        for number, name in _sessions_to_make(folder):
            store.create(folder / name, _session(number) if number <= COHORT else _seating_session())
        _add_model(folder)
    with suppress(OSError):  # a read-only demo can still be looked at
        (folder / FINISHED_MARK).touch()
    return study


def _is_unfinished(folder: Path) -> bool:
    models = [path.stem for path in models_in(folder)]
    if (folder / FINISHED_MARK).exists() or DEMO_MODEL in models:
        return False
    if (folder / STARTED_MARK).exists() or not (folder / MODELS_FOLDER).exists():
        return True
    # Releases up to 0.2.0 left no marks. They made the models' folder last, unless the user's own training made it.
    return bool(models and _sessions_to_make(folder))


def _sessions_to_make(folder: Path) -> list[tuple[int, str]]:
    """The numbers and names after the last session that was made. Any that is missing before it was deleted."""
    sessions = list(enumerate(SESSION_FILES, 1))
    made = [number for number, name in sessions if is_taken(folder / name) or is_taken(folder / TRASH / name)]
    return sessions[max(made, default=0) :]


def _add_model(folder: Path) -> None:
    preset = Preset(study=Plan(phases=(REST, FATIGUE), window_s=60))
    try:
        model = train(_SimulatedCohort(folder), preset, permutations=0).model
    except UserError:
        return  # the user has deleted too many of its sessions
    add_model_to_study(folder, DEMO_MODEL, model)


def _session(seed: int) -> Session:
    rng, is_woman = np.random.default_rng(seed), seed % 2 == 1
    phases = tuple(
        Phase(name, k * (PHASE_S + PAUSE_S), k * (PHASE_S + PAUSE_S) + PHASE_S) for k, name in enumerate(DEFAULT_PHASES)
    )
    end_s = phases[-1].end_s
    person = Person(
        seed,
        fatigue_at_s=end_s / 2,
        noise=(0.3, 0.0, 0.1, 0.6)[seed % 4],
        transition_s=PHASE_S,
        max_fatigue=rng.uniform(0.55, 1.1),
        variability=rng.lognormal(0, 0.2),
        rr_scale=0.86 + 0.28 * (5 * seed % COHORT) / COHORT,  # spread evenly, and in no order
    )
    subject = {
        CODE: f"SIM{seed:02d}",
        "sex": "F" if is_woman else "M",
        "age": str(rng.integers(24, 61)),
        "height_cm": f"{rng.normal(164 if is_woman else 176, 6):.0f}",
        "weight_kg": f"{rng.normal(62 if is_woman else 77, 8):.0f}",
    }
    ratings = tuple(_rating(phase.end_s, person.max_fatigue * k / 2, rng) for k, phase in enumerate(phases))
    notes = (Note(end_s / 2, tr("Simulated work")),)
    original = Annotations(phases=phases, notes=notes, ratings=ratings, subject=subject)
    ecg, size = SimulatedEcg(RATE_HZ, person), round(end_s * RATE_HZ)
    gaps = (Gap(size - 200 * RATE_HZ, size - 20 * RATE_HZ, Loss.LEAD_OFF),) if seed == LEAD_OFF_IN else ()
    signals = {"ecg": Signal(ecg.stream, ecg.take(size) + _jolts(size) * (seed == JOLTS_IN), gaps)}
    return _simulated(signals, original, seed, days_ago=COHORT + 1 - seed)


def _simulated(signals: dict[str, Signal], original: Annotations, seed: int, days_ago: int) -> Session:
    started_at = datetime.now().astimezone().replace(minute=0, second=0, microsecond=0) - timedelta(days=days_ago)
    source = {"device": "simulator", "simulated": "yes", "seed": str(seed)}
    return Session(str(uuid.uuid4()), started_at, source, signals, original=original).with_beats()


def _jolts(size: int) -> NDArray[np.int16]:
    from_jolt_s = np.arange(size) / RATE_HZ % JOLT_EVERY_S - JOLT_EVERY_S / 2
    return np.asarray(JOLT_COUNTS * np.exp(-0.5 * (from_jolt_s / JOLT_WIDTH_S) ** 2)).astype(np.int16)


def _seating_session() -> Session:
    pulse = SimulatedPulse(PULSE_RATE_HZ, Person(3, fatigue_at_s=SEATED_S / 2, noise=1, transition_s=SEATED_S / 2))
    borg = built_in_scales()["borg"]
    ratings = tuple(borg.rate(SEATED_S * k / 4, [level]) for k, level in enumerate((7, 9, 12, 14), 1))
    original = Annotations(phases=(Phase("seat A", 0, SEATED_S),), ratings=ratings, subject={CODE: "SEAT01"})
    signals = {"ppg": Signal(pulse.stream, pulse.take(round(SEATED_S * PULSE_RATE_HZ)))}
    return _simulated(signals, original, seed=3, days_ago=COHORT + 1)


def _rating(time_s: float, tiredness: float, rng: "np.random.Generator") -> Rating:
    answers = np.clip(np.rint(rng.normal(2.2 + 4.8 * tiredness, 0.6, 2)), 1, 7)
    return built_in_scales()["samn_perelli"].rate(time_s, answers.astype(int).tolist())
