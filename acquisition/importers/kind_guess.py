"""What a channel holds where its file does not say: each reading is tried on the values."""

from dataclasses import replace

import numpy as np

from acquisition.file_errors import AmbiguousFile
from acquisition.recording import Recording
from acquisition.stream import Kind
from processing.arrays import Floats, Samples, rows_around, whole_blocks
from processing.detect import detect
from processing.messages import Message, Unavailable
from processing.pulse.wave import MIN_PULSE_RATE_HZ, is_pulse_shaped

JUDGED_VALUES = 20_000
MIN_SLOPE_VALUES = 600  # fewer intervals may follow slow breathing as smoothly as a wave does
MIN_BEAT_SAMPLES = 24  # between two beats of a wave; breaths and ectopic beats recur sooner in a list of intervals
MIN_STEP_SKEW = 0.4  # a pulse rises faster than it falls; a sine has 0
MIN_SPIKE_KURTOSIS = 8  # noise has 3
MIN_SPIKES = 4
T_WAVE_SAMPLES = np.arange(5, 42)  # after the spike, at about 100 Hz
MIN_T_WAVE_CORRELATION = 0.45  # the mean over all pairs
MIN_STEP_CORRELATION = 0.35  # of large steps with the next
MIN_PULSE_AUTOCORRELATION = 0.6  # from one pulse to the next
HEART_RATES_BPM = (25, 210)
MAX_RATE_STEP_BPM = 5
EXCERPT_S, MAX_EXCERPTS = 20.0, 12
MIN_TESTED_S = 5.0
MIN_HEART_S = 8.0  # of usable signal in an excerpt, or most of a shorter one
HOLDS_HEART_RATES = Message(
    "it holds a series of heart rates, not beats, so it cannot give HRV. Export the RR intervals, the ECG or the "
    "pulse wave."
)


def is_wave(values: Floats) -> bool:
    """Whether the values draw a wave, at whatever rate. A board's counts are near 500, as intervals in ms are."""
    head = _head(values)
    if _draws_wave(head):
        return True
    # Paced breathing makes such a line in intervals too, but what is left of those has no spikes.
    rest = _without_hum(head) if head.size >= MIN_SLOPE_VALUES else head[:0]
    if rest.size == 0:
        return False
    steps = rest[2:] - rest[:-2]
    has_spikes = bool(np.mean(steps**4) > MIN_SPIKE_KURTOSIS * np.mean(steps**2) ** 2)
    return has_spikes and _draws_wave(rest)


def has_beats(values: Floats) -> bool:
    """Whether something recurs in the values as steadily as heartbeats do in a wave."""
    head = _head(values)
    return head.size >= MIN_SPIKES * MIN_BEAT_SAMPLES and (_has_t_waves(head) or _is_pulse_train(head))


def could_be_heart_rates(values: Floats) -> bool:
    """Whether nearly all the values lie where heart rates in bpm do, and change as slowly. Devices write 0 for none."""
    head = _head(values)
    is_rate = (head >= HEART_RATES_BPM[0]) & (head <= HEART_RATES_BPM[1])
    if is_rate.sum() <= max(0.98 * np.count_nonzero(head), head.size / 4, 1):
        return False
    return bool(np.median(np.abs(np.diff(head[is_rate]))) <= MAX_RATE_STEP_BPM)


def with_tested_kind(recording: Recording) -> Recording:
    """A wave of unknown kind as the one of ECG and pulse wave in which beats are found. With neither, it is asked."""
    samples, fs_hz = recording.samples, recording.stream.fs_hz
    if recording.is_kind_known or fs_hz is None:
        return recording
    is_short = len(samples) < MIN_TESTED_S * fs_hz
    # The ECG detector may follow a steep pulse wave, and the other one an ECG, so the shape decides where both do.
    kinds = [Kind.PPG] if is_pulse_shaped(samples, fs_hz) else [Kind.ECG, Kind.PPG]
    kind = next((kind for kind in kinds if not is_short and _shows_heart(samples, fs_hz, kind)), None)
    if kind is None and could_be_heart_rates(samples[:JUDGED_VALUES].astype(np.float64)):
        raise AmbiguousFile(HOLDS_HEART_RATES).with_channels(recording.channels)
    if fs_hz < MIN_PULSE_RATE_HZ:
        raise AmbiguousFile(
            "it has {rate:.3g} values a second, too few for an ECG or a pulse wave. Check the channel and the rate.",
            rate=fs_hz,
        ).with_channels(recording.channels)
    if kind is None and not is_short:
        raise AmbiguousFile(
            "it does not say what it holds, and shows no heartbeat as an ECG or as a pulse wave at {rate:.5g} Hz. "
            "Check the channel and the rate, or give its kind (--kind ecg, ppg or rr).",
            rate=fs_hz,
        ).with_channels(recording.channels)
    remark = {
        Kind.ECG: Message("It does not say what it holds. It is read as an ECG, since it shows the beats of one."),
        Kind.PPG: Message(
            "It does not say what it holds. It is read as a pulse wave, since it shows the beats of one."
        ),
        None: Message("It does not say what it holds, and is too short to tell. It is read as an ECG."),
    }[kind]
    stream = replace(recording.stream, kind=kind or Kind.ECG)
    return replace(recording, stream=stream, is_kind_known=True).with_remark(remark)


