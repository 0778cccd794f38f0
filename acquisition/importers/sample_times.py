"""Infers a signal's sampling rate and its lost samples from a column of times."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from acquisition.file_errors import AmbiguousFile
from acquisition.importers.gaps import MAX_FILL, Losses, positions
from acquisition.importers.spool import CHUNK_SAMPLES
from acquisition.importers.time_column import UNITS_S, TimeColumn, steps_of
from acquisition.importers.unsteady_rate import JUDGED_ROWS, LONG_STEP, READING_S, is_unsteady
from acquisition.recording import Gap
from acquisition.remarks import TimingWarning
from acquisition.stream import RATE_TOLERANCE
from acquisition.timing.sample_clock import JITTER_FACTOR, MIN_STEP_S, check_clock, fit_rate
from processing.arrays import Floats, Samples, runs, whole_blocks
from processing.messages import Message

PLAUSIBLE_HZ = (15.0, 8200.0)  # less than a factor of 1000, so that at most one unit fits
MARGIN = 1 << 14  # rows of context on each side of a chunk
MAX_RATE_SPREAD = 0.03  # the share by which the rates of two long parts may differ
MAX_RATE_UNCERTAINTY = 0.005  # the share by which coarse times may leave the rate in doubt
MAX_STEP_MISMATCH = 0.25  # between the median and the mean step of packets that are dated back
MAX_RATE_ERROR = 0.01  # between a rate that is given and that of the times
CATCH_UP_S = 6.0  # the stamps of packets make up for a late one within this time
MIN_UNCONFIRMED = 5  # times the least loss, where they had no time to
MAX_JOINS = 20  # times that start again more often are no clock
JOIN_S = 1.0  # the gap that keeps two recordings apart


class SampleTiming(NamedTuple):
    """A sampling rate, the samples that were lost, and remarks on how sure both are."""

    fs_hz: float
    losses: Losses
    remarks: tuple[Message, ...] = ()
    error: float = 0.0  # the share by which the rate of the times may be off
    true_times: Floats | None = None  # rows of (sample, seconds), where the rate is too unsteady to give them


class _Spacing(NamedTuple):
    """How the time stamps are spaced, in the column's unit."""

    step: float  # from one sample to the next
    stride: float  # a long step that is still usual, as between the packets that share a stamp
    min_loss: float
    resolution: float  # of even stamps; NaN for others
    reach: float = 6  # within this many strides, later stamps make up for one that was only late
    is_dated_back: bool = False


@dataclass
class _Scan:
    """What a pass over the stamps finds, in the column's unit."""

    total: float = 0.0
    jumps: dict[int, float] = field(default_factory=dict)  # the time that is lost before some rows
    joins: list[int] = field(default_factory=list)  # the rows at which another recording begins
    part_steps: list[float] = field(default_factory=list)  # the mean step of each long part
    readings: list[Floats] = field(default_factory=list)  # rows of (row, time), about one a second


def infer_timing(column: TimeColumn, times: Samples, given_hz: float | None = None) -> SampleTiming:
    """Infer the rate and the losses from the times. A rate that is given is used, with a warning if they differ."""
    with np.errstate(all="ignore"):  # a damaged stamp may be any number
        head = steps_of(times[:CHUNK_SAMPLES], column.period)
        spacing = _spacing(column.name, head)
        unit_s, remarks = (column.unit_s, []) if column.unit_s else _guess_unit_s(column.name, spacing, given_hz)
        spacing = _dated_back_spacing(head, spacing, unit_s) or spacing
        is_resampled = is_unsteady(head[:JUDGED_ROWS] * unit_s, spacing.step * unit_s)
        del head  # the scan needs its room
        scan = _scan(column, times, spacing, unit_s, READING_S if is_resampled else 1.0)
        step = (scan.total - sum(scan.jumps.values())) / (len(times) - 1)
    if not 0 < step < np.inf:
        raise _not_rising_error(column.name)
    _check_one_recording(column, scan, step * len(times), may_join=given_hz is not None)
    losses = {row: round(jump / step) for row, jump in scan.jumps.items() if round(jump / step)}
    rows, times_s = np.vstack(scan.readings).T
    readings = np.column_stack([positions(rows.astype(np.intp), losses), times_s * unit_s])
    step_count, length_s = len(times) - 1 + sum(losses.values()), scan.total * unit_s
    fs_hz, error = _rate_hz(step_count, length_s, readings[:0] if is_resampled else readings, spacing, unit_s)
    if given_hz and abs(given_hz / fs_hz - 1) > MAX_RATE_ERROR + error:
        template = "It is read at {given:g} Hz, as was asked, but its times in {name} give {measured:.4g} Hz."
        remarks.append(TimingWarning(template, given=given_hz, name=column.name, measured=fs_hz))
    elif error > MAX_RATE_UNCERTAINTY and not given_hz:
        template = "Its times are coarse, so its rate may be off by {share:.1f} %. Give the rate if you know it."
        remarks.append(TimingWarning(template, share=100 * error))
    elif not is_resampled:
        drift_remarks = _drift_remarks(scan.part_steps, step, unit_s)
        remarks += drift_remarks or check_clock(readings, given_hz or fs_hz, _gaps(losses))
    if scan.joins:
        template = "It holds several recordings: the second begins at line {line}. They are set 1 s apart, with a gap."
        remarks.append(TimingWarning(template, line=column.line_of(scan.joins[0])))
    true_times = np.vstack([(0, 0), readings, (step_count, length_s)]) if is_resampled else None
    return SampleTiming(given_hz or fs_hz, losses, tuple(remarks), error, true_times)


