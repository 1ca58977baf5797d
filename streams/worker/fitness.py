"""Whether this worker can do its work. One that cannot leaves its partitions to those that can."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from streams.kafka.client.admin import open_admin
from streams.kafka.client.connection import BROKER_FAULTS, Connection, OutageError
from streams.worker.task import Shared

log = logging.getLogger("strikeline")

_T = TypeVar("_T")
_SECONDS_BETWEEN = 1
_SECONDS_BETWEEN_READINGS = 15
# Kafka gives up a dead broker sooner, so one that it still lists is lost only to us.
_LOST_SECONDS = 15
_STALLED_SECONDS = 3
# With no partition we cannot see whether the registry is back, so we ask for work again after this.
_REGISTRY_SECONDS = 300


async def while_a_broker_answers(
    connection: Connection, attempt: Callable[[], Awaitable[_T]]
) -> _T:
    """For the steps of a start. They wait for a broker that is missing, but not for all."""
    while True:
        try:
            with connection.explained():
                return await attempt()
        except OutageError as error:
            async with open_admin(connection) as admin:
                await admin.brokers()
            log.warning("Waiting for Kafka: %s", error)
            await asyncio.sleep(_SECONDS_BETWEEN)


class Fitness:
    """It keeps the worker's own `Vitals.waits`, any of which makes it unfit."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._vitals = shared.vitals

    async def check_at_start(self) -> None:
        """So a worker that is unfit takes no partition from the others."""
        if not self._shared.connection.is_embedded:
            await self._read_clock()
            if self._shared.clock.reading is None:
                log.warning("Kafka does not tell us its time, so our clock cannot be checked")
            self._vitals.set_wait("broker", await self._lost_broker())

    async def keep_reading_clock(self) -> None:
        while not self._shared.connection.is_embedded:
            await asyncio.sleep(_SECONDS_BETWEEN_READINGS)
            with suppress(OutageError, *BROKER_FAULTS):
                await self._read_clock()

    async def keep_checking(self) -> None:
        vitals = self._vitals
        reached_at = registry_at = time.monotonic()
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN)
            vitals.set_wait("clock", self._shared.clock.problem())
            is_troubled = not vitals.is_ready or vitals.stalled_seconds() > _STALLED_SECONDS
            with suppress(*BROKER_FAULTS):  # with no broker at all, the group has dropped us
                if not (lost := is_troubled and await self._lost_broker()):
                    reached_at = time.monotonic()
                if not lost or time.monotonic() - reached_at > _LOST_SECONDS:
                    vitals.set_wait("broker", lost or None)
            registry_at = self._check_registry(registry_at)

    def _check_registry(self, answered_at: float) -> float:
        """Takes and returns the last time at which the schema registry was no trouble."""
        owned, now = self._vitals.partitions.values(), time.monotonic()
        waits = (progress.waits.get("registry") for progress in owned)
        if wait := next(filter(None, waits), None):
            if now - answered_at > _LOST_SECONDS:
                self._vitals.set_wait("registry", wait)
            return answered_at
        is_up_to_date = bool(owned) and all(p.is_recovered and not p.lag for p in owned)
        if is_up_to_date or now - answered_at > _REGISTRY_SECONDS:
            self._vitals.set_wait("registry", None)
        return answered_at if "registry" in self._vitals.waits else now

    async def _read_clock(self) -> None:
        shared = self._shared
        await shared.clock.read(shared.probe.admin, shared.counts.topics.prefix)
        self._vitals.set_wait("clock", shared.clock.problem())

    async def _lost_broker(self) -> str | None:
        """Asked over new connections, since a firewall may spare those that are open."""
        addresses = await self._shared.probe.admin.brokers()
        faults = await asyncio.gather(*map(self._shared.connection.fault_at, addresses))
        return next(
            (f"{fault}; other workers take over if they can" for fault in faults if fault), None
        )
