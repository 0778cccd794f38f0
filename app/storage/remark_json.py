"""A remark as JSON. It keeps its template and values, so that it can be shown in any language later."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from acquisition.remarks import TimingWarning
from processing.messages import Message, to_message
from processing.time_range import TimeRange, as_rows

# A template from a file may hold only plain fields, such as {count:,} and {rate:.4g}.
_PLAIN_TEMPLATE = re.compile(r"(?:[^{}]|\{\w+(?::,?(?:\.\d)?[fg]?)?\})*")


def encode_remark(remark: Message) -> dict[str, Any]:
    """The remark as a JSON object."""
    values = {key: _plain(value) for key, value in remark.values.items()}
    content: dict[str, Any] = {"text": str(remark), "template": remark.template, "values": values}
    if isinstance(remark, TimingWarning):
        content["ranges_s"] = as_rows(remark.ranges).tolist()
    return content


def decode_remark(content: dict[str, Any]) -> Message:
    """The remark that `encode_remark` wrote. If its template cannot be filled in, its English text is used."""
    remark = to_message(content["text"])
    if _PLAIN_TEMPLATE.fullmatch(content["template"]):
        with suppress(LookupError, TypeError, ValueError):
            values = {key: _restored(value) for key, value in dict(content["values"]).items()}
            remark = Message(content["template"], **values)
    if "ranges_s" not in content:
        return remark
    return TimingWarning.from_message(remark, (TimeRange(*row) for row in content["ranges_s"]))


def _restored(value: object) -> object:
    return decode_remark(value) if isinstance(value, dict) else value


def _plain(value: object) -> object:
    if type(value) is Message:  # a sentence within the remark is translated too
        return encode_remark(value)
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, int | float) else str(value)
