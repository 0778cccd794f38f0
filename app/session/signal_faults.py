"""What can be wrong with a signal, in words, and what an operator can do about it."""

from typing import NamedTuple

from acquisition.stream import Kind, Loss
from processing.beats.detection import Cause
from processing.messages import Message


class FaultKind(NamedTuple):
    """A kind of gap or artifact: its key in JSON, its name, and what to do about it."""

    key: str
    name: Message
    advice: Message


GAP_KINDS = {
    Loss.LOST: FaultKind("lost", Message("samples lost"), Message("Check the cable and its plugs.")),
    Loss.LEAD_OFF: FaultKind(
        "lead_off", Message("lead off"), Message("Press the electrodes on, and check their clips.")
    ),
}
PULSE_ADVICE = Message("Keep the hand still and warm, with the sensor snug but not tight.")
MARKED_BAD = FaultKind("marked_bad", Message("marked bad"), Message(""))
ARTIFACT_KINDS = {
    Cause.FLAT: FaultKind(
        "flat", Message("flat line"), Message("Check that the sensor has power and all its leads on.")
    ),
    Cause.CLIPPED: FaultKind(
        "clipped", Message("clipped"), Message("Press the electrodes on. If it stays, lower the sensor's gain.")
    ),
    Cause.HUM: FaultKind(
        "hum",
        Message("mains hum"),
        Message("Unplug the charger, move from power cables, and check the third electrode."),
    ),
    Cause.MOTION: FaultKind(
        "motion", Message("motion"), Message("Tape the leads down so that they cannot tug, and renew loose electrodes.")
    ),
    Cause.MUSCLE: FaultKind(
        "muscle",
        Message("muscle noise"),
        Message("Have the subject relax, or move the electrodes from muscle to bone."),
    ),
    Cause.NO_HEARTBEAT: FaultKind(
        "no_heartbeat", Message("no heartbeat"), Message("Keep still. Check the electrodes, and that this is the ECG.")
    ),
}


def advice_for(fault: FaultKind, kind: Kind) -> Message:
    """What an operator can do about a fault in that kind of signal."""
    return PULSE_ADVICE if kind == Kind.PPG and fault.key != "lost" else fault.advice
