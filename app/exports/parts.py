"""A session taken apart. Its signals have rates and gaps of their own, so each gets its own file."""

from acquisition.stream import Kind
from app.analysis.nn_series import NnSeries


def whole(series: NnSeries) -> dict[str, NnSeries]:
    return {"": series}


def intervals(series: NnSeries) -> dict[str, NnSeries]:
    return {} if series.problem else whole(series)


def everything(series: NnSeries) -> dict[str, NnSeries]:
    """By name, and first the one that the beats belong to."""
    session = series.session
    names = [*session.signals, *([] if session.rr_ms is None else [str(Kind.RR)])]
    main = str(Kind.RR) if session.signal is None else names[0]
    return {main: series} | {name: _other(series, name) for name in names if name != main}


def signals(series: NnSeries) -> dict[str, NnSeries]:
    return {name: part for name, part in everything(series).items() if part.session.signal is not None}


def _other(series: NnSeries, name: str) -> NnSeries:
    session = series.session.with_only_signal(name, series.annotations)
    session = session.with_beats() if session.signal is None else session
    return NnSeries(session, session.annotations, series.preset)
