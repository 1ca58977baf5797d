"""Which of a contract's summaries stand, when its symbol may be in more than one partition."""

from datetime import date
from enum import Enum, auto
from typing import Any

from streams.events.journal import Opened, Summary


class SummaryVerdict(Enum):
    STANDS = auto()
    SPLIT = auto()  # it stands, but another partition had ticks of that day too
    STRAY = auto()  # ticks from a second partition, which are left out
    REVISED = auto()  # prices came for the last session after it had closed without any
    REPEAT = auto()  # says nothing new


class FeedPartitions:
    """Follows a contract's feed. `home` is the tick partition of the last summary that stood."""

    def __init__(self) -> None:
        self.closed_through: date | None = None
        self.home: int | None = None
        self.opened_by: dict[date, list[int]] = {}
        self.doubted: int | None = None

    def is_closed(self, day: date) -> bool:
        return self.closed_through is not None and day <= self.closed_through

    def note(self, opened: Opened) -> None:
        if not self.is_closed(opened.session_date):
            partitions = self.opened_by.setdefault(opened.session_date, [])
            if opened.partition not in partitions:
                partitions.append(opened.partition)

    def judge(self, summary: Summary) -> SummaryVerdict:
        day = summary.session_date
        is_away = self.home not in (None, summary.partition)
        is_shared = any(other != summary.partition for other in self.opened_by.get(day, ()))
        if summary.revision and day == self.closed_through and not is_away:
            return SummaryVerdict.REVISED
        if self.is_closed(day):
            return SummaryVerdict.STRAY if summary.prices and is_away else SummaryVerdict.REPEAT
        if not summary.prices and (is_away or is_shared):
            return SummaryVerdict.REPEAT
        # One stray tick of a later day must not close the days before it. A second summary in a
        # row from that partition shows that the symbol has moved there.
        skips_days = summary.previous_session != self.closed_through
        if is_away and skips_days and self.doubted != summary.partition:
            self.doubted = summary.partition
            return SummaryVerdict.STRAY
        self.closed_through, self.home, self.doubted = day, summary.partition, None
        self.opened_by = {later: by for later, by in self.opened_by.items() if later > day}
        return SummaryVerdict.SPLIT if is_shared else SummaryVerdict.STANDS

    def snapshot(self) -> dict[str, Any]:
        return {
            "closed_through": self.closed_through and self.closed_through.isoformat(),
            "home": self.home,
            "opened_by": {day.isoformat(): by for day, by in self.opened_by.items()},
            "doubted": self.doubted,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        closed_through = saved["closed_through"]
        self.closed_through = date.fromisoformat(closed_through) if closed_through else None
        self.home = saved["home"]
        self.opened_by = {date.fromisoformat(day): by for day, by in saved["opened_by"].items()}
        self.doubted = saved["doubted"]
