"""A partition's snapshot as table entries, each well under Kafka's message limit."""

import logging
import zlib
from collections.abc import AsyncIterable, MutableMapping
from typing import Any

import orjson

from rules.errors import require_version
from streams.kafka.client.fetching import Run

log = logging.getLogger("strikeline")

FORMAT_VERSION = 3

_CHUNK_BYTES = 512 * 1024


class Snapshots:
    """Key `PARTITION/N` holds a line of JSON, then chunk N of the state as zlib-compressed JSON."""

    def __init__(self, table: MutableMapping[bytes, bytes], topic: str) -> None:
        self._table = table
        self._topic = topic
        self.chunk_bytes = _CHUNK_BYTES

    def save(self, partition: int, state: dict[str, Any]) -> None:
        packed = zlib.compress(orjson.dumps(state), 1)
        size = self.chunk_bytes
        chunks = [packed[at : at + size] for at in range(0, len(packed), size)]
        heading = {"version": FORMAT_VERSION, "chunks": len(chunks), "crc32": zlib.crc32(packed)}
        for index, chunk in enumerate(chunks):
            self._table[_key(partition, index)] = orjson.dumps(heading) + b"\n" + chunk

    def load(self, partition: int) -> dict[str, Any] | None:
        """None if there is no whole snapshot, which only means more to read again."""
        if _key(partition, 0) not in self._table:
            return None
        place = f"{self._topic} partition {partition}"
        try:
            heading = orjson.loads(self._table[_key(partition, 0)].partition(b"\n")[0])
            version = heading["version"]
        except (ValueError, TypeError, KeyError):
            log.warning("The snapshot in %s is unreadable, so the state is being rebuilt", place)
            return None
        require_version(f"the snapshot in {place}", version, FORMAT_VERSION)
        entries = (
            self._table.get(_key(partition, index), b"") for index in range(heading["chunks"])
        )
        packed = b"".join(entry.partition(b"\n")[2] for entry in entries)
        if zlib.crc32(packed) != heading["crc32"]:
            log.warning("The snapshot in %s is torn, so the state is being rebuilt", place)
            return None
        return dict(orjson.loads(zlib.decompress(packed)))


async def read_snapshots(runs: AsyncIterable[Run], topic: str) -> Snapshots:
    """For a reader that is not a worker, and so has no table of Faust's."""
    table = {each.key: each.value async for run in runs for each in run.records if each.value}
    return Snapshots(table, topic)


def partition_of_key(key: bytes) -> int:
    """The input partition whose snapshot the entry belongs to."""
    return int(key.partition(b"/")[0])


def _key(partition: int, index: int) -> bytes:
    return f"{partition}/{index}".encode()
