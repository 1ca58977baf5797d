"""JSON text."""

import json
import re
from itertools import accumulate
from typing import Any

import msgspec
import orjson

from streams.ticks.errors import BadMessageError
from streams.ticks.formats.base import MAX_DEPTH, MessageFormat, RowReader
from streams.ticks.formats.unread import look_of

_check_syntax = msgspec.json.Decoder(msgspec.Raw).decode
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
# Python and some other writers spell these floats so, though JSON has no such values.
_STRING_OR_NOT_FINITE = re.compile(_STRING.pattern + rb"|(-?(?:NaN|nan|Infinity|inf))", re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class JsonFormat(MessageFormat):
    def decode(self, message: bytes) -> Any:
        return parse_json(message)

    def row_reader(self, row_type: Any) -> RowReader:
        return msgspec.json.Decoder(row_type).decode


def parse_json(message: bytes) -> Any:
    try:
        return orjson.loads(message)
    except orjson.JSONDecodeError as error:
        problem = f"is not JSON: {error.msg}"
    if is_too_deep(message):
        raise BadMessageError("not_json", f"the message is nested over {MAX_DEPTH:,} deep")
    # The row reader skips the fields that are not read, so bytes that are not UTF-8 and numbers
    # that are too large must do no harm there in this reader either.
    mended = _STRING_OR_NOT_FINITE.sub(lambda found: b'"NaN"' if found[1] else found[0], message)
    try:
        _check_syntax(mended)
        return json.loads(mended.decode(errors="replace"), parse_int=_number)
    except (ValueError, RecursionError, msgspec.MsgspecError):
        raise BadMessageError("not_json", f"the message {look_of(message) or problem}") from None


def is_too_deep(message: bytes) -> bool:
    if message.count(b"[") + message.count(b"{") <= MAX_DEPTH:
        return False
    brackets = _STRING.sub(b"", message).translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    return max(depths, default=0) > MAX_DEPTH


def _number(digits: str) -> int | float:
    return int(digits) if len(digits) <= 20 else float(digits)