def declared_rate_remark(declared_hz: float, measured_hz: float) -> Message:
    """The remark on a file whose time stamps overrule the rate that it declares. Far apart, either may be wrong."""
    template = "It declares {declared:g} Hz, but its time stamps give {measured:.5g} Hz, which is used."
    if abs(declared_hz / measured_hz - 1) > RATE_TOLERANCE:
        return TimingWarning(template, declared=declared_hz, measured=measured_hz)
    return Message(template, declared=declared_hz, measured=measured_hz)


def _rate_hz(count: int, length_s: float, readings: Floats, spacing: _Spacing, unit_s: float) -> tuple[float, float]:
    """The rate of that many steps in that time, and by what share it may be off."""
    fs_hz = count / length_s
    if fs_hz >= 1 and abs(count / round(fs_hz) - length_s) <= spacing.resolution * unit_s:
        return float(round(fs_hz)), 0.0  # rounded stamps cannot tell it from that
    if np.isnan(spacing.resolution) and (rate := fit_rate(readings, fs_hz)):  # the first and last stamp may be late
        error_s = max(rate.jitter_s, MIN_STEP_S) if len(readings) > 2 * CATCH_UP_S else spacing.stride * unit_s
        fs_hz = rate.used_hz
    else:
        error_s = spacing.stride * unit_s
    is_coarse = spacing.stride > 2 * spacing.step
    error = error_s / length_s if is_coarse else 0.0
    return float(f"{fs_hz:.9g}"), error


def _gaps(losses: Losses) -> list[Gap]:
    stops = positions(np.array(list(losses), np.intp), losses).tolist()
    return [Gap(stop - count, stop) for stop, count in zip(stops, losses.values(), strict=True)]


def _check_one_recording(column: TimeColumn, scan: _Scan, measured: float, *, may_join: bool) -> None:
    if len(scan.joins) > MAX_JOINS:
        raise _not_rising_error(column.name)
    if scan.joins and not may_join:
        raise AmbiguousFile(
            "it holds several recordings: its times in {name} start again at line {line}. Split the file there, or "
            "give the rate (--fs) to read them as one, with gaps.",
            name=column.name,
            line=column.line_of(scan.joins[0]),
        )
    if sum(scan.jumps.values()) > MAX_FILL * measured + len(scan.joins) * max(scan.jumps.values(), default=0):
        raise AmbiguousFile(
            "its times in {name} jump too far. Split the file there, or give the rate (--fs).", name=column.name
        )


