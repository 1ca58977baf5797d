"""The status topic: each underlying's prices so far, and the terms in force, for dashboards."""

import asyncio
import logging
from datetime import UTC, datetime
from typing import Any

import orjson
from aiokafka import TopicPartition

from rules.rulebook.contracts import Contracts
from rules.values.decimals import plain
from streams.events.recorded_terms import record_terms
from streams.kafka.client.connection import BROKER_FAULTS, describe
from streams.kafka.client.sending import send_all
from streams.kafka.topics.messages import Message
from streams.kafka.topics.names import PartitionCounts, partition_of
from streams.kafka.topics.terms_record import FORMAT_VERSION, TERMS_KEY
from streams.tracking.sessions import SessionTracker
from streams.tracking.tracker import Tracker
from streams.worker.clock import Clock

log = logging.getLogger("strikeline")

# Compaction keeps the last status of each slot of the day, which is enough to draw it.
_SLOT_MINUTES = 5
_SECONDS_BETWEEN = 0.5
_MAX_AT_ONCE = 100


class StatusWriter:
    """Outside any transaction: a status that is lost is replaced by the next."""

    def __init__(self, producer: Any, counts: PartitionCounts, clock: Clock) -> None:
        self._producer = producer
        self._clock = clock
        self._topic = counts.topics.status
        self._partitions = counts.counts[self._topic]
        # In the order in which they changed, so that each gets its turn.
        self._changed: dict[tuple[int, str], tuple[Tracker, datetime]] = {}

    def report(self, partition: int, tracker: Tracker, symbols: set[str]) -> None:
        now = datetime.fromtimestamp(self._clock.stamp_seconds(), UTC)
        for symbol in symbols:
            self._changed[partition, symbol] = (tracker, now)

    async def write_terms(self, contracts: Contracts) -> None:
        value = {"version": FORMAT_VERSION, "type": "terms", **record_terms(contracts)}
        await self.send([self._message(TERMS_KEY, TERMS_KEY, value)])

    async def keep_writing(self) -> None:
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN)
            messages = []
            for partition, symbol in list(self._changed)[:_MAX_AT_ONCE]:
                tracker, heard_at = self._changed.pop((partition, symbol))
                for sessions in tracker.sessions(symbol):
                    key, value = self._status(sessions, partition, heard_at)
                    messages.append(self._message(symbol, key, value))
            try:
                await self.send(messages)
            except BROKER_FAULTS as error:
                log.warning("Could not write to %s: %s", self._topic, describe(error))

    async def send(self, messages: list[Message]) -> None:
        await send_all(self._producer, messages, stamp_seconds=self._clock.stamp_seconds())

    def _message(self, placed_by: str, key: str, value: dict[str, Any]) -> Message:
        partition = TopicPartition(self._topic, partition_of(placed_by, self._partitions))
        return Message(partition, key.encode(), orjson.dumps(value, default=plain))

    def _status(
        self, tracker: SessionTracker, partition: int, heard_at: datetime
    ) -> tuple[str, dict[str, Any]]:
        session = tracker.session
        assert session is not None
        ranges = {key: guard.prices for key, guard in tracker.guards.items() if guard.prices}
        latest = max((prices.last_at for prices in ranges.values()), default=None)
        slot = "idle"
        if latest:
            local = latest.astimezone(tracker.terms.zone)
            slot = f"{local.hour:02}:{local.minute - local.minute % _SLOT_MINUTES:02}"
        return f"{tracker.terms.product_name}/{tracker.underlying}/{slot}", {
            "version": FORMAT_VERSION,
            "type": "status",
            "underlying": tracker.underlying,
            "product": tracker.terms.product_name,
            "partition": partition,
            "session_date": session.day,
            "opens": session.opens,
            "closes": session.closes,
            "due": tracker.due_at,
            "heard_at": heard_at,
            "prices": {
                key: {
                    "high": prices.high,
                    "low": prices.low,
                    "reference": prices.reference,
                    "last": prices.last,
                    "at": prices.last_at.astimezone(UTC),
                    "first": prices.first,
                    "steps": prices.steps,
                }
                for key, prices in ranges.items()
            },
        }
