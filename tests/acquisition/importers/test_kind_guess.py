"""Where a file does not say what it holds, the reading that shows a heart is taken."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from acquisition.file_errors import AmbiguousFile
from processing.messages import UserError
from tests.emulators.files import table
from tests.emulators.hearts import breathing
from tests.support import as_counts, data, labelled, labelled_pulse, pulse_names, simulated

COUNTS = as_counts(simulated(12)[0])


def column(values, header=""):
    return header + "".join(f"{value:.6g}\n" for value in values)


def test_an_unnamed_wave_is_read_as_the_kind_that_shows_beats(read):
    for name in pulse_names():
        assert read(column(labelled_pulse(name).millivolts[:9000]), fs_hz=300).stream.kind == "ppg"
    for name in ("100", "107", "207", "217"):  # the last three have wide complexes
        recording = read(column(labelled("mitdb", name).millivolts[:9000]), fs_hz=360)
        assert (recording.stream.kind, "read as an ECG" in recording.remarks[0]) == ("ecg", True)


def test_a_wave_too_slow_for_an_ecg_is_tried_as_a_pulse(read):
    wave = resample_poly(labelled_pulse(pulse_names()[0]).millivolts[:18_000], 1, 12)
    assert read(table("LocalTimestamp,PG\n", zip(1.7e9 + np.arange(1500) / 25, wave, strict=True))).stream.kind == "ppg"


@pytest.mark.parametrize("values", [breathing("sine", 15, 60, 250), np.random.default_rng(0).normal(size=15_000)])
def test_a_wave_without_a_heart_is_asked_about(read, values):
    with pytest.raises(AmbiguousFile, match="shows no heartbeat"):
        read(column(values), fs_hz=250)


@pytest.mark.parametrize(("fs_hz", "baseline", "gain"), [(100, 2.47, 0.3), (128, 1.65, 0.5), (1000, 512, 100)])
@pytest.mark.parametrize("name", ["100", "106", "201"])  # the last two are irregular
def test_an_ecg_whose_values_could_be_intervals_is_asked_for_its_rate(read, name, fs_hz, baseline, gain):
    millivolts = resample_poly(labelled("mitdb", name).millivolts[:7200], fs_hz, 360)
    noise = np.random.default_rng(0).normal(0, 0.015, millivolts.size)
    with pytest.raises(AmbiguousFile, match="sampling rate"):
        read(column(baseline + gain * (millivolts - np.median(millivolts) + noise)))


def test_an_ecg_under_mains_hum_is_asked_for_its_rate(read):
    with pytest.raises(AmbiguousFile, match="sampling rate"):
        read(column(COUNTS + 70 * np.sin(2 * np.pi * 50 * np.arange(COUNTS.size) / 250)))


def test_intervals_under_paced_breathing_are_no_wave(read):
    beats = np.arange(1500)
    assert read(column(800 + 50 * np.sin(1.3 * beats + 1) + 30 * np.sin(0.5 * beats))).stream.kind == "rr"


@pytest.mark.parametrize("count", [150, 500, 5000])
def test_real_intervals_are_no_wave(read, count):
    rr_ms = np.loadtxt(data("nsr2db", "nsr009_rr_ms.txt"))
    assert {read(column(rr_ms[start : start + count])).stream.kind for start in range(0, 95_000, 9000)} == {"rr"}


@pytest.mark.parametrize("beats_per_breath", [4, 12, 25, 60])
def test_intervals_that_follow_a_sine_are_no_wave(read, beats_per_breath):
    assert read(column(800 + 50 * np.sin(2 * np.pi * np.arange(500) / beats_per_breath))).stream.kind == "rr"


@pytest.mark.parametrize(("name", "step_s"), [("hr", 0.5), ("Pulse", 1), ("Heart Rate (bpm)", 5), ("value", 0.5)])
def test_a_series_of_heart_rates_is_called_one(read, name, step_s):
    rates_bpm = 70 + np.random.default_rng(0).normal(0, 0.7, 600).cumsum()
    with pytest.raises(UserError, match="series of heart rates"):
        read(table(f"time,{name}\n", zip(step_s * np.arange(600), rates_bpm.round(1), strict=True)))


def test_columns_parted_by_tabs_and_by_spaces(read):
    recording = read("".join(f"{500 + 4 * k}\t{100_000 + 4 * k} {count}\n\n" for k, count in enumerate(COUNTS)))
    assert (recording.stream.fs_hz, recording.samples[:].tolist()) == (250, COUNTS.tolist())


def test_messages_between_bare_samples_are_skipped(read):
    content = "".join(f"{count}\n" + "beat found\nBPM: 72\n" * (k % 200 == 99) for k, count in enumerate(COUNTS))
    recording = read(content, fs_hz=250)
    assert (recording.samples[:].tolist(), "left out: 30" in recording.remarks[0]) == (COUNTS.tolist(), True)
