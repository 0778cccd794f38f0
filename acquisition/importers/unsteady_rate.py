"""A signal that was sampled at an unsteady rate, whose exact time stamps let it be resampled to an even one."""

from dataclasses import replace

import numpy as np

from acquisition.importers.spool import CHUNK_SAMPLES, Spool
from acquisition.recording import Gap, Marker, Recording
from processing.arrays import Floats, whole_blocks
from processing.messages import Message

READING_S = 0.04  # between the stamps that are kept
BEAT_READINGS = 20  # in a usual beat of 0.8 s
MAX_BEAT_JITTER_S = 0.003  # what it would add to RMSSD
LONG_STEP = 1.75  # times the usual step; a longer one may pass over a lost sample
JUDGED_ROWS = 1 << 18


def is_unsteady(steps_s: Floats, step_s: float) -> bool:
    """Whether the stamps are those of sampling, and show a rate that changes enough from beat to beat to matter.

    Stamps of arrival bunch up, or jitter as much from one to the next as from beat to beat.
    """
    size = max(round(READING_S / step_s), 1)
    if steps_s.size < 8 * BEAT_READINGS * size or np.mean(steps_s < 0.4 * step_s) > 0.002:
        return False
    delays_s = np.cumsum(np.where((steps_s > 0) & (steps_s < LONG_STEP * step_s), steps_s - step_s, 0))
    means_s = whole_blocks(delays_s, size).mean(axis=1)
    from_beat_to_beat_s, at_once_s = (np.diff(means_s[::every], 2).std() for every in (BEAT_READINGS, 1))
    return bool(from_beat_to_beat_s > max(MAX_BEAT_JITTER_S, 3 * at_once_s))


def at_even_times(recording: Recording, true_times: Floats) -> Recording:
    """The recording resampled at its mean rate. `true_times` has rows of a sample's number and its time in seconds."""
    fs_hz, count = recording.stream.ticks_hz, len(recording.samples)
    old = true_times[:, 0]
    new = np.maximum.accumulate(true_times[:, 1]) * (count - 1) / true_times[-1, 1]
    samples = Spool()
    for start in range(0, count, CHUNK_SAMPLES // 4):
        at = np.interp(np.arange(start, min(start + CHUNK_SAMPLES // 4, count)), new, old)
        values = recording.samples[int(at[0]) : int(at[-1]) + 2]
        samples.append(np.interp(at - int(at[0]), np.arange(values.size), values).astype(np.float32))

    def moved(position: float) -> float:
        return float(np.interp(position, old, new))

    gaps: list[Gap] = []
    for start, stop, loss in recording.gaps:
        first = max(int(moved(start)), gaps[-1].stop if gaps else 0)
        end = max(int(np.ceil(moved(stop))), first + 1) if stop < count else count
        gaps.append(Gap(first, min(end, count), loss))
    markers = []
    for label, start_s, length_s in recording.markers:
        start_s, end_s = (moved(time_s * fs_hz) / fs_hz for time_s in (start_s, start_s + length_s))
        markers.append(Marker(label, start_s, end_s - start_s))
    remark = Message("Its rate is unsteady, so it is resampled by its time stamps. Its own values are stored too.")
    return replace(recording, samples=samples, gaps=tuple(gaps), markers=tuple(markers)).with_remark(remark)
