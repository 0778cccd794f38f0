"""Simulated signals and intervals in the layouts of real loggers' files, as an unsteady link delivers them."""

import numpy as np

from tests.emulators import files
from tests.emulators.files import stamp, table
from tests.emulators.links import H10_FRAME

EPOCH_S = 1_700_000_000
BEFORE_MIDNIGHT_S = 86_380


def time_of_day(seconds):
    millis = round(1000 * (BEFORE_MIDNIGHT_S + seconds))
    return f"{millis // 3_600_000 % 24:02}:{millis // 60_000 % 60:02}:{millis % 60_000 / 1000:06.3f}"


def _taken(counts, fs_hz, link):
    taken_s = np.arange(counts.size) / fs_hz * (1 + link.drift)
    return taken_s[link.keeps(taken_s)], counts[link.keeps(taken_s)]


def _arrived(counts, fs_hz, link, size, *, dated_back=False):
    packets, arrivals_s = link.packets(counts.size, fs_hz, size)
    return (arrivals_s[:, None] + dated_back * (packets - packets[:, -1:]) / fs_hz).ravel(), counts[packets].ravel()


def _rows(header, written, stamps_s, counts):
    return table(header, zip(map(written, stamps_s), counts, strict=True))


def _packet_rows(counts, fs_hz, link):
    packets = zip(*link.packets(counts.size, fs_hz, H10_FRAME), strict=True)
    return table("time,ecg\n", ((stamp(at_s), f'"{counts[packet].tolist()}"') for packet, at_s in packets))


def _xdf_dated_back(counts, fs_hz, link):
    """It declares no rate, since one that is nearly right is kept."""
    return files.xdf(("H10", "ECG", 0, *_arrived(counts, fs_hz, link, H10_FRAME, dated_back=True)))


# Each takes counts, their rate and a link.
WAVE_LAYOUTS = {
    "the board's milliseconds": lambda *a: _rows("millis,ecg\n", lambda s: round(1000 * s), *_taken(*a)),
    "a time of day over midnight": lambda *a: _rows("time,ecg\n", time_of_day, *_taken(*a)),
    "stamped on arrival": lambda *a: _rows("time,ecg\n", lambda s: f"{EPOCH_S + s:.4f}", *_arrived(*a, 4)),
    "a stamp for each packet": lambda *a: _rows("time,ecg\n", stamp, *_arrived(*a, H10_FRAME)),
    "dated back": lambda *a: _rows("time_s,ecg\n", "{:.4f}".format, *_arrived(*a, H10_FRAME, dated_back=True)),
    "a row for each packet": _packet_rows,
    "XDF dated back": _xdf_dated_back,
}


def _beat_rows(header, written, rr_ms, link, scale=1):
    values = np.diff(np.rint(scale * np.cumsum(rr_ms)), prepend=0).astype(int)  # as ticks of a strap's clock
    rows = ((written(at_s), values[k]) for beats, at_s in link.reports(rr_ms) for k in beats)
    return table(header, rows)


def _report_rows(header, cells, rr_ms, link):
    reports = link.reports(rr_ms)
    return table(header, ((f"{EPOCH_S + at_s:.3f}", 70, *cells(rr_ms[beats].tolist())) for beats, at_s in reports))


def _exact(rr_ms, link):
    ends_s = np.cumsum(rr_ms) / 1000
    return table("", np.column_stack([ends_s + 7200, rr_ms / 1000]).round(3)[link.keeps(ends_s)], "\t")


def _each_on_arrival(rr_ms, link):
    ends_s = np.cumsum(rr_ms) / 1000
    rows = zip(map(time_of_day, link.arrivals_s(ends_s)[link.keeps(ends_s)]), rr_ms[link.keeps(ends_s)], strict=True)
    return table("time,rr\n", rows)


def _fit(rr_ms, link):
    messages = [("timer", 0, True)]
    for beats, at_s in link.reports(rr_ms):
        messages += [("hrv", rr_ms[beats])] * bool(beats.size) + [("record", int(at_s))]
    return files.fit_of(messages)


def _xdf(rr_ms, link):
    stamps_s, values = zip(*((at_s, rr_ms[k]) for beats, at_s in link.reports(rr_ms) for k in beats), strict=True)
    return files.xdf(("RR 0A1B", "Markers", 0, stamps_s, values))


# Each takes whole intervals in ms and a link.
INTERVAL_LAYOUTS = {
    "the times of the beats": _exact,
    "each stamped on arrival, over midnight": _each_on_arrival,
    "stamped by report": lambda *a: _beat_rows("timestamp,rr\n", lambda s: round(1000 * (EPOCH_S + s)), *a),
    "stamped in whole seconds": lambda *a: _beat_rows("time,rr\n", lambda s: stamp(s)[:19], *a),
    "in 1/1024 s": lambda *a: _beat_rows("time,rr\n", stamp, *a, scale=1.024),
    "numbered columns": lambda *a: _report_rows("time,hr,rr1,rr2,rr3,rr4\n", lambda rr: [*rr, "", "", "", ""][:4], *a),
    "ragged rows": lambda *a: _report_rows("time,hr,rr\n", lambda rr: rr or [""], *a),
    "a list in a cell": lambda *a: _report_rows("time,hr,rr_ms\n", lambda rr: [f'"{rr}"'], *a),
    "parted by spaces": lambda *a: _report_rows("time,hr,RR\n", lambda rr: [" ".join(map(str, rr))], *a),
    "Garmin FIT": _fit,
    "XDF": _xdf,
}
