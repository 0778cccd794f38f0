"""Text that any file can hold."""

import re

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def storable(text: str) -> str:
    """HDF5 refuses NUL and UTF-8 refuses half a surrogate pair; neither may keep a recording from being saved."""
    return _UNSTORABLE.sub("\ufffd", text)
