"""Protocols: what an operator is led through, as TOML. A study keeps its own in its folder `protocols`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from acquisition.file_errors import errors_about, os_errors_about
from app.common.files import safe_stem
from app.common.names import name_key
from app.common.toml_file import read_versioned_toml, write_toml
from app.common.validation import ANYTHING, TABLES, TEXT, check_choice, number_within, validated
from app.settings import scales
from processing.messages import Message, UserError

FORMAT_VERSION = 1
FREE = "free"
BUILT_IN = (FREE, "orchard", "mental", "seating", "harvester", "pilot")
FOLDER = "protocols"
MAX_STEP_MINUTES = 1440
_STEP_RULES = {
    "instruction": TEXT,
    "phase": TEXT,
    "minutes": number_within(0, MAX_STEP_MINUTES),
    "ratings": ANYTHING.then(lambda names: tuple(names) if isinstance(names, list) else (names,)),
    "least_good_pct": number_within(0, 100),
}


@dataclass(frozen=True)
class Step:
    """One step of a visit.

    Without a length it lasts until Next, or until its ratings are given. With one they are asked at its end.
    """

    instruction: str = ""
    phase: str = ""
    minutes: float = 0
    ratings: tuple[str, ...] = ()
    least_good_pct: float = 80  # of its length, if it has a phase

    def __post_init__(self) -> None:
        for name in self.ratings:
            check_choice(Message("rating scale"), name, scales.BUILT_IN)
        if not (self.instruction.strip() or self.phase.strip() or self.ratings):
            raise UserError("it needs an instruction, a phase or a rating.")

    @property
    def waits_for_ratings(self) -> bool:
        return bool(self.ratings) and not self.minutes

    @property
    def length_s(self) -> float:
        return 60 * self.minutes


@dataclass(frozen=True)
class Visit:
    """One session of a subject."""

    name: str
    steps: tuple[Step, ...]

    @property
    def phases(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.phase for step in self.steps if step.phase))


@dataclass(frozen=True)
class Protocol:
    """The planned visits of a study. One without visits leaves the phases to the operator's keys."""

    name: str
    description: str = ""
    visits: tuple[Visit, ...] = ()

    def __post_init__(self) -> None:
        names = [name_key(visit.name) for visit in self.visits]
        if not all(names) or len(set(names)) < len(names):
            raise UserError("each visit needs a name of its own.")
        for visit in self.visits:
            if not visit.steps:
                raise UserError("the visit {name} has no steps.", name=visit.name)


def protocol_names(study_folder: Path) -> list[str]:
    """The built-in protocols, then the study's."""
    names = (path.stem for path in (study_folder / FOLDER).glob("*.toml") if not path.name.startswith("."))
    return [*BUILT_IN, *sorted(name for name in names if name not in BUILT_IN)]


def load_protocol(study_folder: Path, name: str) -> Protocol:
    """The built-in protocol of that name, else the study's."""
    folder = Path(str(files("resources"))) if name in BUILT_IN else study_folder
    path = folder / FOLDER / f"{name}.toml"
    values = read_versioned_toml(path, FORMAT_VERSION)
    with errors_about(path):
        return protocol_from(name, values)


def protocol_from(name: str, values: Mapping[str, Any]) -> Protocol:
    """A protocol from the content of its file. Raises a UserError that names the first mistake."""
    valid = validated(values, {"description": ANYTHING.then(str), "visits": TABLES})
    return Protocol(name, valid.get("description", ""), tuple(map(_visit, valid.get("visits", ()))))


def save_protocol(study_folder: Path, protocol: Protocol, *, replacing: str = "") -> Protocol:
    """Save a protocol in a study, and return it with its name made fit for a file.

    It overwrites no protocol but the one named `replacing`.
    """
    if not protocol.name.strip():
        raise UserError("A protocol needs a name.")
    protocol = replace(protocol, name=safe_stem(protocol.name))
    taken = {name.casefold() for name in protocol_names(study_folder) if name != replacing or name in BUILT_IN}
    if protocol.name.casefold() in taken:
        raise UserError("There is a protocol called {name} already. Give yours another name.", name=protocol.name)
    path = study_folder / FOLDER / f"{protocol.name}.toml"
    with os_errors_about(path, writing=True):
        path.parent.mkdir(exist_ok=True)
    visits = [{"name": visit.name, "steps": [asdict(step) for step in visit.steps]} for visit in protocol.visits]
    write_toml(path, {"format_version": FORMAT_VERSION, "description": protocol.description, "visits": visits})
    return protocol


def _visit(values: Mapping[str, Any]) -> Visit:
    valid = validated(values, {"name": ANYTHING.then(str), "steps": TABLES})
    name = valid.get("name", "").strip()
    steps = []
    for number, step in enumerate(valid.get("steps", ()), 1):
        try:
            steps.append(Step(**validated(step, _STEP_RULES)))
        except UserError as error:
            template = "step {number} of the visit {visit}: {problem}"
            raise UserError(template, number=number, visit=name, problem=error.message) from error
    return Visit(name, tuple(steps))
