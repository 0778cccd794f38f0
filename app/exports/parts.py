"""A session taken apart. Its signals have rates and gaps of their own, so each gets its own file."""

from acquisition.stream import Kind
from app.analysis.nn_series import Series


def whole(series: Series) -> dict[str, Series]:
    return {"": series}


def intervals(series: Series) -> dict[str, Series]:
    return {} if series.problem else whole(series)


def everything(series: Series) -> dict[str, Series]:
    """By name, and first the one that the beats belong to."""
    session = series.session
    names = [*session.signals, *([] if session.rr_ms is None else [str(Kind.RR)])]
    main = str(Kind.RR) if session.signal is None else names[0]
    return {main: series} | {name: _other(series, name) for name in names if name != main}


def signals(series: Series) -> dict[str, Series]:
    return {name: part for name, part in everything(series).items() if part.session.signal is not None}


def _other(series: Series, name: str) -> Series:
    session = series.session.only(name, series.annotations)
    session = session.with_beats() if session.signal is None else session
    return Series(session, session.annotations, series.settings)
