"""The alarms, shown above whichever page is open, and sounded while recording."""

import time

from app.common.i18n import translated
from app.recording.alarms import Siren
from processing.messages import Message
from ui.record.speaker import ALARM, Speaker
from ui.widgets.banner import Banner
from ui.widgets.basic import action


class AlarmBar(Banner):
    def __init__(self, speaker: Speaker) -> None:
        super().__init__()
        self.setObjectName("over_pages")
        self._speaker, self._siren = speaker, Siren()
        self._shown: tuple[str, bool] = ("", False)
        action(self, self.tr("Mute"), self._siren.mute, "Ctrl+M")

    def show_alarms(self, alarms: list[Message], *, recording: bool) -> None:
        """Show the alarms. They are silent before Start, since a lead is off while the electrodes are placed."""
        if self._siren.is_due(alarms if recording else [], time.monotonic()):
            self._speaker.play(ALARM)
        text = "\n".join(map(translated, alarms))
        is_loud = recording and not self._siren.is_muted
        if (text, is_loud) == self._shown:
            return
        self._shown = text, is_loud
        if text:
            offers = [(self.tr("Mute (Ctrl+M)"), self._siren.mute)] if is_loud else []
            self.show_message(text, "siren" if recording else "alarm", *offers, dismissable=False)
        else:
            self.clear()
