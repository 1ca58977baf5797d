"""Tries a transaction with nothing in it. That shows whether a worker can run on the cluster, and
its start time is a reading of a broker's clock. It needs no topic, and only a worker's rights."""

import asyncio
import time
from contextlib import suppress
from itertools import count
from typing import Any

from aiokafka import errors
from aiokafka.protocol.transaction import (
    AddOffsetsToTxnRequest,
    EndTxnRequest,
    InitProducerIdRequest,
)

from streams.kafka.client.admin import Admin
from streams.kafka.client.connection import (
    BROKER_FAULTS,
    BrokerError,
    OutageError,
    describe,
    is_refusal,
)
from streams.kafka.client.requests import transaction_request
from streams.wording import counted

TRANSACTION_TIMEOUT_SECONDS = 60
# Each id has its own coordinator, so another may help where a broker is lost or has a wrong clock.
TRIAL_IDS = 8

_PATIENCE_SECONDS = 15
_ATTEMPT_SECONDS = 4  # so a reading is out by 2 s at most
_GROUP, _TRANSACTION = 0, 1
# For each kind of coordinator: what it serves, its topic, and the start of that topic's settings.
_LOGS = {
    _GROUP: ("consumer groups", "__consumer_offsets", "offsets.topic"),
    _TRANSACTION: ("transactions", "__transaction_state", "transaction.state.log"),
}


async def try_transaction(admin: Admin, prefix: str, first_id: int = 0) -> float | None:
    """The broker's clock less our monotonic one, or None if the broker does not tell us.

    Raises OutageError if it cannot be done now, and BrokerError if a setting rules it out.
    """
    failure = (_GROUP, "no answer in time")
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE_SECONDS):
            for number in count(first_id):
                name = f"{prefix}.clock.{number % TRIAL_IDS}"
                try:
                    kind = _GROUP
                    await admin.client.coordinator_lookup(kind, prefix)
                    kind = _TRANSACTION
                    node = await admin.client.coordinator_lookup(kind, name)
                    async with asyncio.timeout(_ATTEMPT_SECONDS):
                        return await _transact(admin.client, node, name, prefix)
                except errors.InvalidTransactionTimeout:
                    raise BrokerError(
                        "the brokers' transaction.max.timeout.ms is too low for a worker; raise it "
                        f"to {TRANSACTION_TIMEOUT_SECONDS * 1000} or more"
                    ) from None
                except BROKER_FAULTS as error:
                    if is_refusal(error):
                        return None  # it is reported where the right is needed
                    failure = (kind, describe(error))
                await asyncio.sleep(0.2)
    raise await _why_not_served(admin, *failure)


async def _transact(client: Any, node: int, name: str, group: str) -> float | None:
    async def ask(request: Any) -> Any:
        answer = await client.send(node, request)
        _check(answer.error_code)
        return answer

    producer = await ask(InitProducerIdRequest(name, TRANSACTION_TIMEOUT_SECONDS * 1000))
    identity = (name, producer.producer_id, producer.producer_epoch)
    asked_at = time.monotonic()
    await ask(AddOffsetsToTxnRequest(*identity, group))
    answered_at, started_ms = time.monotonic(), None
    with suppress(NotImplementedError):
        ((code, *_, started_ms),) = (await client.send(node, transaction_request(name))).states
        _check(code)
    # Workers share the ids. This fails if another came between, whose start we may have read.
    await ask(EndTxnRequest(*identity, False))
    return started_ms / 1000 - (asked_at + answered_at) / 2 if started_ms else None


def _check(code: int) -> None:
    if code:
        raise errors.for_code(code)()


async def _why_not_served(admin: Admin, kind: int, problem: str) -> BrokerError:
    """Kafka makes a coordinator's topic when it is first needed, and hides it if that fails."""
    served, topic, start = _LOGS[kind]
    setting, brokers = f"{start}.replication.factor", len(await admin.brokers())
    wanted = int((await admin.broker_settings()).get(setting, 0))
    cause = f"Kafka does not serve {served}"
    if wanted > brokers and topic not in await admin.replicas():
        up = counted(brokers, "broker")
        return BrokerError(f"{cause}: it has {setting}={wanted}, but only {up} up")
    return OutageError(
        f"{cause} ({problem}); see that each broker can be reached, and that there are enough for "
        f"the {start} settings"
    )
