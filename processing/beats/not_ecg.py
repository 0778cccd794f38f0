"""Signs that a regular signal is not a human ECG, although beats can be found in it."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Flags, Floats, Ints, Samples
from processing.beats.working import WorkingEcg
from processing.kernels import DESIGN_RATE_HZ, band_gain, tukey
from processing.messages import Message

MAX_EXAMPLES = 48  # beats, spread over the whole signal
HALF_BEAT_S = 0.25
SLOPE_S = 0.02  # a slope is taken between two means this long, which cancel the mains and most noise
MAX_EDGE_S = 0.13  # a wide QRS complex rises and falls in about 0.07 s each; a pulse takes 0.15 s or more to fall
MIN_MEAN_RANGE = 0.1  # of single beats; in a sine, crests and troughs cancel and leave only noise
SHARP_BAND_HZ = (11.0, 35.0)
MIN_SHARP_POWER = 0.003  # over the power below that band; wide QRS complexes have 0.01 or more

MAX_RATE_BPM = 250.0
MIN_RECURRING_SHARE = 1 / 3
MIN_RECURRING_TWICE = 4  # complexes
MIN_REPEAT_S = 0.07  # any sooner is the same complex
HALF_COMPLEX_S = 0.05
HALF_SEARCH_S = 0.4
COMPLEX_BAND_HZ = (10.0, 40.0)
MAINS_FROM_HZ = 45.0
MIN_REPEAT_SIMILARITY = 0.85
MIN_REPEAT_LEAD = 0.1  # over the similarity upside down, which in a vibration is just as high

TOO_SMOOTH = Message(
    "its waves are too smooth for an ECG, as in breathing or a pulse wave. Check the channel and the sampling rate, "
    "or choose the kind ppg for a pulse wave"
)
TOO_FAST = Message(
    "its beats come at over {amount:g} bpm, which is too fast for a human ECG. Check the sampling rate",
    amount=MAX_RATE_BPM,
)


def is_too_smooth(samples: Samples, fs_hz: float, time_s: Floats) -> bool:
    """Whether the beats at these times are too smooth to be QRS complexes, as those of breathing or a pulse are.

    A QRS complex, even a wide one, both rises and falls steeply, and has power above 11 Hz. It is enough if the mean
    beat does, in which wander cancels, or if most single beats do, since beats of opposite sign cancel too. Without
    beats the answer is no.
    """
    beats = _example_beats(samples, fs_hz, time_s)
    if len(beats) == 0:
        return False
    shapes = np.vstack([beats.mean(axis=0), beats])
    is_qrs = _has_steep_edges(shapes, fs_hz) & _has_sharp_power(shapes, fs_hz)
    return not (is_qrs[0] or is_qrs[1:].mean() >= 0.5)


def _spread_out(at: Ints) -> Ints:
    return at[:: at.size // MAX_EXAMPLES + 1]


def _example_beats(samples: Samples, fs_hz: float, time_s: Floats) -> Floats:
    """A row of samples around each of some beats that are whole, scaled to a range of 1."""
    half = round(HALF_BEAT_S * fs_hz)
    at = np.rint(time_s * fs_hz).astype(np.intp)
    at = _spread_out(at[(at >= half) & (at < len(samples) - half)])
    rows = [samples[centre - half : centre + half + 1] for centre in at.tolist()]
    beats = np.array(rows, dtype=np.float64).reshape(-1, 2 * half + 1)
    beats = beats[np.isfinite(beats).all(axis=1)]
    beats -= beats.mean(axis=1, keepdims=True)
    return np.asarray(beats / (np.ptp(beats, axis=1, keepdims=True) + 1e-300))


def _has_steep_edges(shapes: Floats, fs_hz: float) -> Flags:
    """For each row, whether both its steepest rise and its steepest fall would cover its whole range in time."""
    step = max(1, round(SLOPE_S * fs_hz))
    means = scipy.ndimage.uniform_filter1d(shapes, step, axis=1)
    slopes = (means[:, step:] - means[:, :-step]) * fs_hz / step
    gentler = np.minimum(slopes.max(axis=1), -slopes.min(axis=1))
    return np.asarray(gentler * MAX_EDGE_S > np.maximum(np.ptp(means, axis=1), MIN_MEAN_RANGE))


def _has_sharp_power(shapes: Floats, fs_hz: float) -> Flags:
    size = shapes.shape[1]
    power = np.abs(scipy.fft.rfft(shapes * np.hanning(size))) ** 2
    low, high = np.searchsorted(np.fft.rfftfreq(size, 1 / fs_hz), SHARP_BAND_HZ)
    return np.asarray(power[:, low:high].sum(axis=1) > MIN_SHARP_POWER * power[:, :low].sum(axis=1))


def is_too_fast(working: WorkingEcg, at: Ints) -> bool:
    """Whether the complexes at these places recur, with the same shape and size, sooner than a human heart beats.

    The detector cannot follow such a rate, and would take every second or third beat.
    """
    if at.size == 0:
        return False
    lag_s, similarity = _self_similarity(working, _spread_out(at))
    is_soon = (np.abs(lag_s) > MIN_REPEAT_S) & (np.abs(lag_s) < 60 / MAX_RATE_BPM)
    before, after = (_recurs(similarity[:, is_soon & side]) for side in (lag_s < 0, lag_s > 0))
    # The two halves of one wide complex may be alike, so some must recur on both sides.
    return bool(np.mean(before | after) > MIN_RECURRING_SHARE and np.sum(before & after) >= MIN_RECURRING_TWICE)


def _recurs(similarity: Floats) -> Flags:
    upright, inverted = similarity.max(axis=1), -similarity.min(axis=1)
    return np.asarray((upright > MIN_REPEAT_SIMILARITY) & (upright > inverted + MIN_REPEAT_LEAD))


def _self_similarity(working: WorkingEcg, at: Ints) -> tuple[Floats, Floats]:
    """The lags, and for each complex a row: 1 where the signal at that lag equals it, -1 where it is its inverse."""
    rows = working.windows(at, round(HALF_SEARCH_S * working.fs_hz))
    size = rows.shape[1]
    frequency_hz = np.fft.rfftfreq(size, 1 / working.fs_hz).clip(min=0.1)
    gain = band_gain(frequency_hz, DESIGN_RATE_HZ, *COMPLEX_BAND_HZ) * (frequency_hz < MAINS_FROM_HZ)
    spectra = scipy.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * tukey(size, 0.3))
    fine_hz = 2 * working.fs_hz  # a narrow complex may recur between two samples
    half = round(HALF_COMPLEX_S * fine_hz)
    moved = sliding_window_view(scipy.fft.irfft(spectra * gain, 2 * size), 2 * half + 1, axis=1)
    centre = size - 1 - half
    energy = np.einsum("blk,blk->bl", moved, moved)
    products = np.einsum("blk,bk->bl", moved, moved[:, centre])
    return (np.arange(moved.shape[1]) - centre) / fine_hz, 2 * products / (energy + energy[:, [centre]] + 1e-300)
