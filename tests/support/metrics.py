"""The metrics that a worker serves, read from its own answer."""

import re
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from aiokafka import TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics
from streams.web.contract_status import ContractStatus
from streams.web.following import Follower
from streams.web.metrics import Metrics
from streams.worker.vitals import Progress, Vitals


class Metric(NamedTuple):
    name: str
    kind: str
    labels: tuple[str, ...]
    meaning: str


@cache
def catalogue():
    """The worker is given one of everything, so that each metric has a sample with its labels."""
    vitals, now = Vitals(), datetime.now(UTC)
    vitals.ignored["out_of_hours"] = 1
    vitals.partitions[TopicPartition("ticks", 0)] = Progress(is_recovered=True)
    figures = {"feed_age_seconds": 1, "silence_seconds": 1, "breach_distance": 1, "close_due": now}
    row = ContractStatus("X", "index", "X", last_close={"ended": now, "status": "ok"}, **figures)
    text = b"".join(
        Metrics(Follower(Connection("unused:1"), Topics(), vitals)).parts([row])
    ).decode()
    names = re.findall(r"^# TYPE (\w+)", text, re.MULTILINE)
    return [
        Metric(name, family.type, tuple(family.samples[-1].labels), family.documentation)
        for name, family in zip(names, text_string_to_metric_families(text), strict=True)
        if name.startswith("strikeline_")
    ]