def _scan(column: TimeColumn, times: Samples, spacing: _Spacing, unit_s: float, reading_s: float) -> _Scan:
    scan = _Scan()
    part_size = round(max(2000, 200 * spacing.stride / spacing.step))
    catch_up = round(min(CATCH_UP_S / unit_s / spacing.step, MARGIN / 2))
    max_back = max(200 * spacing.step, 2 * spacing.stride, spacing.reach * spacing.stride / 2)
    for first_row, steps, core in _tiles(column, times, spacing, max_back):
        is_join = ~((steps > -max_back) & (steps < MAX_FILL * len(times) * spacing.step))
        joins = np.flatnonzero(is_join[core]) + core.start
        steps[is_join] = spacing.step + max(JOIN_S / unit_s, 2 * spacing.stride)
        scan.joins += (joins[: MAX_JOINS + 1] + first_row + 1).tolist()
        if len(scan.joins) > MAX_JOINS:
            raise _not_rising_error(column.name)
        origin = np.array([first_row + core.start, scan.total])
        scan.readings.append(_readings(steps[core], spacing, reading_s / unit_s) + origin)
        scan.total += steps[core].sum()
        for at, jump in list(_jumps(steps, spacing, catch_up)):
            if core.start <= at < core.stop:
                scan.jumps[first_row + at + 1] = jump
                steps[at] -= jump
        scan.part_steps += whole_blocks(steps[core], part_size).mean(axis=1).tolist()
    return scan


