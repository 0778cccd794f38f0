"""A file that is imported again at another sampling rate."""

from dataclasses import replace

import numpy as np

from app.common.names import name_key
from app.importing.corrections import with_import
from app.session.edits import ImportValues, MarkQuality, PhaseValues, Values
from app.session.session import Session

BLOCK_SAMPLES = 1 << 20


def has_same_samples(session: Session, other: Session) -> bool:
    """Whether the two signals are of one kind and equal sample for sample, whatever their rates."""
    first, second = session.signal, other.signal
    if first is None or second is None or len(first) != len(second) or first.stream.kind != second.stream.kind:
        return False
    blocks = (slice(start, start + BLOCK_SAMPLES) for start in range(0, len(first), BLOCK_SAMPLES))
    return all(np.array_equal(first.samples[block], second.samples[block], equal_nan=True) for block in blocks)


def is_edited_by_hand(session: Session) -> bool:
    """Whether the log has an edit that no import made."""
    edits = (entry.edit for entry in session.log)
    return not all(isinstance(e, ImportValues) or (isinstance(e, MarkQuality) and e.from_file) for e in edits)


def with_variables_of(session: Session, old: Session) -> Session:
    """The session with the variables of the one that it replaces. Phases are paired by their names and order."""
    unpaired = list(old.annotations.phases)
    of_phases = []
    for phase in session.annotations.phases:
        partner = next((other for other in unpaired if name_key(other.label) == name_key(phase.label)), None)
        if partner:
            unpaired.remove(partner)
            of_phases.append(PhaseValues(phase, dict(old.annotations.phase_values.get(partner, {}))))
    subject = {**old.annotations.subject, **session.original.subject}
    session = replace(session, original=replace(session.original, subject=subject))
    return with_import(session, Values(details=dict(old.annotations.details), phase_values=tuple(of_phases)))[0]
