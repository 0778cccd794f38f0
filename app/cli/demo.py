"""The demo for a machine with no display."""

import tempfile
from pathlib import Path

from app.cli import cli
from app.demo import PHASE_S
from app.session.annotations import FATIGUE, REST

SPEED = 200


def run_demo() -> None:
    """Record a simulated person in a temporary folder, and print their HRV."""
    end_s = 2 * PHASE_S
    print(f"Recording a simulated person at rest and then fatigued, at {SPEED} times real time.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        session = str(Path(folder, "simulated.h5"))
        phases = [f"--phase={REST}=0", f"--phase={FATIGUE}={PHASE_S}"]
        person = [f"--fatigue-at={PHASE_S}", f"--speed={SPEED}", f"--seconds={end_s}"]
        cli(["record", "--device=simulator", "--out", session, *phases, *person], standalone_mode=False)
        cli(["hrv", session], standalone_mode=False)
