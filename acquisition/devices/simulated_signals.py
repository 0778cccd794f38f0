"""A simulated ECG or pulse wave with known beat times, whose heart rate and variability change from rest to fatigue."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import Kind, Stream
from processing.arrays import Floats

MV_PER_COUNT = 0.001
BREATH_HZ = 0.25
PRESSURE_WAVE_HZ = 0.1


class Rhythm(NamedTuple):
    mean_rr_ms: float
    lf_amplitude_ms: float
    hf_amplitude_ms: float
    drift_ms: float


REST = Rhythm(mean_rr_ms=835.0, lf_amplitude_ms=28.0, hf_amplitude_ms=32.0, drift_ms=14.0)
FATIGUE = Rhythm(mean_rr_ms=695.0, lf_amplitude_ms=24.0, hf_amplitude_ms=12.0, drift_ms=8.0)

# P, Q, R, S and T as Gaussians: seconds from the R peak, width in seconds, height in mV.
WAVES = ((-0.17, 0.024, 0.13), (-0.03, 0.008, -0.12), (0.0, 0.0095, 1.15), (0.03, 0.008, -0.24), (0.25, 0.045, 0.3))


@dataclass(frozen=True)
class Person:
    """The settings of a simulated subject.

    `noise` 0 is a quiet laboratory; 1 adds the baseline wander, mains hum and muscle noise of a person at work.
    """

    seed: int = 0
    fatigue_at_s: float = 180.0
    noise: float = 0.0
    transition_s: float = 20.0  # from rest to fatigue takes this long
    max_fatigue: float = 1.0  # how far towards FATIGUE they go
    variability: float = 1.0
    rr_scale: float | None = None  # a factor on their intervals; by default the seed sets it

    def fatigue_level(self, time_s: float) -> float:
        """How fatigued they are at that time: 0 is REST, and 1 is FATIGUE."""
        return self.max_fatigue * min(max((time_s - self.fatigue_at_s) / self.transition_s + 0.5, 0), 1)


class SimulatedEcg:
    """An endless ECG. Its samples are the same however many are asked for at a time."""

    waves: ClassVar[tuple[tuple[float, float, float], ...]] = WAVES
    reach_s = 0.5  # how far a beat's waves extend to either side

    def __init__(self, fs_hz: float, person: Person) -> None:
        self.stream = Stream(Kind.ECG, fs_hz, "simulated ECG", "mV", MV_PER_COUNT)
        self._fs_hz, self._person = fs_hz, person
        self._rhythm_rng, self._noise_rng = np.random.default_rng(person.seed).spawn(2)
        random_scale = self._rhythm_rng.uniform(0.93, 1.07)
        self._rr_scale = person.rr_scale or random_scale
        self._angles = self._rhythm_rng.uniform(0, 2 * np.pi, 2)
        self._drift = 0.0
        self._beats_s = [0.4]
        self._first_active = 0  # beats before this one can no longer reach the next sample
        self._sent = 0

    def beat_times_s(self, until_s: float) -> Floats:
        """The true times of all beats before `until_s`."""
        self._add_beats_until(until_s)
        beats_s = np.array(self._beats_s)
        return beats_s[beats_s < until_s]

    def take(self, count: int) -> NDArray[np.int16]:
        """The next samples, in counts."""
        time_s = (self._sent + np.arange(count)) / self._fs_hz
        self._sent += count
        end_s = self._sent / self._fs_hz
        self._add_beats_until(end_s + self.reach_s)
        millivolts = self._background(time_s)
        for beat_s in self._beats_s[self._first_active :]:
            part = slice(*np.searchsorted(time_s, (beat_s - self.reach_s, beat_s + self.reach_s)))
            amplitude = self._amplitude(beat_s)
            for centre_s, width_s, height_mv in self.waves:
                shape = np.exp(-0.5 * ((time_s[part] - beat_s - centre_s) / width_s) ** 2)
                millivolts[part] += amplitude * height_mv * shape
            self._first_active += beat_s + self.reach_s < end_s
        return np.clip(np.rint(millivolts / MV_PER_COUNT), -32768, 32767).astype(np.int16)

    def _amplitude(self, beat_s: float) -> float:
        return 1 + 0.06 * math.sin(2 * np.pi * BREATH_HZ * beat_s)

    def _background(self, time_s: Floats) -> Floats:
        def wave(frequency_hz: float) -> Floats:
            return np.sin(2 * np.pi * frequency_hz * time_s)

        noise = self._person.noise
        wander = 0.03 * wave(BREATH_HZ) + noise * (0.25 * wave(0.17) + 0.15 * wave(0.41))
        effort = np.maximum(0.3, wave(0.09) * wave(0.23) * 2)
        muscle = (0.006 + 0.06 * noise * effort) * self._noise_rng.standard_normal(time_s.size)
        return np.asarray(wander + muscle + 0.08 * noise * wave(50.0))

    def _add_beats_until(self, until_s: float) -> None:
        person = self._person
        while self._beats_s[-1] < until_s:
            now_s = self._beats_s[-1]
            level = person.fatigue_level(now_s)
            rhythm = Rhythm(*(rest + level * (tired - rest) for rest, tired in zip(REST, FATIGUE, strict=True)))
            drift_step, *angle_steps = self._rhythm_rng.standard_normal(3)
            self._drift = 0.8 * self._drift + 0.6 * drift_step
            self._angles += 0.25 * np.array(angle_steps)  # real oscillations drift in phase
            lf, hf = np.sin(2 * np.pi * np.array([PRESSURE_WAVE_HZ, BREATH_HZ]) * now_s + self._angles)
            hrv_ms = rhythm.lf_amplitude_ms * lf + rhythm.hf_amplitude_ms * hf + rhythm.drift_ms * self._drift
            self._beats_s.append(now_s + float(self._rr_scale * rhythm.mean_rr_ms + person.variability * hrv_ms) / 1000)


class SimulatedPulse(SimulatedEcg):
    """A finger pulse wave, with beats at its peaks. Its amplitude varies slowly, and more so with fatigue."""

    waves = ((0.0, 0.065, 0.8), (0.11, 0.1, 0.4), (0.34, 0.085, 0.3))  # systole, its reflection, the dicrotic wave
    reach_s = 0.8

    def __init__(self, fs_hz: float, person: Person) -> None:
        super().__init__(fs_hz, person)
        self.stream = Stream(Kind.PPG, fs_hz, "simulated pulse", "count")

    def _amplitude(self, beat_s: float) -> float:
        person = self._person
        modulation = math.sin(beat_s / 70 + person.seed) + 0.5 * math.sin(beat_s / 43 + 2 * person.seed)
        return super()._amplitude(beat_s) * (1 + (0.03 + 0.1 * person.fatigue_level(beat_s)) * modulation)

    def _background(self, time_s: Floats) -> Floats:
        def wave(frequency_hz: float) -> Floats:
            return np.sin(2 * np.pi * frequency_hz * time_s + self._person.seed)

        motion = np.maximum(0, wave(0.0047) * wave(0.019) - 0.9) * 25 * (wave(0.7) + wave(1.9) + wave(3.1) / 2)
        white_noise = 0.003 * self._noise_rng.standard_normal(time_s.size)
        return np.asarray(0.04 * wave(BREATH_HZ) + white_noise + self._person.noise * (0.1 * wave(0.11) + motion))
