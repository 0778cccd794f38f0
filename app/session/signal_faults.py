"""What can be wrong with a signal, in words, and what an operator can do about it."""

from typing import NamedTuple

from acquisition.stream import Kind, Loss
from processing.beats.detection import Cause
from processing.messages import Message


class Trouble(NamedTuple):
    key: str
    name: Message
    advice: Message


LOSSES = {
    Loss.LOST: Trouble("lost", Message("samples lost"), Message("Check the cable and its plugs.")),
    Loss.LEAD_OFF: Trouble("lead_off", Message("lead off"), Message("Press the electrodes on, and check their clips.")),
}
PULSE_ADVICE = Message("Keep the hand still and warm, with the sensor snug but not tight.")
MARKED_BAD = Trouble("marked_bad", Message("marked bad"), Message(""))
TROUBLES = {
    Cause.FLAT: Trouble("flat", Message("flat line"), Message("Check that the sensor has power and all its leads on.")),
    Cause.CLIPPED: Trouble(
        "clipped", Message("clipped"), Message("Press the electrodes on. If it stays, lower the sensor's gain.")
    ),
    Cause.HUM: Trouble(
        "hum",
        Message("mains hum"),
        Message("Unplug the charger, move from power cables, and check the third electrode."),
    ),
    Cause.MOTION: Trouble(
        "motion", Message("motion"), Message("Tape the leads down so that they cannot tug, and renew loose electrodes.")
    ),
    Cause.MUSCLE: Trouble(
        "muscle",
        Message("muscle noise"),
        Message("Have the subject relax, or move the electrodes from muscle to bone."),
    ),
    Cause.NO_HEARTBEAT: Trouble(
        "no_heartbeat", Message("no heartbeat"), Message("Keep still. Check the electrodes, and that this is the ECG.")
    ),
}


def advice_for(trouble: Trouble, kind: Kind) -> Message:
    return PULSE_ADVICE if kind == Kind.PPG and trouble.key != "lost" else trouble.advice
