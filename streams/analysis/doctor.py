"""Checks what a worker will need, before it goes live. It changes no topic."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import timedelta

from rules.errors import InputError
from streams.analysis.feed_sample import FeedSample
from streams.kafka.client.admin import open_admin
from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.client.probing import open_probe
from streams.kafka.client.reading import Reader, open_reader, place_of
from streams.kafka.client.rights import missing_rights
from streams.kafka.terms_change import GivenTerms, check_terms
from streams.kafka.topics.checks import USUAL_REPLICAS, Finding, Replication
from streams.kafka.topics.creating import create_topic, topic_states
from streams.kafka.topics.names import Topics, check_topics, partitions_wanted
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.wording import counted, some_of
from streams.worker.clock import Clock

_OPEN_TRANSACTION_SECONDS = 3


@dataclass(frozen=True)
class Doctor:
    """It takes the settings that the workers will have."""

    connection: Connection
    topics: Topics
    terms: GivenTerms
    mapping: TickMapping
    replication: Replication
    partitions: int
    group_timeout_seconds: int
    grace: timedelta
    sample_size: int

    async def findings(self) -> AsyncIterator[tuple[str, Finding]]:
        """Each with its subject. A check that fails does not stop the others, unless it must."""
        checks = {
            "brokers": self._brokers,
            "rights": self._rights,
            "cluster": self._cluster,
            "topics": self._topics,
            "contracts": self._contracts,
            "feed": self._feed,
        }
        for subject, check in checks.items():
            try:
                async for finding in check():
                    yield subject, finding
            except InputError as error:
                yield subject, Finding("problem", str(error))
                if subject == "brokers":
                    return

    async def _brokers(self) -> AsyncIterator[Finding]:
        given = self.connection.addresses
        async with open_admin(self.connection) as admin:
            advertised, settings = await admin.brokers(), await admin.broker_settings()
        addresses = list(dict.fromkeys([*given, *advertised]))
        faults = await asyncio.gather(*map(self.connection.fault_at, addresses))
        for address, fault in zip(addresses, faults, strict=True):
            if fault and address in advertised:
                yield Finding("problem", f"{fault}; a worker must reach every broker")
            elif fault:
                yield Finding("warning", f"{fault}; mend it, or take it out of --brokers")
        if len(advertised) < USUAL_REPLICAS:
            up = counted(len(advertised), "broker")
            yield Finding("warning", f"the cluster has {up} up, so it cannot safely lose one")
        timeout_ms = self.group_timeout_seconds * 1000
        least, most = (
            int(settings.get(f"group.{bound}.session.timeout.ms", timeout_ms))
            for bound in ("min", "max")
        )
        if not least <= timeout_ms <= most:
            allowed = f"{least / 1000:g} to {most / 1000:g} s"
            yield Finding("problem", f"the brokers allow a --group-timeout of {allowed}")
        if not any(faults):
            yield Finding("ok", f"logged in to {some_of(advertised)}")

    async def _rights(self) -> AsyncIterator[Finding]:
        async with open_admin(self.connection) as admin:
            missing = await missing_rights(admin, self.topics)
        if missing is None:
            yield Finding(
                "warning", "the brokers do not say what we may do; see docs/operator/security.md"
            )
        elif not missing:
            yield Finding("ok", "this login may read and write all that a worker does")
        for right in missing or ():
            yield Finding("problem", f"a worker needs {right}")

    async def _cluster(self) -> AsyncIterator[Finding]:
        clock = Clock(self.grace)
        async with open_admin(self.connection) as admin:
            await clock.read(admin, self.topics.prefix)
        if clock.reading is None:
            yield Finding("warning", "Kafka does not tell us its time, so no clock can be checked")
        elif problem := clock.problem():
            yield Finding("problem", problem)
        else:
            yield Finding("ok", "transactions work, and this machine's clock agrees with Kafka's")

    async def _topics(self) -> AsyncIterator[Finding]:
        topics, replication = self.topics, self.replication
        async with open_admin(self.connection) as admin:
            states = await topic_states(admin, [topics.ticks, *topics.own])
            findings = list(check_topics(topics, states, replication, len(await admin.brokers())))
            counts = {name: state.partitions for name, state in states.items()}
            missing = {name: needed for name, needed in topics.own.items() if name not in states}
            for name, needed in missing.items():
                wanted = partitions_wanted(topics, name, counts, self.partitions)
                try:
                    await create_topic(admin, name, wanted, needed, replication, is_trial=True)
                except BrokerError as error:
                    findings.append(Finding("problem", str(error)))
        to_create = f", and a worker can create the other {len(missing)}" if missing else ""
        sound = f"{counted(len(states), 'topic')} found with sound settings{to_create}"
        for finding in findings or [Finding("ok", sound)]:
            yield finding

    async def _contracts(self) -> AsyncIterator[Finding]:
        async with open_reader(self.connection) as reader:
            has_run = await reader.has_topic(self.topics.status)
        changes = await check_terms(self.connection, self.topics, self.terms) if has_run else []
        defined = counted(len(self.terms.contracts), "contract")
        if not self.terms.has_contracts_file:
            yield Finding("warning", "these are the built-in example contracts; see --contracts")
        for finding in changes or [Finding("ok", f"{defined}: {some_of(self.terms.contracts)}")]:
            yield finding

    async def _feed(self) -> AsyncIterator[Finding]:
        sample, decoder = FeedSample(), TickDecoder(self.mapping)
        async with open_reader(self.connection) as reader:
            partitions = await reader.partitions(self.topics.ticks)
            firsts, ends = await reader.beginnings(partitions), await reader.ends(partitions)
            starts = {p: max(firsts[p], ends[p] - self.sample_size) for p in partitions}
            async for run in reader.read(starts, ends):
                batch = await run.decode(place_of(run.partition), decoder)
                written_ms = {record.offset: record.timestamp for record in run.records}
                sample.add(run.partition.partition, batch, written_ms)
            async for finding in self._open_transactions(reader):
                yield finding
        if not sample.messages:
            yield Finding("warning", f"{self.topics.ticks} has no message to check yet")
        elif advice := decoder.advice(1):
            yield Finding("problem", advice)
        else:
            is_scale_known = self.mapping.price_scale is not None
            for finding in sample.findings(self.terms.contracts, self.grace, is_scale_known):
                yield finding

    async def _open_transactions(self, reader: Reader) -> AsyncIterator[Finding]:
        partitions = await reader.partitions(self.topics.ticks)
        async with open_probe(self.connection) as probe:
            written = await probe.ends(partitions)
        before = await reader.ends(partitions)
        if blocked := [p for p in partitions if before[p] < written[p]]:
            await asyncio.sleep(_OPEN_TRANSACTION_SECONDS)
            for partition, end in (await reader.ends(blocked)).items():
                if end == before[partition]:
                    yield Finding(
                        "warning",
                        f"{place_of(partition, end)}: a transaction has been open for at least "
                        f"{_OPEN_TRANSACTION_SECONDS} s, and no later tick is read until it ends",
                    )
