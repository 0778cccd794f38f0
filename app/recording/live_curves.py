"""The pulse-wave curves, growing while the recording runs."""

import numpy as np

from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import measure_at, window_starts_s
from app.recording.live_analysis import LiveAnalysis
from app.settings.presets import Preset
from processing.messages import Message, Unavailable
from processing.pulse.curves import Curves, PulseMeasures, fatigue_curves
from processing.time_range import TimeRange


class LiveCurves(LiveAnalysis):
    """Computes the curves step by step. `curves` holds them, or the reason why there are none yet."""

    def __init__(self, preset: Preset) -> None:
        super().__init__(preset)
        self._settings = preset.pulse
        self._measures = PulseMeasures(np.empty(0), np.empty(0))
        self._until_s = 0.0
        first_s = preset.pulse.slope_window_s
        self.curves: Curves | Message = Message("The first point comes after {length:g} s.", length=first_s)

    def next_range(self) -> TimeRange:
        reach_s = max(self._settings.exponent_window_s, self._settings.block_s)
        return TimeRange(max(0.0, self._until_s - reach_s), self._until_s + self._settings.slope_step_s)

    def analyse(self, series: NnSeries | Message, shift_s: float) -> None:
        settings, until_s = self._settings, self.next_range().end_s
        power, exponent = self._measures
        blocks_s = window_starts_s(settings.block_s, settings.block_s, until_s)[power.size :]
        windows_s = window_starts_s(settings.exponent_step_s, settings.exponent_window_s, until_s)[exponent.size :]
        if isinstance(series, Message):
            new = PulseMeasures(np.full(blocks_s.size, np.nan), np.full(windows_s.size, np.nan))
        else:
            new = measure_at(series, (blocks_s - shift_s).clip(0), (windows_s - shift_s).clip(0))
        self._measures = PulseMeasures(np.append(power, new.power), np.append(exponent, new.exponent))
        self._until_s = until_s
        if until_s >= settings.slope_window_s:
            try:
                self.curves = fatigue_curves(self._measures, settings, 0, until_s, None)
            except Unavailable as error:
                self.curves = series if isinstance(series, Message) else error.message
