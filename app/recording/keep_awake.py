"""Keeping the computer and its screen awake."""

import logging
import threading


class KeepAwake:
    """Keeps the computer awake until `end`. Asking the system can be slow, so it has a thread of its own."""

    def __init__(self) -> None:
        self.is_granted: bool | None = None  # None while the system is being asked
        self._ended = threading.Event()
        threading.Thread(target=self._hold, name="keep-awake", daemon=True).start()

    def end(self) -> None:
        """Let the computer sleep again."""
        self._ended.set()

    def _hold(self) -> None:
        try:
            from wakepy import keep

            with keep.presenting(on_fail="pass") as mode:
                self.is_granted = bool(mode.active)
                self._ended.wait()
        except Exception:  # whatever the desktop does, the recording goes on
            logging.getLogger(__name__).exception("Keeping the computer awake failed")
            self.is_granted = False
