"""Text for a user who has no console: on Windows, `fieldbeat` starts without one."""

import ctypes
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _Buffer(io.StringIO):
    """Stands in for a missing stream."""


@contextmanager
def output_in_message_box() -> Iterator[None]:
    """Show in a message box what is printed meanwhile and has no stream to go to.

    The buffers stay in place, so libraries that print later do no harm.
    """
    sys.stdout = sys.stdout or _Buffer()
    sys.stderr = sys.stderr or _Buffer()
    try:
        yield
    finally:
        text = "".join(stream.getvalue() for stream in (sys.stdout, sys.stderr) if isinstance(stream, _Buffer))
        if sys.platform == "win32" and text:  # the system's own box, since Qt may be what is missing
            ctypes.windll.user32.MessageBoxW(None, text, "Fieldbeat", 0)
