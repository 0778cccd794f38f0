"""The charts of the pulse-wave curves."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import unfit_s
from app.cohort.rows import CURVES
from app.cohort.states import States
from app.common.i18n import tr, translated
from app.reports.chart_helpers import GREY, colour, dash, hatch, legend_below, panels, shade_phases
from app.reports.document import Chart
from app.session.annotations import Annotations
from processing.arrays import Floats
from processing.messages import Message, Unavailable, UserError
from processing.pulse.curves import Curves
from processing.pulse.lyapunov import delay_embedding, false_neighbours_pct
from processing.pulse.measures import for_attractor
from processing.stats.effects import mean_with_ci
from processing.stats.significance import MIN_SUBJECTS

BORG = ("borg", "borg_cr10")


def curves_chart(curves: Curves, state: Annotations) -> Chart:
    """One session's pulse-wave curves, over its phases and Borg ratings."""
    caption = Message(
        "The pulse-wave curves, relative to the first minutes, over the phases and any Borg ratings. The dotted line "
        "is the bend; hatched time adds nothing. {pct:.0f} % of the time counts.",
        pct=curves.counted_pct,
    )
    return Chart(caption, 7, partial(_draw_curves, curves, state))


def attractor_chart(series: NnSeries, near_s: float) -> Chart:
    """The attractor and the false neighbours of the usable window that is nearest to that time."""
    signal, settings, unfit = series.session.signal, series.preset.pulse, unfit_s(series)
    assert signal is not None
    length_s = settings.exponent_window_s
    starts_s = list(np.arange(0, series.session.duration_s - length_s, 5.0))
    starts_s.sort(key=lambda start_s: abs(start_s + length_s / 2 - near_s))
    start_s = next((s for s in starts_s if not ((unfit[:, 0] < s + length_s) & (unfit[:, 1] > s)).any()), None)
    if start_s is None:
        raise UserError("No {length:g} s of the pulse wave are usable without a break.", length=length_s)
    first, stop = round(start_s * signal.fs_hz), round((start_s + length_s) * signal.fs_hz)
    wave = for_attractor(signal[first:stop], signal.fs_hz)
    try:
        false_pct = false_neighbours_pct(wave, settings.delay)
    except Unavailable as error:
        raise UserError("{reason}.", reason=error.message) from error
    caption = Message(
        "The attractor of the {length:g} s from {start:.0f} s, at a delay of {delay:g} ms, and its false nearest "
        "neighbours. At the dimension that is used, {dimension}, they are {pct:.1f} %.",
        length=length_s,
        start=start_s,
        delay=1000 * settings.delay_s,
        dimension=settings.dimension,
        pct=false_pct[settings.dimension - 1],
    )
    points = delay_embedding(wave, 3, settings.delay)
    return Chart(caption, 6.5, partial(_draw_attractor, points, false_pct, settings.dimension))


def group_curves_chart(states: States, keys: Sequence[str]) -> Chart:
    """A panel for each kind of curve, with every subject's and the group's mean."""
    caption = Message("Each subject's curve, and the group's mean with its 95 % band for as long as all of them last.")
    return Chart(caption, 5.5 * ((len(keys) + 1) // 2) + 1, partial(_draw_group, states, keys))


def _draw_curves(curves: Curves, state: Annotations, page: Any) -> None:
    axes = page.subplots()
    entries = shade_phases(axes, state.phases, first_colour=3)
    lines = (
        (Message("combined"), curves.combined, "-"),
        (Message("muscle fatigue"), curves.muscle_fatigue_relative, "--"),
        (Message("arousal"), curves.arousal_relative, "-."),
    )
    for k, (title, values, style) in enumerate(lines):
        (line,) = axes.plot(curves.time_s / 60, values, color=colour(k), ls=style, lw=1.3)
        entries.append((line, title))
    hatch(axes, curves.excluded_s())
    if curves.bend_s is not None:
        axes.axvline(curves.bend_s / 60, color=GREY, ls=":", lw=1)
    axes.set(xlabel=tr("Time (min)"), ylabel=tr("Relative to the first minutes"), xlim=(0, None), ylim=(0, None))
    rated = [(r.time_s / 60, r.score) for r in state.ratings if r.scale in BORG and r.score is not None]
    if rated:
        right = axes.twinx()
        right.spines["right"].set_visible(True)
        right.set_ylabel("Borg")
        entries.append((right.plot(*np.array(rated).T, "D", color=colour(5), ms=4, clip_on=False)[0], "Borg"))
    legend_below(page, entries)


def _draw_attractor(points: Floats, false_pct: Floats, dimension: int, page: Any) -> None:
    left, right = page.subplots(1, 2)
    left.plot(points[:, 0], points[:, 2], color=colour(0), lw=0.4, alpha=0.8)
    left.set(xlabel="x(t)", ylabel=tr("x(t + 2 delays)"))
    dimensions = np.arange(1, false_pct.size + 1)
    right.plot(dimensions, false_pct, "o-", color=colour(1), ms=3, lw=1)
    right.axvline(dimension, color=GREY, ls=":", lw=1)
    right.set(xlabel=tr("Dimension"), ylabel=tr("False neighbours (%)"), xticks=dimensions, ylim=(-3, 103))


def _draw_group(states: States, keys: Sequence[str], page: Any) -> None:
    settings, entries = states.table.preset.pulse, []
    for axes, key in zip(panels(page, len(keys), 2), keys, strict=True):
        for number, name in enumerate(states.names):
            by_subject: dict[str, list[list[float]]] = {}
            for entry, state in states.rows:
                if state == number and entry.row.curves:
                    by_subject.setdefault(entry.subject, []).append(entry.row.curves[key])
            means = [_shared_part(curves).mean(axis=0) for curves in by_subject.values()]
            steps = np.arange(max(map(len, means), default=0))
            time_min = (settings.slope_window_s + settings.slope_step_s * steps) / 60
            style = {"color": colour(number), "ls": dash(number)}
            for curve in means:
                entries.append((axes.plot(time_min[: curve.size], curve, lw=0.5, alpha=0.45, **style)[0], name))
            if len(means) >= MIN_SUBJECTS:
                mean, low, high = np.transpose([mean_with_ci(values) for values in _shared_part(means).T])
                axes.fill_between(time_min[: mean.size], low, high, color=colour(number), alpha=0.2, lw=0)
                entries.append((axes.plot(time_min[: mean.size], mean, lw=1.8, **style)[0], name))
        axes.set(title=translated(CURVES[key]), xlabel=tr("Time in the phase (min)"))
    legend_below(page, entries)


def _shared_part(curves: Sequence[Any]) -> Floats:
    """A row for each curve, for as long as all of them last."""
    count = min(map(len, curves))
    return np.array([curve[:count] for curve in curves])
