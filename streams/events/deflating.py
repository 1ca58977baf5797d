"""JSON data as compressed text, for terms too large for one record."""

import json
import zlib
from base64 import b85decode, b85encode
from typing import Any

from rules.errors import InputError

# The most that a worker writes as one record, with room to spare under Kafka's default limit.
MAX_PLAIN_BYTES = 900_000
_MAX_INFLATED_BYTES = 100_000_000


def as_json(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False).encode()


def deflated(document: Any) -> str:
    return b85encode(zlib.compress(as_json(document), 9)).decode()


def inflated(text: Any, source: str) -> Any:
    try:
        return json.loads(zlib.decompressobj().decompress(b85decode(text), _MAX_INFLATED_BYTES))
    except (zlib.error, ValueError, TypeError):
        raise InputError(f"{source}: the compressed contracts are damaged") from None
