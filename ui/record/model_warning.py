"""A model's warning, which stays over every page until it is dismissed."""

from app.common.time_format import clock_text
from app.models.prediction import Prediction
from app.recording.live_prediction import LivePrediction
from ui.record.speaker import ALARM, Speaker
from ui.widgets.banner import Banner
from ui.widgets.text import shown_name


class ModelWarning(Banner):
    def __init__(self, speaker: Speaker) -> None:
        super().__init__()
        self.setObjectName("over_pages")
        self._speaker = speaker
        self._last_shown: Prediction | None = None

    def follow(self, live: LivePrediction) -> None:
        """Show and sound the latest warning, once."""
        last = next((state for state in reversed(live.predictions) if state.warning), None)
        if last and last is not self._last_shown:
            self._last_shown = last
            text = self.tr("At {time} the model found that “{state}” persists. Look after the subject.")
            self._speaker.play(ALARM)
            self.show_message(text.format(time=clock_text(last.end_s), state=shown_name(last.state)), "caution")
