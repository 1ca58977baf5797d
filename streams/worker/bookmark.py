"""A place in an input partition, with the evidence that it is still the same partition."""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

from aiokafka import TopicPartition

from streams.kafka.client.reading import Reader
from streams.kafka.topics.messages import header, input_header, input_offset

_FINGERPRINT_HEADER = "strikeline_fingerprint"
_EPOCH_HEADER = "strikeline_tick_epoch"


class Fingerprint(NamedTuple):
    """Of one record. Offsets alone cannot show that a topic was replaced and has grown again."""

    offset: int
    crc32: int

    @classmethod
    def of(cls, record: Any) -> "Fingerprint":
        parts = (b"%d" % record.timestamp, record.key or b"", record.value or b"")
        return cls(record.offset, zlib.crc32(b"/".join(parts)))

    async def is_contradicted(self, reader: Reader, partition: TopicPartition) -> bool:
        """Compaction may have removed the record, which proves nothing."""
        async for run in reader.read({partition: self.offset}, {partition: self.offset + 1}):
            is_removed = any(self.offset in offsets for offsets in run.removed)
            return not is_removed and list(map(Fingerprint.of, run.records)) != [self]
        return False


@dataclass
class Bookmark:
    """All output of the input before `published_through` is published. `fingerprint` is of the
    furthest record read. Offsets of another `epoch` of the topic mean nothing in this one."""

    source: TopicPartition
    epoch: int = 0
    published_through: int = 0
    fingerprint: Fingerprint | None = None

    def note(self, fingerprint: Fingerprint) -> None:
        self.fingerprint = max(fingerprint, self.fingerprint or fingerprint)

    def headers(self, through: int) -> list[tuple[str, bytes]]:
        headers = [input_header(self.source, through)]
        if self.fingerprint:
            headers.append((_FINGERPRINT_HEADER, b"%d/%d" % self.fingerprint))
        if self.epoch:
            headers.append((_EPOCH_HEADER, b"%d" % self.epoch))
        return headers

    def is_answered_by(self, record: Any) -> bool:
        """Whether a worker published the record in answer to this input."""
        is_same_epoch = (header(record, _EPOCH_HEADER) or b"0") == b"%d" % self.epoch
        return is_same_epoch and input_offset(record, self.source) is not None

    def advance_to(self, record: Any) -> None:
        """Take in the headers of a record that answers this input."""
        self.published_through = max(self.published_through, input_offset(record, self.source) or 0)
        offset, _, crc32 = (header(record, _FINGERPRINT_HEADER) or b"").partition(b"/")
        if offset.isdigit() and crc32.isdigit():
            self.note(Fingerprint(int(offset), int(crc32)))

    def snapshot(self) -> dict[str, Any]:
        return {
            "input": self.source.topic,
            "epoch": self.epoch,
            "published_through": self.published_through,
            "fingerprint": self.fingerprint and list(self.fingerprint),
        }

    def restore(self, saved: dict[str, Any]) -> bool:
        """False if the snapshot is of another input. Version 1 has no epoch or fingerprint."""
        if (saved["input"], saved.get("epoch", 0)) != (self.source.topic, self.epoch):
            return False
        self.published_through = saved["published_through"]
        if fingerprint := saved.get("fingerprint"):
            self.fingerprint = Fingerprint(*fingerprint)
        return True
