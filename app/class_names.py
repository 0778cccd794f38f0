"""The classes of beats in words and letters."""

from acquisition.messages import Message
from processing.beats.classes import BeatClass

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
