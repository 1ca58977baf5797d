"""Puts a contract's day together from its summaries, which may come from several partitions."""

from collections.abc import Sequence
from datetime import date, datetime
from enum import Enum, auto
from typing import Any, NamedTuple

from rules.prices.price_range import span_of
from rules.prices.tick_times import EARLIEST
from streams.events.journal import Opened, Summary, TrackedPrices

Prices = dict[str, TrackedPrices]


class SummaryVerdict(Enum):
    FIRST = auto()  # it closes its session
    REVISED = auto()  # it changes what is known of the last session
    STRAY = auto()  # ticks from a second partition, which are left out
    REPEAT = auto()  # says nothing new


class FeedDay(NamedTuple):
    """`parts` are the partitions that had prices. The `awaited` may have, and have not yet said."""

    parts: dict[int, Prices]
    awaited: list[int]

    @property
    def prices(self) -> Prices:
        parts = self.parts.values()
        keys = dict.fromkeys(key for part in parts for key in part)
        return {key: _joined([part[key] for part in parts if key in part]) for key in keys}


class FeedPartitions:
    """Follows a contract's feed. `home` is the tick partition that had the latest prices."""

    def __init__(self) -> None:
        self.closed_through: date | None = None
        self.home: int | None = None
        self.opened_by: dict[date, list[int]] = {}
        self._doubted: int | None = None
        self._reported: dict[date, dict[int, Prices]] = {}  # from the last closed session on
        self._expected: list[int] = []  # the partitions that may have ticks of that session

    def is_closed(self, day: date) -> bool:
        return self.closed_through is not None and day <= self.closed_through

    @property
    def last_day(self) -> FeedDay:
        """The same prices in two partitions are one feed that was read twice."""
        reported = self._reported.get(self.closed_through or date.min, {})
        parts: dict[int, Prices] = {}
        for partition, prices in reported.items():
            if prices and prices not in parts.values():
                parts[partition] = prices
        return FeedDay(parts, [other for other in self._expected if other not in reported])

    def note(self, opened: Opened) -> None:
        if not self.is_closed(opened.session_date):
            partitions = self.opened_by.setdefault(opened.session_date, [])
            if opened.partition not in partitions:
                partitions.append(opened.partition)

    def judge(self, summary: Summary) -> SummaryVerdict:
        day, partition = summary.session_date, summary.partition
        is_away = self.home not in (None, partition)
        if self.is_closed(day):
            return self._judge_again(summary, is_away=is_away)
        reported = self._reported.setdefault(day, {})
        reported[partition] = summary.prices
        expected = set(self.opened_by.get(day, ())) - reported.keys()
        if not summary.prices and (is_away or expected):
            return SummaryVerdict.REPEAT
        # One stray tick of a later day must not close the days before it. A second summary in a
        # row from that partition shows that the symbol has moved there.
        skips_days = summary.previous_session != self.closed_through
        if is_away and skips_days and self._doubted != partition:
            self._doubted = partition
            return SummaryVerdict.STRAY
        if summary.may_be_part and self.home is not None:
            expected.add(self.home)
        self.closed_through, self._doubted, self._expected = day, None, sorted(expected)
        self.opened_by = {later: by for later, by in self.opened_by.items() if later > day}
        self._reported = {later: by for later, by in self._reported.items() if later >= day}
        self._move_home(partition)
        return SummaryVerdict.FIRST

    def snapshot(self) -> dict[str, Any]:
        return {
            "closed_through": self.closed_through and self.closed_through.isoformat(),
            "home": self.home,
            "opened_by": {day.isoformat(): by for day, by in self.opened_by.items()},
            "doubted": self._doubted,
            "expected": self._expected,
            "reported": [
                [day.isoformat(), partition, {key: prices[key].document() for key in prices}]
                for day, reported in self._reported.items()
                for partition, prices in reported.items()
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        closed_through = saved["closed_through"]
        self.closed_through = date.fromisoformat(closed_through) if closed_through else None
        self.home, self._doubted = saved["home"], saved["doubted"]
        self.opened_by = {date.fromisoformat(day): by for day, by in saved["opened_by"].items()}
        self._expected = saved.get("expected", [])
        for day, partition, prices in saved.get("reported", ()):
            restored = {key: TrackedPrices.model_validate(prices[key]) for key in prices}
            self._reported.setdefault(date.fromisoformat(day), {})[partition] = restored

    def _judge_again(self, summary: Summary, *, is_away: bool) -> SummaryVerdict:
        day, before = summary.session_date, self.last_day
        if day != self.closed_through or (is_away and day not in self._reported):
            return SummaryVerdict.STRAY if summary.prices and is_away else SummaryVerdict.REPEAT
        if summary.revision or is_away:
            self._reported.setdefault(day, {})[summary.partition] = summary.prices
            self._move_home(self.home)
        return SummaryVerdict.REPEAT if self.last_day == before else SummaryVerdict.REVISED

    def _move_home(self, default: int | None) -> None:
        parts = self.last_day.parts
        latest = {partition: max(map(_time_of, parts[partition].values())) for partition in parts}
        self.home = max(latest, key=latest.__getitem__, default=default)


def _time_of(prices: TrackedPrices) -> datetime:
    return prices.reference_at or EARLIEST


def _joined(parts: Sequence[TrackedPrices]) -> TrackedPrices:
    if len(parts) == 1:
        return parts[0]
    parts = sorted(parts, key=_time_of)
    is_in_doubt = any(part.unconfirmed for part in parts)
    return parts[-1].model_copy(
        update={
            "high": max(part.high for part in parts),
            "low": min(part.low for part in parts),
            "unconfirmed": _joined([p.unconfirmed or p for p in parts]) if is_in_doubt else None,
            "outliers": span_of(*(price for part in parts for price in part.outliers or ())),
        }
    )
