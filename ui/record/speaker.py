"""The chime and the alarm, through the system's own player: Qt's Essentials have none."""

import logging
import shutil
import subprocess
import sys
import tempfile
import threading
import wave
from contextlib import suppress
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication

RATE_HZ = 22_050
CHIME, ALARM = "chime", "alarm"
# Notes of (pitch in Hz, seconds). The alarm lies where small speakers are loudest, above an engine's noise.
TUNES = {CHIME: ((880, 0.22), (1175, 0.6)), ALARM: ((2093, 0.16), (1568, 0.16)) * 4}
PLAYERS = ("afplay", "pw-play", "paplay", "aplay")
MAX_PLAY_S = 5


class Speaker(QObject):
    played = Signal(str)
    _failed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._failed.connect(self._beep)

    def play(self, tune: str) -> None:
        self.played.emit(tune)
        threading.Thread(target=self._play, args=(tune,), name="speaker", daemon=True).start()

    def _play(self, tune: str) -> None:
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"{tune}.wav")
                write_tune(path, tune)
                if _play_file(path):
                    return
        except (OSError, RuntimeError, subprocess.SubprocessError):  # a full disk is one of the things to sound for
            logging.getLogger(__name__).info("Playing a sound failed", exc_info=True)
        with suppress(RuntimeError):  # the window may be gone by now
            self._failed.emit()

    def _beep(self) -> None:
        QApplication.beep()


def write_tune(path: Path, tune: str) -> None:
    notes = []
    for pitch_hz, length_s in TUNES[tune]:
        time_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        loudness = np.minimum(time_s, length_s - time_s).clip(max=0.01) / 0.01  # without clicks
        notes.append(np.sin(2 * np.pi * pitch_hz * time_s) * loudness * (np.exp(-4 * time_s) if tune == CHIME else 1))
    with path.open("wb") as raw, wave.open(raw, "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes((30_000 * np.concatenate(notes)).astype("<i2").tobytes())


def _play_file(path: Path) -> bool:
    if sys.platform == "win32":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return True
    players = filter(None, map(shutil.which, PLAYERS))
    return any(subprocess.run([p, path], capture_output=True, timeout=MAX_PLAY_S).returncode == 0 for p in players)
