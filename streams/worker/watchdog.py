"""The last resort: a worker that stands still while Kafka is well exits, to be started again."""

import asyncio
import faulthandler
import logging
import time

from aiokafka import TopicPartition

from streams.kafka.client.connection import BrokerError, Connection, OutageError
from streams.kafka.client.probing import open_probe
from streams.kafka.client.reading import place_of
from streams.kafka.client.transactions import try_transaction
from streams.kafka.topics.names import PartitionCounts
from streams.worker.vitals import Vitals

log = logging.getLogger("strikeline")

_SECONDS_BETWEEN = 2
# A sound rebalance or recovery is over by then, so Kafka is not asked sooner.
_QUIET_SECONDS = 8
_SECONDS_BETWEEN_WARNINGS = 30
# The event loop is sometimes busy with one long piece of work, so it gets several stall limits.
_BLOCKED_LOOP_LIMITS = 3


class StuckError(BrokerError):
    pass


async def exit_if_stuck(
    connection: Connection, counts: PartitionCounts, vitals: Vitals, stall_limit: float
) -> None:
    """Raises StuckError. If Python itself stands still, the process exits 1 with its stacks."""
    unwell_at, warned_at = 0.0, time.monotonic() - _SECONDS_BETWEEN_WARNINGS
    try:
        while True:
            faulthandler.dump_traceback_later(stall_limit * _BLOCKED_LOOP_LIMITS, exit=True, file=2)
            await asyncio.sleep(_SECONDS_BETWEEN)
            if vitals.stalled_seconds() < _QUIET_SECONDS:
                continue
            problem = await _kafka_problem(connection, counts)
            now, stalled = time.monotonic(), vitals.stalled_seconds()
            stall = f"no progress for {stalled:.0f} s"
            if problem:
                unwell_at = now
                if now - warned_at >= _SECONDS_BETWEEN_WARNINGS:
                    warned_at = now
                    log.warning("Waiting for Kafka, with %s: %s", stall, problem)
            elif min(stalled, now - unwell_at) > stall_limit:
                raise StuckError(f"{stall}, though Kafka is well; start the worker again")
    finally:
        faulthandler.cancel_dump_traceback_later()


async def _kafka_problem(connection: Connection, counts: PartitionCounts) -> str | None:
    """Asked through a new client, since it may be the worker's own that are stuck."""
    partitions = [
        TopicPartition(topic, number)
        for topic, count in counts.counts.items()
        for number in range(count)
    ]
    try:
        async with open_probe(connection) as probe:
            states = await probe.states(partitions)
            for partition, state in states.items():
                if state.write_problem:
                    return f"{place_of(partition)} cannot be written, as {state.write_problem}"
            await try_transaction(probe.admin, counts.topics.prefix)
    except OutageError as error:
        return str(error)
    return None
