"""Turns the text that Arduino sketches print into readings. The result depends on the bytes alone."""

import re

from acquisition.stream import Loss

Reading = float | Loss

_NUMBER = rb"[-+]?\d{1,15}(?:\.\d{0,20})?"
_LABEL = rb"(?:[A-Za-z_][\w]*[:=]\s*)?"
# "512", "Signal 512", "S512", "ecg:512", or several columns of which the wave is the last.
_SAMPLE = re.compile(rb"(?:Signal\s+|S|(?:%b%b[,;\s]+)*%b)(%b)[,;]?" % (_LABEL, _NUMBER, _LABEL, _NUMBER))
_REMARK = re.compile(rb"[BQ]\d+|(?=.*[A-Za-z]{3})[\t -~]*|\D*")
MAX_LINE_BYTES = 256
READINGS_TO_LOCK = 5  # noise at a wrong baud rate spells a number now and then, but not several in a row


class LineDecoder:
    def __init__(self) -> None:
        self._unfinished = b""
        self._first_line = True
        self._unconfirmed: list[Reading] | None = []  # None once READINGS_TO_LOCK have come in a row

    def feed(self, data: bytes) -> list[Reading]:
        *lines, unfinished = re.split(rb"[\r\n]", self._unfinished + data)
        self._unfinished = unfinished[: MAX_LINE_BYTES + 1]
        if self._first_line and lines:  # the port may have been opened in the middle of it
            self._first_line, lines = False, lines[1:]
        readings: list[Reading] = []
        for line in lines:
            reading = _parse(line) if len(line) <= MAX_LINE_BYTES else Loss.LOST
            if self._unconfirmed is None:
                if reading is not None:
                    readings.append(reading)
            elif reading is Loss.LOST or (reading is None and not line.isascii()):
                self._unconfirmed = []
            elif reading is not None:
                self._unconfirmed.append(reading)
                if len(self._unconfirmed) == READINGS_TO_LOCK:
                    readings, self._unconfirmed = self._unconfirmed, None
        return readings


def _parse(line: bytes) -> Reading | None:
    """A line's reading; None if it stands for no sample. A line with digits but no words is a damaged sample."""
    line = line.strip()
    if line == b"!":
        return Loss.LEAD_OFF
    if sample := _SAMPLE.fullmatch(line):
        return float(sample[1])
    return None if _REMARK.fullmatch(line) else Loss.LOST
