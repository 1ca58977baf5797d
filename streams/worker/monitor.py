"""Keeps asking Kafka about the input partitions that the worker owns."""

import asyncio
import time
from collections.abc import Collection
from typing import NamedTuple

from aiokafka import TopicPartition

from streams.kafka.client.probing import PartitionState, Probe
from streams.kafka.client.reading import place_of
from streams.worker.vitals import Progress, Vitals

_SECONDS_BETWEEN = 1.5
# With no answer for longer than this, we cannot say what happened in between.
_MAX_UNSEEN_SECONDS = 6
# Kafka's producers wait up to 10 s before they try a broker again.
_REDELIVERY_SECONDS = 20
_LONG_TRANSACTION_SECONDS = 10


class Sample(NamedTuple):
    """A partition's state just after `asked_at`. The times are on the monotonic clock."""

    state: PartitionState
    asked_at: float
    answered_at: float
    # It has been seen to take writes without a break since then. None if it does not now.
    writable_since: float | None
    was_unwritable: bool
    committed_end_since: float


class Monitor:
    """It runs beside the tasks, so a broker that does not answer never holds them up."""

    def __init__(self, probe: Probe, vitals: Vitals) -> None:
        self._probe = probe
        self._vitals = vitals
        self.samples: dict[TopicPartition, Sample] = {}

    async def keep_sampling(self) -> None:
        while True:
            if owned := list(self._vitals.partitions):
                await self._sample(owned)
            await asyncio.sleep(_SECONDS_BETWEEN)

    async def sample_now(self, partition: TopicPartition) -> Sample:
        await self._sample([partition])
        return self.samples[partition]

    async def _sample(self, partitions: Collection[TopicPartition]) -> None:
        asked_at = time.monotonic()
        for partition, state in (await self._probe.states(partitions)).items():
            last = self.samples.get(partition)
            if last and last.asked_at > asked_at and not state.write_problem:
                continue  # overtaken by a later question
            self.samples[partition] = sample = _follow(last, state, asked_at)
            if progress := self._vitals.partitions.get(partition):
                _report(partition, sample, progress)

    def has_been_writable(self, partition: TopicPartition, seconds: float) -> bool:
        """Whether a feed has had that long to deliver. After an outage it gets longer."""
        sample = self.samples.get(partition)
        if sample is None or sample.writable_since is None:
            return False
        needed = max(seconds, _REDELIVERY_SECONDS) if sample.was_unwritable else seconds
        return sample.answered_at - sample.writable_since >= needed


def _follow(last: Sample | None, state: PartitionState, asked_at: float) -> Sample:
    now = time.monotonic()
    writable_since, was_unwritable, committed_end_since = now, False, now
    if last:
        if last.writable_since is None:
            was_unwritable = True
        elif now - last.answered_at <= _MAX_UNSEEN_SECONDS:
            writable_since, was_unwritable = last.writable_since, last.was_unwritable
        if last.state.committed_end == state.committed_end != last.state.end:
            committed_end_since = last.committed_end_since
    since = None if state.write_problem else writable_since
    return Sample(state, asked_at, now, since, was_unwritable, committed_end_since)


def _report(partition: TopicPartition, sample: Sample, progress: Progress) -> None:
    state, place = sample.state, place_of(partition)
    problem = state.write_problem
    progress.set_wait("writes", problem and f"{place} cannot be written, as {problem}")
    if state.end is None or state.committed_end is None:
        return
    progress.end = state.end
    is_held_up = (
        state.committed_end < state.end
        and sample.answered_at - sample.committed_end_since > _LONG_TRANSACTION_SECONDS
    )
    sentence = (
        f"{place} has an open transaction at offset {state.committed_end}, and nothing after it "
        "can be read until its producer ends it or it times out"
    )
    progress.set_wait("transaction", sentence if is_held_up else None)
