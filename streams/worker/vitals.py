"""What a worker counts about itself, for metrics and health checks."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from aiokafka import TopicPartition


@dataclass
class Progress:
    """One owned input partition. `end` is the latest end offset that the broker gave."""

    is_recovered: bool = False
    position: int = 0
    end: int = 0
    # When it last took a step with the broker in reach, on the monotonic clock.
    stepped_at: float = field(default_factory=time.monotonic)

    @property
    def lag(self) -> int:
        return max(self.end - self.position, 0)


@dataclass
class Vitals:
    """Counts are since this process started."""

    ticks: int = 0
    ignored: Counter[str] = field(default_factory=Counter)  # by cause
    rejects: Counter[str] = field(default_factory=Counter)  # by reason, `late` among them
    series_listed: Counter[str] = field(default_factory=Counter)  # by reason
    sessions_closed: Counter[str] = field(default_factory=Counter)  # by status
    recoveries: int = 0
    fenced: int = 0
    partitions: dict[TopicPartition, Progress] = field(default_factory=dict)
    # On the monotonic clock; None once the group has settled and the snapshots are read.
    rebalancing_since: float | None = field(default_factory=time.monotonic)
    # Called with the seconds from a summary's reaching the journal to its events' commit.
    on_close_published: Callable[[float], None] = lambda seconds: None

    @property
    def is_ready(self) -> bool:
        is_settled = self.rebalancing_since is None
        return is_settled and all(progress.is_recovered for progress in self.partitions.values())

    def stalled_seconds(self) -> float:
        """How long the slowest part has gone without a step."""
        now = time.monotonic()
        moments = [progress.stepped_at for progress in self.partitions.values()]
        return now - min([self.rebalancing_since or now, *moments])
