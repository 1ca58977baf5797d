"""What is wrong with a topic's replicas and settings, for a starting worker and for doctor."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rules.errors import InputError
from streams.events.journal import MAX_RECORD_BYTES

log = logging.getLogger("strikeline")

DAY_MS = 86_400_000
KEPT_FOR_GOOD = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
MIN_IN_SYNC = "min.insync.replicas"
USUAL_REPLICAS = 3

_FEWEST_TICK_BYTES = 1024**3


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]
    text: str


def require_no_problem(findings: Sequence[Finding]) -> None:
    """A worker does not start with a problem. It logs each warning, and goes on."""
    for level, text in findings:
        if level == "problem":
            raise InputError(text)
    for _, text in findings:
        log.warning("%s", text[0].upper() + text[1:])


class TopicState(NamedTuple):
    """`replicas` is the fewest that a partition has. `settings` is empty if we may not see them."""

    name: str
    partitions: int
    replicas: int
    settings: Mapping[str, str]

    def number(self, setting: str) -> int | None:
        """None for a setting that is hidden, or that says there is no limit."""
        value = self.settings.get(setting, "")
        return int(value) if value.isdecimal() else None


@dataclass(frozen=True)
class Replication:
    """What the operator asked for. With None, we do as well as the cluster allows."""

    factor: int | None = None
    min_in_sync: int | None = None

    def __post_init__(self) -> None:
        if self.factor and self.min_in_sync and self.min_in_sync > self.factor:
            raise InputError(
                f"--min-insync-replicas {self.min_in_sync} is more than "
                f"--replication-factor {self.factor}"
            )

    def factors(self) -> list[int]:
        """Those to try, best first. Kafka places replicas on a broker that is down, too."""
        fewest = self.min_in_sync or 1
        return [self.factor] if self.factor else [*range(USUAL_REPLICAS, fewest, -1), fewest]


def usual_min_in_sync(replicas: int) -> int:
    """Enough to lose no write with a broker, and few enough to go on without it."""
    return 2 if replicas >= USUAL_REPLICAS else 1


def check_replication(topic: TopicState, asked: Replication, brokers: int) -> Iterator[Finding]:
    """To fall short of what was asked for is a problem. To fall short of our default is not."""
    factor = asked.factor or min(USUAL_REPLICAS, brokers)
    if topic.replicas < factor:
        yield Finding(
            "problem" if asked.factor else "warning",
            f"topic {topic.name} has a replication factor of {topic.replicas}, not {factor}; "
            "add replicas with kafka-reassign-partitions",
        )
    wanted = asked.min_in_sync or usual_min_in_sync(max(factor, topic.replicas))
    if (in_sync := topic.number(MIN_IN_SYNC)) and in_sync < wanted:
        yield Finding(
            "problem" if asked.min_in_sync else "warning",
            f"topic {topic.name} has {MIN_IN_SYNC}={in_sync}, so a write could be lost with a "
            f"broker; set {MIN_IN_SYNC}={wanted}",
        )


def check_settings(topic: TopicState, needed: Mapping[str, str]) -> Iterator[Finding]:
    """One of our own topics. Only those kept for good cannot be rebuilt from the others."""
    if not topic.settings:
        yield Finding("warning", _hidden(topic))
    is_kept = needed == KEPT_FOR_GOOD
    for key, wanted in needed.items():
        if (actual := topic.settings.get(key, wanted)) == wanted:
            continue
        has, mend = f"topic {topic.name} has {key}={actual}", f"set {key}={wanted}"
        if is_kept:
            yield Finding("problem", f"{has}, so it would lose records; {mend}")
        elif key == "cleanup.policy":
            yield Finding("warning", f"{has}, so it may lose records that are wanted; {mend}")
    if is_kept:
        yield from _check_elections(topic)
    if (limit := topic.number("max.message.bytes")) and limit < MAX_RECORD_BYTES:
        yield Finding(
            "warning",
            f"topic {topic.name} has max.message.bytes={limit}, so it may refuse our writes; "
            "set max.message.bytes=1048588",
        )


def check_tick_settings(topic: TopicState) -> Iterator[Finding]:
    """The topic is someone else's, and a close that lacks ticks is held, so these only warn."""
    if not topic.settings:
        yield Finding("warning", _hidden(topic))
    has, policy = f"the tick topic {topic.name} has", topic.settings.get("cleanup.policy", "delete")
    if "compact" in policy and (topic.number("min.compaction.lag.ms") or 0) < DAY_MS:
        yield Finding(
            "warning",
            f"{has} cleanup.policy={policy}, so a day's high and low can be removed before they "
            f"are read; set cleanup.policy=delete, or min.compaction.lag.ms={DAY_MS} or more",
        )
    for setting, fewest in (("retention.ms", DAY_MS), ("retention.bytes", _FEWEST_TICK_BYTES)):
        if "delete" in policy and (limit := topic.number(setting)) is not None and limit < fewest:
            yield Finding(
                "warning",
                f"{has} {setting}={limit}, so ticks can age out during a short outage; "
                "keep at least a day of them",
            )
    yield from _check_elections(topic)


def _check_elections(topic: TopicState) -> Iterator[Finding]:
    if topic.settings.get("unclean.leader.election.enable") == "true":
        yield Finding(
            "warning",
            f"topic {topic.name} has unclean.leader.election.enable=true, so a failover can cut "
            "records off its end; set it to false",
        )


def _hidden(topic: TopicState) -> str:
    return f"the settings of topic {topic.name} cannot be checked; grant DescribeConfigs on it"
