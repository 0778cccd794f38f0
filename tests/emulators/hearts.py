"""Simulated ECGs of awkward hearts, and simulated noise."""

import numpy as np
from scipy import signal

# Gaussians: seconds from the R peak, width in seconds, height.
SHAPES = {
    "usual": ((-0.16, 0.022, 0.15), (-0.03, 0.008, -0.1), (0, 0.01, 1), (0.03, 0.009, -0.25), (0.26, 0.045, 0.3)),
    "tall T": ((-0.16, 0.022, 0.1), (0, 0.01, 1), (0.03, 0.009, -0.3), (0.27, 0.035, 1.3)),
    "tall P": ((-0.2, 0.018, 0.45), (0, 0.011, 1), (0.26, 0.045, -0.3)),
    "biphasic": ((-0.16, 0.022, 0.1), (0, 0.01, 1), (0.032, 0.01, -1), (0.26, 0.04, 0.5)),
    "wide": ((-0.18, 0.022, 0.1), (0, 0.025, 1), (0.05, 0.018, 0.5), (0.3, 0.05, -0.5)),
    "ventricular": ((0, 0.028, -1.8), (0.24, 0.055, 0.8)),
}


def rhythm(name, bpm, seconds, seed=0):
    """Beat times of the named rhythm."""
    rng = np.random.default_rng(seed)
    count = int(3 * seconds * bpm / 60) + 4
    k = np.arange(count)
    factors = {
        "sinus": 1 + 0.04 * np.sin(1.3 * k) + rng.normal(0, 0.015, count),
        "fibrillation": np.exp(rng.normal(0, 0.25, count)),
        "bigeminy": np.where(k % 2, 1.4, 0.6) + rng.normal(0, 0.015, count),
        "pauses": np.where(k % 13 == 7, rng.uniform(2, 4, count), 1 + rng.normal(0, 0.02, count)),
    }[name]
    beats_s = 0.3 + np.concatenate([[0], np.cumsum(np.maximum(factors * 60 / bpm, 0.26))])
    return beats_s[beats_s < seconds - 0.2]


def draw(beats_s, seconds, fs_hz, shapes=("usual",), noise=0.01):
    """An ECG whose beats take the shapes in turn. P and T waves come closer as the heart rate rises."""
    time_s = np.arange(round(seconds * fs_hz)) / fs_hz
    ecg = np.random.default_rng(1).normal(0, noise, time_s.size)
    squeeze = np.sqrt(min(np.median(np.diff(beats_s)), 1.3) / 0.9)
    for k, beat_s in enumerate(beats_s):
        part = slice(*np.searchsorted(time_s, (beat_s - 0.5, beat_s + 0.7)))
        for centre_s, width_s, height in SHAPES[shapes[k % len(shapes)]]:
            scale = squeeze if abs(centre_s) > 0.1 else 1
            bell = np.exp(-0.5 * ((time_s[part] - beat_s - centre_s * scale) / (width_s * scale)) ** 2)
            ecg[part] += height * (1 + 0.08 * np.sin(1.6 * beat_s)) * bell
    return ecg


def with_noise(ecg, fs_hz, beats_s, noise, snr_db=0.0):
    """The ECG with noise at that SNR.

    Signal power is the QRS height squared over 8, as in the MIT-BIH Noise Stress Test Database.
    """
    reach = round(0.05 * fs_hz)
    at = np.clip(np.rint(beats_s * fs_hz).astype(int), reach, ecg.size - reach - 1)
    height = np.median(np.ptp(ecg[at[:, None] + np.arange(-reach, reach + 1)], axis=1))
    return ecg + (noise - noise.mean()) / noise.std() * height / np.sqrt(8) * 10 ** (-snr_db / 20)


def muscle_noise(size, fs_hz, seed=0):
    """Gaussian, from 20 to 150 Hz, as a surface electromyogram is."""
    sections = signal.butter(2, (20, min(150, 0.45 * fs_hz)), "bandpass", fs=fs_hz, output="sos")
    return signal.sosfilt(sections, np.random.default_rng(seed).normal(size=size))


def breathing(shape, per_min, seconds, fs_hz, noise=0.003):
    """A chest belt's signal. The rate varies by about a tenth from second to second."""
    rng, time_s = np.random.default_rng(0), np.arange(round(seconds * fs_hz)) / fs_hz
    rate_factor = 1 + 0.1 * np.interp(time_s, np.arange(seconds + 1), rng.normal(size=seconds + 1))
    phase = 2 * np.pi * per_min / 60 * np.cumsum(rate_factor) / fs_hz
    wave = {
        "sine": np.sin(phase),
        "with pauses": np.maximum(np.sin(phase), 0),
        "triangle": signal.sawtooth(phase, 0.35),
    }[shape]
    return wave + rng.normal(0, noise, time_s.size)
