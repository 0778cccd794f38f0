"""The one cache of slow results, in memory and in a study's folder `.cache`. All of it can be thrown away."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from app import __version__
from app.common.paths import CACHE_FOLDER
from processing.messages import Message

T = TypeVar("T")
MAX_SETTINGS = 12  # under one name; the results of those that were used longest ago are deleted


class Cache(Generic[T]):
    """Results by key. Each is valid for one stamp, which changes when its input does, and for one program version."""

    def __init__(self, study_folder: Path | None, name: str, decode: Callable[[Any], T], settings: object = ()) -> None:
        """`decode` makes a result from its JSON form. Without a study, results are kept in memory only."""
        self._folder = study_folder and study_folder / CACHE_FOLDER / name / _digest(__version__, settings)
        self._decode = decode
        self._results: dict[str, tuple[object, T]] = {}
        self._unsaved: set[str] = set()

    def get(self, key: str, stamp: object = None) -> T | None:
        """The result that was put with this key and stamp, if it is still there and undamaged."""
        if key in self._results and self._results[key][0] == stamp:
            return self._results[key][1]
        if self._folder is None:
            return None
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            checksum, text = (self._folder / f"{_digest(key)}.json").read_text(encoding="ascii").split("\n", 1)
            if checksum == _digest(key, stamp, text):
                result = self._decode(json.loads(text, object_hook=_decode_message))
                self._results[key] = stamp, result
                return result
        return None

    def put(self, key: str, result: T, stamp: object = None) -> None:
        """Keep a result in memory, and on disk from the next `save`."""
        self._results[key] = stamp, result
        self._unsaved.add(key)

    def save(self) -> None:
        """Write the new results to disk. In a read-only study they stay in memory."""
        keys, self._unsaved = list(self._unsaved), set()
        if self._folder is None:
            return
        with suppress(OSError):
            for key in keys:
                stamp, result = self._results[key]
                text = json.dumps(_to_json(result), default=str)
                self._folder.mkdir(parents=True, exist_ok=True)
                temporary = self._folder / f"{uuid.uuid4()}.part"  # another program may write the same key
                temporary.write_text(f"{_digest(key, stamp, text)}\n{text}", encoding="ascii")
                temporary.replace(self._folder / f"{_digest(key)}.json")
            os.utime(self._folder)
            for old in sorted(self._folder.parent.iterdir(), key=lambda path: path.stat().st_mtime)[:-MAX_SETTINGS]:
                shutil.rmtree(old)


def _digest(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, default=repr).encode()).hexdigest()[:20]


def _to_json(value: Any) -> Any:
    """The value in types that JSON can hold. A Message is taken apart, so that it can still be translated."""
    if isinstance(value, Message):
        return {"\0template": value.template, "values": _to_json(value.values)}
    if is_dataclass(value):
        return _to_json(vars(value))
    if isinstance(value, dict):
        return {key: _to_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_to_json(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _decode_message(content: dict[str, Any]) -> Any:
    return Message(content["\0template"], **content["values"]) if "\0template" in content else content