def _shows_heart(samples: Samples, fs_hz: float, kind: Kind) -> bool:
    size = min(round(EXCERPT_S * fs_hz), len(samples))
    starts = np.linspace(0, len(samples) - size, min(len(samples) // size, MAX_EXCERPTS)).astype(int)
    for start in np.roll(starts, starts.size // 2).tolist():  # the middle first, where the sensor is surely on
        try:
            usable = detect(samples[start : start + size], fs_hz, kind).quality.usable
        except Unavailable:
            continue
        if usable.sum() >= min(MIN_HEART_S, 0.6 * usable.size):
            return True
    return False


def _head(values: Floats) -> Floats:
    return np.clip(values[np.isfinite(values)][:JUDGED_VALUES], -1e9, 1e9)


def _draws_wave(values: Floats) -> bool:
    # At a high rate noise hides the slopes, until neighbours are averaged.
    averaged = (whole_blocks(values, size).mean(axis=1) for size in (1, 4))
    return any(means.size >= MIN_SLOPE_VALUES and _has_slopes(means) for means in averaged) or has_beats(values)


def _without_hum(values: Floats) -> Floats:
    """The values without the narrow line of their spectrum that makes most of their steps; none if there is no such."""
    spectrum = np.fft.rfft(values - values.mean())
    power = np.abs(spectrum * np.arange(spectrum.size)) ** 2
    is_hum = np.abs(np.arange(spectrum.size) - power.argmax()) <= 0.03 * power.argmax() + 2
    if power[is_hum].sum() < power.sum() / 5:
        return values[:0]
    return np.fft.irfft(np.where(is_hum, 0, spectrum))[values.size // 20 : -values.size // 20]  # its ends ring


def _has_slopes(values: Floats) -> bool:
    """Whether large steps go on in one direction, as in a wave. An odd interval is followed by a step back."""
    steps = np.diff(values)
    steps = np.clip(steps, *np.percentile(steps, (0.3, 99.7)))
    large = steps * np.abs(steps)
    return bool(large[1:] @ large[:-1] > MIN_STEP_CORRELATION * (large @ large))


def _has_t_waves(values: Floats) -> bool:
    """Whether lone spikes are all followed by the same slow wave, as in an ECG at a low rate. Ectopic beats are not."""
    steepness = np.abs(np.diff(values))
    steep = np.flatnonzero(steepness > 0.5 * np.percentile(steepness, 99.5))
    lasts = steep[np.diff(steep, append=values.size) > T_WAVE_SAMPLES.max()]
    if lasts.size < max(MIN_SPIKES, steep.size / 10):
        return False
    rows = rows_around(values, lasts, T_WAVE_SAMPLES)
    rows -= np.linspace(rows[:, :3].mean(axis=1), rows[:, -3:].mean(axis=1), T_WAVE_SAMPLES.size, axis=1)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    correlation = (np.square(rows.sum(axis=0)).sum() - lasts.size) / (lasts.size * (lasts.size - 1))
    return bool(correlation > MIN_T_WAVE_CORRELATION)


def _is_pulse_train(values: Floats) -> bool:
    """Whether the values, less their slow changes, repeat an asymmetric shape."""
    values = np.clip(values, *np.percentile(values, (0.5, 99.5)))
    for width in (32, 128, 512):  # of the moving mean that is taken off
        if values.size < 6 * width:
            break
        steps = values[width // 16 :] - values[: -width // 16]
        if abs(np.mean(steps**3)) <= MIN_STEP_SKEW * steps.std() ** 3:
            continue
        sums = np.cumsum(values - values[0])
        fast = values[width // 2 : -width // 2] - values[0] - (sums[width:] - sums[:-width]) / width
        power = np.abs(np.fft.rfft(fast, 1 << (2 * fast.size).bit_length())) ** 2
        autocorrelation = np.fft.irfft(power)[: 4 * width]
        first_negative = int(np.argmax(autocorrelation < 0))
        repeats = autocorrelation[first_negative:].max() > MIN_PULSE_AUTOCORRELATION * autocorrelation[0]
        if first_negative >= MIN_BEAT_SAMPLES / 4 and repeats:
            return True
    return False
