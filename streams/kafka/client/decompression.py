"""Bounds the memory that one compressed record batch can take.

aiokafka unpacks a batch whole, and a megabyte can unpack to gigabytes. Importing this module gives
its record readers these functions in place of its own.
"""

import gzip
import mmap
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from io import BytesIO
from itertools import chain
from typing import Any

import cramjam
from aiokafka.record.default_records import DefaultRecordBatch

MAX_UNPACKED_BYTES = 32 * 2**20
# Each header becomes an object of some 60 bytes, though it may take only two in the batch.
MAX_HEADERS = 1_000_000

_XERIAL_START = b"\x82SNAPPY\x00"
_XERIAL_HEADER_BYTES = 16


class UnreadableBatchError(Exception):
    """The message says why, and completes "the batch ..."."""


class _ThreadState(threading.local):
    """The buffer takes memory only as far as it has been written."""

    def __init__(self) -> None:
        self.buffer = mmap.mmap(-1, MAX_UNPACKED_BYTES)
        self.unpacked_bytes = 0


_state = _ThreadState()


def unpacked(batch: Any) -> tuple[Iterator[Any], int]:
    """A batch's records, and how many bytes it was unpacked to: none, if it was not compressed."""
    _state.unpacked_bytes = 0
    # A batch is its own iterator, but refuses to be iterated again in mid-way, as `islice` would.
    return chain(iter(batch)), _state.unpacked_bytes


def _bounded(unpack: Callable[[memoryview], bytes]) -> Callable[[Any], bytes]:
    def unpack_within_limits(payload: Any) -> bytes:
        try:
            records = unpack(memoryview(payload))
        except (cramjam.DecompressionError, OSError, EOFError, zlib.error):
            records = None  # cramjam does not tell a full buffer from damage
        if records is None or len(records) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 2**20
            raise UnreadableBatchError(f"unpacks to more than {limit} MiB, or is damaged")
        if len(records) > 4 * MAX_HEADERS and _count_headers(records) > MAX_HEADERS:
            raise UnreadableBatchError(f"has more than {MAX_HEADERS:,} headers")
        _state.unpacked_bytes = len(records)
        return records

    return unpack_within_limits


def _gzip(payload: memoryview) -> bytes:
    with gzip.GzipFile(fileobj=BytesIO(payload)) as stream:
        return stream.read(MAX_UNPACKED_BYTES + 1)


def _snappy(payload: memoryview) -> bytes:
    size = 0
    for block in _snappy_blocks(payload):
        size += cramjam.snappy.decompress_raw_into(block, memoryview(_state.buffer)[size:])
    return _state.buffer[:size]


def _snappy_blocks(payload: memoryview) -> Iterator[memoryview]:
    """Java's clients write a header and then blocks, each after its length. Others write one."""
    if payload[: len(_XERIAL_START)] != _XERIAL_START:
        yield payload
        return
    start = _XERIAL_HEADER_BYTES
    while start < len(payload):
        end = start + 4 + int.from_bytes(payload[start : start + 4])
        yield payload[start + 4 : end]
        start = end


def _lz4(payload: memoryview) -> bytes:
    return _state.buffer[: cramjam.lz4.decompress_into(payload, _state.buffer)]


def _zstd(payload: memoryview) -> bytes:
    return _state.buffer[: cramjam.zstd.decompress_into(payload, _state.buffer)]


def _count_headers(records: bytes) -> int:
    position = total = 0

    def number() -> int:
        """The next zigzag varint. A length of -1, for null, counts as 0."""
        nonlocal position
        value = 0
        for shift in range(0, 70, 7):
            value |= (records[position] & 0x7F) << shift
            position += 1
            if records[position - 1] < 0x80:
                break
        return 0 if value & 1 else value >> 1

    try:
        while position < len(records):
            length = number()
            end = position + length
            position += 1  # the attributes
            number(), number()  # the time and the offset
            for _ in ("key", "value"):
                length = number()
                position += length
            total += number()
            position = end
    except IndexError:
        raise UnreadableBatchError("is damaged") from None
    return total


for _name, _unpack in {"gzip": _gzip, "snappy": _snappy, "lz4": _lz4, "zstd": _zstd}.items():
    setattr(sys.modules[DefaultRecordBatch.__module__], f"{_name}_decode", _bounded(_unpack))
