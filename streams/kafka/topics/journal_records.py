"""Reads a journal record, and checks that it is in its contract's partition."""

from rules.errors import InputError
from streams.events.journal import Record, TermsInForce, decode_record
from streams.kafka.topics.names import partition_of


def decode_own(message: bytes | None, partition: int, partitions: int) -> Record:
    """A record in another contract's partition would give that contract a second book."""
    record = decode_record(message)
    if not isinstance(record, TermsInForce):
        own = partition_of(record.contract, partitions)
        if own != partition:
            raise InputError(f"the records of {record.contract} belong in partition {own}")
    return record
