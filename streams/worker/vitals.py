"""What a worker counts about itself, and whether that makes it healthy and ready."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from aiokafka import TopicPartition

log = logging.getLogger("strikeline")


@dataclass
class _Waiting:
    # What it waits for that a restart would not mend: a sentence for each kind of cause.
    waits: dict[str, str] = field(default_factory=dict, kw_only=True)

    def set_wait(self, kind: str, sentence: str | None) -> None:
        """None ends the wait. Only its start and its end are logged."""
        if sentence:
            if kind not in self.waits:
                log.warning("%s", sentence)
            self.waits[kind] = sentence
        elif ended := self.waits.pop(kind, None):
            log.info("No longer so: %s", ended)


@dataclass
class Progress(_Waiting):
    """One owned input partition. Its times are on the monotonic clock."""

    is_recovered: bool = False
    position: int = 0
    end: int = 0  # the latest end offset that the broker gave
    # When it last read something, or learned from the broker that there is nothing to read.
    stepped_at: float = field(default_factory=time.monotonic)
    # Since when it has had to be recovered again and again, with work left undone.
    failing_since: float | None = None

    @property
    def lag(self) -> int:
        return max(self.end - self.position, 0)


@dataclass
class Vitals(_Waiting):
    """Counts are since this process started. Its own waits make the worker unfit for partitions."""

    ticks: int = 0
    ignored: Counter[str] = field(default_factory=Counter)  # by cause
    rejects: Counter[str] = field(default_factory=Counter)  # by reason, `late` among them
    series_listed: Counter[str] = field(default_factory=Counter)  # by reason
    sessions_closed: Counter[str] = field(default_factory=Counter)  # by status
    feed_advice: str | None = None  # given if the first messages held no tick
    recoveries: int = 0
    fenced: int = 0
    partitions: dict[TopicPartition, Progress] = field(default_factory=dict)
    # On the monotonic clock; None once the group has settled and the snapshots are read.
    rebalancing_since: float | None = field(default_factory=time.monotonic)
    # Called with the seconds from a summary's reaching the journal to its events' commit.
    on_close_published: Callable[[float], None] = lambda seconds: None

    @property
    def is_ready(self) -> bool:
        return self.why_not_ready() is None

    def why_not_ready(self) -> str | None:
        owned = self.partitions.values()
        is_recovered = self.rebalancing_since is None and all(p.is_recovered for p in owned)
        causes = [*self.waits.values(), None if is_recovered else "recovering"]
        causes += (sentence for progress in owned for sentence in progress.waits.values())
        return next(filter(None, causes), None)

    def why_not_healthy(self, stall_limit: float) -> str | None:
        stalled = self.stalled_seconds()
        return f"stalled for {stalled:.0f} s" if stalled > stall_limit else None

    def excuse(self, seconds: float) -> None:
        """One partition's work took this long. The others waited their turn, which is no stall."""
        for progress in self.partitions.values():
            progress.stepped_at = min(progress.stepped_at + seconds, time.monotonic())

    def stalled_seconds(self) -> float:
        """How long the slowest part has gone without a step."""
        now = time.monotonic()
        moments = [self.rebalancing_since]
        for progress in self.partitions.values():
            moments += [progress.stepped_at, progress.failing_since]
        return now - min(filter(None, moments), default=now)
