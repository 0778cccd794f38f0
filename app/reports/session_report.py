"""The report of one session."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from acquisition.remarks import TimingWarning
from acquisition.stream import Kind
from app.analysis.hrv import WHOLE, HrvResult, change_pct, hrv_by_phase, rest_result
from app.analysis.nn_series import NnSeries, seconds_by_cause
from app.analysis.pulse_curves import has_pulse, pulse_curves, pulse_series
from app.analysis.signal_view import SignalView
from app.analysis.verdict import GRADE_NAMES
from app.cohort.rows import CURVES, session_facts
from app.cohort.table import Measure
from app.common.i18n import tr, translated
from app.common.names import CODE
from app.common.time_format import clock_text
from app.reports import document, methods, pulse_charts
from app.reports.chart_helpers import GREY, INK, colour, dash, hatch, legend_below, marker, shade_phases
from app.reports.document import MISSING, Block, Chart, Document, Heading, Paragraph, Table, change_text, number_text
from app.reports.group_tables import field_title
from app.reports.hrv_export import index_text
from app.review.remarks import remarks_of, with_times
from app.settings.scales import Scale
from app.study.visit_status import DETAIL_TITLES
from processing.arrays import Progress, downsample, ignore_progress
from processing.hrv import INDEXES
from processing.messages import Message, UserError, join_sentences, join_with_commas, name_message, to_message

PHASES_PER_TABLE = 4
MAX_PHASES = 24
MAX_SERIES = 6
MAX_POINTS = 4000
STRIP_S = 10.0


def session_report(
    name: str, series: NnSeries, scales: Mapping[str, Scale], progress: Progress = ignore_progress
) -> Document:
    """The report of a session: its facts, remarks, signal, HRV by phase, quality, ratings, notes and methods."""
    session, annotations = series.session, series.annotations
    whole, *phases = hrv_by_phase(series, progress)
    blocks: list[Block] = [Heading(Message("Recording")), _facts_table(name, series)]
    if remarks := remarks_of(session):
        blocks.append(Heading(Message("Remarks")))
        blocks += [Paragraph([with_times(remark)], isinstance(remark, TimingWarning)) for remark in remarks]
        blocks.append(Heading(Message("Signal")))
    if series.problem:
        blocks.append(Paragraph([Message("It has {problem}", problem=series.problem)], is_caution=True))
    else:
        caption = Message("The corrected intervals. Hatched time is left out.")
        if phases:
            caption = Message("The corrected intervals over the phases. Hatched time is left out.")
        blocks.append(Chart(caption, 5, partial(_draw_intervals, series)))
    if session.signal is not None:
        caption = Message("The cleaned signal and its beats, from the middle of the session.")
        if phases:
            caption = Message("The cleaned signal and its beats, from the middle of the first phase.")
        blocks.append(Chart(caption, 3.6, partial(_draw_strip, series, next(iter(phases), whole))))
    if not series.problem:
        title = Message("Pulse-rate variability" if session.stream.kind == Kind.PPG else "Heart rate variability")
        blocks += [Heading(title), *_hrv_section(whole, phases)]
    if has_pulse(session):
        blocks += [Heading(Message("Pulse-wave curves")), *_curves_section(series, progress)]
    blocks += [Heading(Message("Quality")), *_quality_section(series, [*phases[:MAX_PHASES], whole])]
    events = [(note.time_s, note.text) for note in annotations.notes]
    events += [(r.time_s, scales[r.scale].describe(r)) for r in annotations.ratings if r.scale in scales]
    if events:
        rows = [(clock_text(time_s), text) for time_s, text in sorted(events)]
        table = Table(Message("In the order of time."), (Message("Time"), Message("What")), rows, 2)
        blocks += [Heading(Message("Ratings and notes")), table]
    sentences = list(methods.beat_methods([session_facts(series)], series.preset))
    blocks += [Heading(Message("Methods")), Paragraph(sentences)]
    subject = annotations.subject.get(CODE) or name
    return document.new_report(subject, Message("Session report"), blocks, simulated=session.simulated)


def _facts_table(name: str, series: NnSeries) -> Table:
    session, annotations = series.session, series.annotations
    stream = session.stream
    rows: list[tuple[str, str]] = [
        (Message("File"), name),
        (Message("Started"), f"{session.started_at:%Y-%m-%d %H:%M}" if session.has_start_time else Message("unknown")),
        (Message("Length"), clock_text(session.duration_s)),
        (Message("Source"), name_message(session.source.get("device", "")) or session.source.get("file", MISSING)),
        (Message("Signal"), f"{stream.kind.upper()}, {stream.fs_hz:g} Hz" if stream.fs_hz else Message("intervals")),
        *((field_title(key), text) for key, text in annotations.subject.items()),
    ]
    for key, text in annotations.details.items():
        rows.append((DETAIL_TITLES[key], name_message(text)) if key in DETAIL_TITLES else (field_title(key), text))
    half = (len(rows) + 1) // 2
    pairs = zip(rows[:half], [*rows[half:], ("", "")], strict=False)
    return Table(Message("The session."), ("",) * 4, [(*left, *right) for left, right in pairs], 4)


def _title(result: HrvResult) -> str:
    return Message("whole") if result.phase.label == WHOLE else name_message(result.phase.label)


def _hrv_section(whole: HrvResult, phases: list[HrvResult]) -> Iterator[Block]:
    drawn = [result for result in phases or [whole] if result.indexes["hf_ms2"] is not None][:MAX_SERIES]
    if drawn:
        caption = Message("Poincaré plot and spectrum of each phase." if phases else "Poincaré plot and spectrum.")
        yield Chart(caption, 6.5, partial(_draw_poincare_and_spectrum, drawn))
    if len(phases) > MAX_PHASES:
        caution = Message("Of {count} phases, the first {most} are shown.", count=len(phases), most=MAX_PHASES)
        yield Paragraph([caution], is_caution=True)
    rest, results = rest_result(phases), [*phases[:MAX_PHASES], whole]
    for shown in (results[k : k + PHASES_PER_TABLE] for k in range(0, len(results), PHASES_PER_TABLE)):
        compared = [result for result in shown if rest and result not in (rest, whole)]
        header = [Message("Index"), *map(_title, shown)]
        header += [Message("{phase} vs rest", phase=_title(result)) for result in compared]
        verdicts = [Message("Verdict"), *(GRADE_NAMES[result.verdict.grade] for result in shown), *[""] * len(compared)]
        rows: list[Sequence[str]] = [verdicts]
        missing = dict[Message, list[str]]()
        for index in INDEXES:
            values = [result.indexes[index.key] for result in shown]
            for reason in dict.fromkeys(r.indexes.reasons[index.key] for r in shown if index.key in r.indexes.reasons):
                missing.setdefault(reason, []).append(to_message(index.label))
            changes = (change_pct(rest.indexes[index.key], r.indexes[index.key]) for r in compared if rest)
            title = Measure(to_message(index.label), index.unit).title
            cells = [MISSING if value is None else index_text(index, value) for value in values]
            if set(values) != {None}:
                rows.append([title, *cells, *(change_text(change, 0) for change in changes)])
        notes = [
            Message("Missing ({reason}): {indexes}.", reason=reason, indexes=join_with_commas(labels))
            for reason, labels in missing.items()
        ]
        yield Table(Message("The indexes by phase." if phases else "The indexes."), header, rows, notes=notes)


def _curves_section(series: NnSeries, progress: Progress) -> Iterator[Block]:
    try:
        pulse = pulse_series(series)
        curves = pulse_curves(pulse, progress=progress)
        yield pulse_charts.curves_chart(curves, pulse.annotations)
        ends = [number_text(getattr(curves, key)[-1], 2) for key in CURVES]
        bend = MISSING if curves.bend_s is None else clock_text(curves.bend_s)
        yield Table(Message("The curves' end values."), [Message("Bend"), *CURVES.values()], [[bend, *ends]])
        yield pulse_charts.attractor_chart(pulse, pulse.session.duration_s / 2)
    except UserError as error:
        yield Paragraph([Message("Not given: {why}", why=error.message)], is_caution=True)


def _quality_section(series: NnSeries, results: list[HrvResult]) -> Iterator[Block]:
    titles = "Phase", "Time", "Verdict", "Warnings", "Beats", "Ectopic", "By hand", "Corrected", "Left out (s)"
    header = [Message(title) for title in titles]
    rows = []
    for result in results:
        quality = result.quality
        rows.append(
            (
                _title(result),
                f"{clock_text(result.phase.start_s)}–{clock_text(result.phase.end_s)}",
                GRADE_NAMES[result.verdict.grade],
                join_sentences(result.verdict.warnings) or MISSING,
                *map(str, (quality.n_beats, quality.n_ectopic, quality.n_manual, quality.n_corrected)),
                number_text(quality.excluded_s, 0),
            )
        )
    lengths_s = seconds_by_cause(fault for fault in series.faults if not fault.usable)
    causes = join_with_commas(
        Message("{cause} {length} s", cause=cause, length=length_s) for cause, length_s in lengths_s.most_common()
    )
    notes = [Message("Unusable signal: {causes}.", causes=causes)] if causes else []
    yield Table(Message("What was done to the beats."), header, rows, 4, notes=notes)


def _draw_intervals(series: NnSeries, page: Any) -> None:
    axes, intervals, duration_s = page.subplots(), series.corrected, series.session.duration_s
    time_s, rr_ms = downsample(intervals.end_s, intervals.rr_ms, MAX_POINTS // 2)
    axes.plot(time_s / 60, rr_ms, color=INK, lw=0.5)
    hatch(axes, series.excluded_s)
    axes.set(xlabel=tr("Time (min)"), ylabel=tr("RR interval (ms)"), xlim=(0, duration_s / 60))
    legend_below(page, shade_phases(axes, series.annotations.phases))


def _draw_strip(series: NnSeries, result: HrvResult, page: Any) -> None:
    signal = series.session.signal
    assert signal is not None
    start_s = max(0.0, (result.phase.start_s + result.phase.end_s - STRIP_S) / 2)
    first, values = SignalView(signal).between(start_s, start_s + STRIP_S, cleaned=True)
    axes, time_s = page.subplots(), (first + np.arange(values.size)) / signal.fs_hz
    beats_s = series.annotations.beats(start_s, start_s + STRIP_S).time_s
    axes.plot(time_s, values, color=INK, lw=0.6)
    axes.plot(beats_s, np.interp(beats_s, time_s, values), "o", color=colour(1), ms=3)
    unit = translated(name_message(signal.stream.unit))
    axes.set(xlabel=tr("Time (s)"), ylabel=unit, xlim=(start_s, start_s + STRIP_S))


def _draw_poincare_and_spectrum(results: list[HrvResult], page: Any) -> None:
    left, right = page.subplots(1, 2, width_ratios=(2, 3))
    settings, entries, tallest = results[0].window.settings, [], 1e-6
    for k, result in enumerate(results):
        pairs_ms, (frequency_hz, density) = result.window.pairs_ms, result.window.spectrum
        left.plot(*pairs_ms[:: len(pairs_ms) // 800 + 1].T, marker(k), color=colour(k), ms=2.2, mew=0, alpha=0.5)
        shown = frequency_hz <= 1.12 * settings.hf_hz[1]
        (line,) = right.plot(frequency_hz[shown], density[shown] / 1000, color=colour(k), ls=dash(k), lw=1)
        tallest = max(tallest, density[shown & (frequency_hz >= settings.lf_hz[0])].max() / 1000)
        entries.append((line, _title(result)))
    for name, band_hz in (("LF", settings.lf_hz), ("HF", settings.hf_hz)):
        right.vlines(band_hz, 0, 1.2 * tallest, color=GREY, ls=":", lw=0.6)
        right.text(sum(band_hz) / 2, 1.15 * tallest, name, ha="center", color=GREY)
    limits = min(left.get_xlim()[0], left.get_ylim()[0]), max(left.get_xlim()[1], left.get_ylim()[1])
    left.set(xlabel=tr("RR interval (ms)"), ylabel=tr("Next RR interval (ms)"))
    left.set(xlim=limits, ylim=limits, aspect="equal")
    right.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Density (1000 ms²/Hz)"), ylim=(0, 1.25 * tallest))
    right.margins(x=0)
    legend_below(page, entries)
