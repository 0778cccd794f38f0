"""A session's pulse-wave curves. The window, the commands, the table and the reports all come through here."""

import math
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from acquisition.stream import Kind
from app.analysis.hrv import whole_session
from app.analysis.nn_series import Fault, NnSeries
from app.common.cache import Cache
from app.session.session import Session
from app.session.signal_faults import ARTIFACT_KINDS
from processing.arrays import Flags, Floats, Progress, ignore_progress, overlaps_any
from processing.beats.detection import Cause
from processing.messages import Message, Unavailable, UserError
from processing.pulse.curves import Curves, PulseMeasures, fatigue_curves
from processing.pulse.measures import block_power, exponents
from processing.time_range import TimeRange, as_rows

PIECE_S = 120.0
RINGING_S = (-2.0, 2.0)  # the filter carries a fault this far into the pulse beside it
MARGIN_S = 4.0


def has_pulse(session: Session) -> bool:
    """Whether one of the session's signals is a pulse wave."""
    return Kind.PPG in session.signals


def pulse_series(series: NnSeries) -> NnSeries:
    """The series of the session's pulse wave, which beside an ECG gets beats of its own."""
    session = series.session
    if not has_pulse(session):
        kind = Message("an ECG" if session.signal else "intervals")
        raise UserError("the curves need a pulse wave, but this holds {kind}.", kind=kind)
    if session.stream.kind == Kind.PPG:
        return series
    try:
        pulse = session.with_only_signal(Kind.PPG, series.annotations).with_beats()
    except Unavailable as error:
        raise UserError("{reason}.", reason=error.message) from error
    return NnSeries.of(pulse, series.preset)


def unfit_s(series: NnSeries) -> Floats:
    """The time that cannot be used for the curves, as rows of (start, end)."""
    return as_rows(fault for fault in series.faults if _is_unfit(fault))


def measure_at(series: NnSeries, blocks_s: Floats, windows_s: Floats) -> PulseMeasures:
    """The power of the blocks and the Lyapunov exponent of the windows that begin at those times."""
    signal, settings = series.session.signal, series.preset.pulse
    assert signal is not None
    power, exponent = np.full(blocks_s.size, np.nan), np.full(windows_s.size, np.nan)
    unfit = unfit_s(series) + RINGING_S
    fit_blocks = _is_clear(blocks_s, settings.block_s, unfit)
    fit_windows = _is_clear(windows_s, settings.exponent_window_s, unfit)
    starts_s = np.concatenate([blocks_s[fit_blocks], windows_s[fit_windows]])
    if starts_s.size:
        fs_hz = signal.fs_hz
        first = max(0, round((starts_s.min() - MARGIN_S) * fs_hz))
        zero_s, end_s = first / fs_hz, starts_s.max() + max(settings.block_s, settings.exponent_window_s) + MARGIN_S
        values = signal[first : round(end_s * fs_hz)]
        beats_s = series.annotations.beats(zero_s, end_s).time_s - zero_s
        power[fit_blocks] = block_power(values, fs_hz, beats_s, blocks_s[fit_blocks] - zero_s, settings.block_s)
        exponent[fit_windows] = exponents(values, fs_hz, windows_s[fit_windows] - zero_s, settings)
    return PulseMeasures(power, exponent)


def window_starts_s(step_s: float, length_s: float, until_s: float) -> Floats:
    """The starts of the windows of that length and step that fit between 0 and `until_s`."""
    return step_s * np.arange(max(0, math.floor((until_s - length_s) / step_s + 1e-6) + 1), dtype=np.float64)


def exponent_cache(study_folder: Path | None = None) -> Cache[Floats]:
    """The cache of Lyapunov exponents, which take long and which no edit of beats changes."""
    return Cache(study_folder, "lyapunov", partial(np.array, dtype=np.float64))


def pulse_curves(
    series: NnSeries,
    time_range: TimeRange | None = None,
    cache: Cache[Floats] | None = None,
    progress: Progress = ignore_progress,
) -> Curves:
    """The curves of a pulse series, over a time range or all of it."""
    time_range, settings = time_range or whole_session(series.session), series.preset.pulse
    is_long_enough = time_range.duration_s >= settings.slope_window_s - 1e-3
    measures = PulseMeasures(np.empty(0), np.empty(0))
    if is_long_enough:
        measures = _measures(series, cache or exponent_cache(), progress)
    try:
        return fatigue_curves(measures, settings, time_range.start_s, time_range.end_s, series.annotations.bend_s)
    except Unavailable as error:
        cause = is_long_enough and _main_fault(series, time_range)
        if cause:
            raise UserError("{reason} (main cause: {cause}).", reason=error.message, cause=cause) from error
        raise UserError("{reason}.", reason=error.message) from error


def _measures(series: NnSeries, cache: Cache[Floats], progress: Progress) -> PulseMeasures:
    settings, duration_s = series.preset.pulse, series.session.duration_s
    blocks_s = window_starts_s(settings.block_s, settings.block_s, duration_s)
    windows_s = window_starts_s(settings.exponent_step_s, settings.exponent_window_s, duration_s)
    key = repr((series.session.id, series.session.stream, windows_s.size, settings))
    cached = cache.get(key)
    exponent = np.full(windows_s.size, np.nan) if cached is None else cached
    power = np.full(blocks_s.size, np.nan)
    is_fit = _is_clear(windows_s, settings.exponent_window_s, unfit_s(series))
    is_wanted = is_fit & np.isnan(exponent)
    for start_s in np.arange(0, duration_s, PIECE_S):
        progress(start_s / duration_s)
        blocks = (blocks_s >= start_s) & (blocks_s < start_s + PIECE_S)
        windows = (windows_s >= start_s) & (windows_s < start_s + PIECE_S) & is_wanted
        power[blocks], exponent[windows] = measure_at(series, blocks_s[blocks], windows_s[windows])
        if windows.any():
            cache.put(key, exponent)  # piece by piece, so that a cancelled job is not wasted
    cache.save()
    return PulseMeasures(power, np.where(is_fit, exponent, np.nan))


def _is_unfit(fault: Fault) -> bool:
    """Whether a fault spoils the curves. A clipped pulse can still be timed, but has lost its height."""
    return not fault.usable or fault.cause is ARTIFACT_KINDS[Cause.CLIPPED]


def _main_fault(series: NnSeries, time_range: TimeRange) -> Message | None:
    lost_s: defaultdict[Message, float] = defaultdict(float)
    for fault in filter(_is_unfit, series.faults):
        if overlap_s := fault.overlap_s(time_range):
            lost_s[fault.cause.name] += overlap_s
    return max(lost_s, key=lost_s.__getitem__, default=None)


def _is_clear(starts_s: Floats, length_s: float, ranges_s: Floats) -> Flags:
    return ~overlaps_any(starts_s + 1e-6, starts_s + length_s - 1e-6, ranges_s)
