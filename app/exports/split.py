"""Splitting a session into files. Its signals differ in rates and gaps, so each gets a file of its own."""

from acquisition.stream import Kind
from app.analysis.nn_series import NnSeries


def whole(series: NnSeries) -> dict[str, NnSeries]:
    """One part: the session as it is."""
    return {"": series}


def intervals(series: NnSeries) -> dict[str, NnSeries]:
    """One part if the session has usable intervals, else none."""
    return {} if series.problem else whole(series)


def everything(series: NnSeries) -> dict[str, NnSeries]:
    """A part for each signal and for the intervals, by name. The one that the beats belong to comes first."""
    session = series.session
    names = list(session.streams)
    main = str(Kind.RR) if session.signal is None else names[0]
    return {main: series} | {name: _part(series, name) for name in names if name != main}


def signals(series: NnSeries) -> dict[str, NnSeries]:
    """A part for each signal."""
    return {name: part for name, part in everything(series).items() if part.session.signal is not None}


def _part(series: NnSeries, name: str) -> NnSeries:
    session = series.session.with_only_signal(name, series.annotations)
    session = session.with_beats() if session.signal is None else session
    return NnSeries.of(session, series.preset)
