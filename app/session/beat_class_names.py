"""The classes of beats in words and letters."""

from processing.beats.classes import BeatClass
from processing.messages import Message

CLASS_NAMES = {
    BeatClass.NORMAL: Message("normal"),
    BeatClass.VENTRICULAR: Message("ventricular"),
    BeatClass.SUPRAVENTRICULAR: Message("supraventricular"),
    BeatClass.UNKNOWN: Message("unknown"),
}
CLASS_LETTERS = {
    BeatClass.NORMAL: "N",
    BeatClass.VENTRICULAR: "V",
    BeatClass.SUPRAVENTRICULAR: "S",
    BeatClass.UNKNOWN: "?",
}