def _readings(steps: Floats, spacing: _Spacing, period: float) -> Floats:
    """Rows of (row, time) of the stamp that is delayed least in each period, or in each packet if those are longer."""
    size = int(np.clip(max(period, 1.2 * spacing.stride) / spacing.step, 1, CHUNK_SAMPLES))
    delays = steps[: steps.size // size * size] - spacing.step
    delays = np.cumsum(delays, out=delays)
    at = delays.reshape(-1, size).argmin(axis=1) + np.arange(0, delays.size, size)
    return np.column_stack([at + 1, delays[at] + (at + 1) * spacing.step])


def _drift_remarks(part_steps: list[float], step: float, unit_s: float) -> list[Message]:
    if not (part_steps and np.ptp(part_steps) > MAX_RATE_SPREAD * step and min(part_steps) > 0):
        return []
    template = "Its rate wanders from {low:.4g} to {high:.4g} Hz. The mean is used, so intervals are that unsure."
    return [TimingWarning(template, low=1 / (max(part_steps) * unit_s), high=1 / (min(part_steps) * unit_s))]


def _guess_unit_s(name: str, spacing: _Spacing, given_hz: float | None) -> tuple[float, list[Message]]:
    may_count_samples = spacing.step == spacing.stride == 1
    for unit, (_, unit_s) in UNITS_S.items():
        if PLAUSIBLE_HZ[0] <= 1 / (unit_s * spacing.step) <= PLAUSIBLE_HZ[1] and not may_count_samples:
            template = "The times in {name} are taken as {unit}, the only unit that gives a plausible rate."
            return unit_s, [] if given_hz else [Message(template, name=name, unit=unit)]
    if given_hz:  # it still shows the losses
        return 1 / (given_hz * spacing.step), []
    if may_count_samples:
        raise AmbiguousFile(
            "its column {name} may count samples or milliseconds. Give the sampling rate (--fs).", name=name
        )
    raise AmbiguousFile("its times in {name} fit no sampling rate. Give the rate (--fs).", name=name)


def _not_rising_error(name: str) -> AmbiguousFile:
    return AmbiguousFile("its times in {name} do not rise. Give the sampling rate (--fs).", name=name)


def _spacing(name: str, steps: Floats) -> _Spacing:
    if steps.size == 0 or not np.isfinite(steps).all():
        raise _not_rising_error(name)
    size = min(2000, max(steps.size // 4, 1))
    reached = np.cumsum(np.append(0, steps))
    step, usual = float(np.median(reached[size:] - reached[:-size])) / size, float(np.median(steps))
    even = np.abs(steps - usual) < usual / 2
    uneven_runs = len(runs(~even & (np.abs(steps) < 3.5 * usual)))
    has_packets = step >= 3 * usual and even.mean() < 0.998  # their rows are stamped almost at once
    if even.mean() > 0.9 and uneven_runs <= 2 + 0.005 * steps.size and not has_packets:
        return _Spacing(float(steps[even].mean()), usual, 0.75 * usual, float(np.ptp(steps[even])))
    if not step > 0:
        raise _not_rising_error(name)
    stride = float(np.percentile(steps[steps > step / 2], 90, method="lower"))
    return _Spacing(step, stride, max(0.75 * stride, 8 * step), np.nan)


def _dated_back_spacing(steps: Floats, spacing: _Spacing, unit_s: float) -> _Spacing | None:
    """The spacing, if each packet's rows are dated evenly back from its arrival, so that it jumps back and forth."""
    usual = float(np.median(steps[:MARGIN]))
    is_short, is_long = steps < usual / 2, steps > 1.5 * usual
    steps_back = len(runs(is_short & (steps > -CATCH_UP_S / unit_s)))
    if not (abs(usual / spacing.step - 1) < MAX_STEP_MISMATCH and np.mean(is_short | is_long) < 0.3):
        return None
    if steps_back < max(2, is_long.sum() / 10):
        return None
    readings = _readings(steps, spacing._replace(step=usual, stride=usual), 1 / unit_s) * (1, unit_s)
    rate = fit_rate(readings, None)
    step, jitter_s = (1 / (rate.measured_hz * unit_s), rate.jitter_s) if rate else (spacing.step, MIN_STEP_S)
    if abs(step / usual - 1) > MAX_STEP_MISMATCH:  # the steps back are not made up for
        return None
    min_loss = max(1.5 * step, MIN_STEP_S / unit_s, JITTER_FACTOR * jitter_s / unit_s)
    reach = min(CATCH_UP_S / unit_s / usual, MARGIN / 2)
    return _Spacing(step, usual, min_loss, np.nan, reach, is_dated_back=True)


def _tiles(
    column: TimeColumn, times: Samples, spacing: _Spacing, max_back: float
) -> Iterator[tuple[int, Floats, slice]]:
    """For each chunk: its first row, its steps, and the slice of them that is not just margin."""
    for start in range(0, len(times) - 1, CHUNK_SAMPLES):
        first = max(start - MARGIN, 0)
        steps = steps_of(times[first : start + CHUNK_SAMPLES + MARGIN], column.period)
        if first == 0 and abs(steps[0]) > max_back:  # a capture often begins in the middle of a line
            steps[0] = spacing.step
        _repair_outliers(steps, spacing, max_back)
        yield first, steps, slice(start - first, start - first + CHUNK_SAMPLES)


def _repair_outliers(steps: Floats, spacing: _Spacing, max_back: float) -> None:
    """Even out the steps of garbled stamps in place. They leave the line and come back to it, with nothing lost."""
    is_outlier = ~(np.abs(steps) < max_back)
    if (steps[is_outlier] > 0).all():
        return
    outliers, lag, repaired = np.flatnonzero(is_outlier), np.cumsum(np.append(0, steps - spacing.step)), 0
    ends = np.flatnonzero(is_outlier & ~np.append(is_outlier[1:], False)) + 1
    for at in (at for at in outliers[: MARGIN // 4] if at >= repaired):
        near = ends[(ends > at) & (ends < at + MARGIN)]
        back = near[np.abs(lag[near] - lag[at]) < max_back]
        if back.size:
            repaired = back[0]
            steps[at:repaired] = spacing.step + (lag[repaired] - lag[at]) / (repaired - at)
    if not steps[-1] > -max_back:  # a last stamp that is cut
        steps[-1] = spacing.step


def _jumps(steps: Floats, spacing: _Spacing, catch_up: int) -> Iterator[tuple[int, float]]:
    """The steps over lost samples, and the time lost. After a stamp that was only late, the next ones catch up.

    They may do so at once, by a step back, up to `catch_up` rows later. Long steps in a row are one loss: Polar's apps
    spread the time of a lost packet over the next one.
    """
    long_steps = runs(steps > LONG_STEP * spacing.stride).tolist()
    lag = np.cumsum(np.append(0, steps - spacing.step)) if long_steps else np.empty(0)
    since, usual = 0, round(min(spacing.reach * spacing.stride / spacing.step, MARGIN / 2))
    for at, end in long_steps:
        reach = round(min(max(16, usual, 2 * steps[at] / spacing.step), MARGIN / 2))
        if reach < catch_up and steps[end : end + catch_up].min(initial=0) < -spacing.min_loss:
            reach = catch_up
        jump = lag[end : end + reach].min() - lag[max(at - usual, since) : at + 1].min()
        # Stamps that jitter cannot make up for a late one if a far larger loss, or the end, comes first.
        is_cut_off = end + reach / 2 > steps.size or steps[end : end + reach].max(initial=0) > 4 * jump
        if jump > spacing.min_loss * (MIN_UNCONFIRMED if is_cut_off and spacing.is_dated_back else 1):
            since = end
            yield at, float(jump)
