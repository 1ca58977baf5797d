"""One underlying's sessions, under one product's hours and guards."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, TypeVar, cast

import msgspec

from rules.prices import session_ends
from rules.prices.guards import is_near, is_true_bar, is_wide_quote, looks_fixed_point
from rules.prices.price_guard import GuardState, Report
from rules.prices.price_range import Print
from rules.prices.references import SPOT, is_month_in_reach
from rules.prices.tick_times import (
    EARLIEST,
    JUST_AFTER,
    LATEST,
    day_and_time,
    first_session,
    openings,
)
from rules.rulebook.hours import Session
from rules.rulebook.terms import Terms
from rules.values.decimals import plain
from streams.events.journal import (
    Extremes,
    GuardMemory,
    Opened,
    PricesSoFar,
    PricesTooLate,
    Summary,
    TicksLost,
    Tracked,
)
from streams.ticks.batch import Bar, Tick
from streams.tracking.closed_session import ClosedSession
from streams.tracking.extremes import ExtremesFilter
from streams.tracking.older_formats import upgraded_snapshot
from streams.tracking.session_prices import SessionGuards, tracked_prices

COUNTED = "counted"
COUNTED_LATE = "counted_late"
LATE = "late"
WIDE_QUOTE = "wide_quote"
UNTIMELY = frozenset(("no_policy", "before_range", "after_range", "closed_day", "out_of_hours"))

_Kind = TypeVar("_Kind", bound=Tracked)


@dataclass
class TrackerSettings:
    partition: int
    grace: timedelta
    first_day: date
    last_day: date
    is_scale_known: bool
    backlog_end: int = -1


class SessionTracker:
    """`session` is the first one that is not closed, or None until a tick has counted."""

    guards: SessionGuards  # once there is a session

    def __init__(
        self,
        underlying: str,
        contracts: Mapping[str, Terms],
        settings: TrackerSettings,
        write: Callable[[Tracked], None],
        report: Report,
    ) -> None:
        self.underlying = underlying
        self.terms = next(iter(contracts.values()))
        self._contracts = contracts
        self._settings = settings
        self._write = write
        self._report = report
        self._first_session = first_session(self.terms)
        self._last_day = min(settings.last_day, self.terms.calendar.last_session)
        self.session: Session | None = None
        self.due_at = LATEST
        self.has_ticks = False
        self._starts_late = False
        self._is_live = False  # a tick has been read in its own time, so the feed is not history
        self.extremes = ExtremesFilter(contracts.values())
        self._memory: dict[str, GuardMemory] = {}
        self._closed: ClosedSession | None = None
        self._resume_offset = 0  # earlier ticks are in summaries that are already published
        self.is_in_gap = False
        self._incomplete_before = EARLIEST

    def take(self, tick: Tick, now: datetime | None = None) -> str:
        """Returns COUNTED, COUNTED_LATE, LATE, WIDE_QUOTE, or why the tick is ignored."""
        if tick.place < self._resume_offset:
            return "already_closed"
        is_daily = not isinstance(tick.at, datetime)
        is_bar = is_daily or bool(tick.bar and is_true_bar(tick.price, *tick.bar[1:]))
        day, at = day_and_time(self.terms, tick.at, is_bar, self.session)
        if day < self._settings.first_day:
            return "before_range"
        if day < self._first_session:
            return "no_policy"
        if day > self.terms.calendar.last_session:
            return "beyond_calendar"
        if self.is_in_gap:
            self.is_in_gap, self._incomplete_before = False, at
        while (
            self.session
            and self.session.day <= self._last_day
            and session_ends.is_ended_by_tick(self.terms, self.session, self.due_at, day, at)
        ):
            self.close(tick.place, now)
        if day > self._last_day:
            return "after_range"
        session = self.session
        if session is None or session.day != day:
            if not self.terms.calendar.is_business_day(day):
                return "closed_day"
            session = self.terms.session(day)
        if not (is_daily or session.is_trading(at)):
            return "out_of_hours"
        if tick.month and not is_month_in_reach(day, tick.month):
            return "distant_month"
        price = Print(at, tick.price, tick.source, tick.place)
        if tick.quote and is_wide_quote(*tick.quote, tick.price, self.terms.guards):
            bid, ask = map(plain, tick.quote)
            self._report(price, WIDE_QUOTE, f"the quote of {bid} to {ask} is too wide")
            return WIDE_QUOTE
        if now and not self._is_live:
            self._is_live = session_ends.is_read_live(at, now)
        key, bar = tick.month or SPOT, (tick.bar or Bar()) if is_bar else None
        if self.session and day < self.session.day:
            return self._take_late(day, key, price, bar, now)
        if not self.has_ticks:
            self.settle_late_prices(tick.place, now)
            if self.session is None:
                self._start(day)
            self.has_ticks = True
            self._starts_late = not is_daily and session_ends.starts_late(session, at)
            self._record(Opened, session_date=day)
        guard = self.guards[key]
        before = guard.findings.accepted
        guard.offer(price, bar)
        after = None if is_daily else guard.findings.accepted
        if after and not (before and is_near(after.last, before.last, self.terms.guards)):
            self._record(PricesSoFar, session_date=day, prices={key: tracked_prices(after)})
        if key == SPOT:
            self.write_extremes(at)
        return COUNTED

    def ignores_until(self, at: datetime) -> datetime:
        """After a tick that was ignored for its time, those before this moment fare the same."""
        if not EARLIEST < at < LATEST:
            return at
        changes = [self.due_at, *openings(self.terms, self.terms.day_of(at))]
        return min(change for change in changes if change >= at) - JUST_AFTER  # for a bar

    def is_in_session(self, at: datetime) -> bool:
        return self.session is not None and self.session.opens <= at < self.session.closes

    def is_due(self, now: datetime) -> bool:
        """Whether the wall clock may close the session, if its feed is silent."""
        if self.session is None or now <= self.due_at:
            return False
        if self.has_ticks or self._is_live:
            return True
        return session_ends.is_overdue_without_ticks(
            self.terms, self.session.day, self._due_on, now
        )

    def write_extremes(self, at: datetime) -> None:
        """If they have passed a price at which there could be a strike."""
        guard = self.guards[SPOT]
        prices, day = guard.findings.accepted, guard.session.day
        if prices and self.extremes.passes(prices, day):
            at = at.astimezone(UTC)
            self._record(Extremes, session_date=day, high=prices.high, low=prices.low, at=at)

    def close(self, next_offset: int, now: datetime | None = None) -> None:
        self.settle_late_prices(next_offset, now)
        session, calendar, lost_until = self.session, self.terms.calendar, self._incomplete_before
        assert session is not None
        following = self.terms.session(calendar.after(session.day))
        summary = self._record(
            Summary,
            session_date=session.day,
            previous_session=calendar.before(session.day),
            underlying=self.underlying,
            product=self.terms.product_name,
            next_offset=next_offset,
            may_be_part=self._starts_late and next_offset <= self._settings.backlog_end,
            incomplete=self._is_incomplete,
            incomplete_before=lost_until.astimezone(UTC) if following.opens < lost_until else None,
            **self._summed_up(self.guards, session.day),
        )
        self._follow(summary)

    def has_late_prices_due(self, now: datetime) -> bool:
        """They wait until no more come, so that a flood of them closes the session again once."""
        closed = self._closed
        if closed is None or closed.quiet_at is None:
            return False
        return now >= closed.quiet_at or (closed.is_counting and not self._is_before_open(now))

    def settle_late_prices(self, next_offset: int, now: datetime | None = None) -> None:
        """Tell the journal what they have changed, if anything."""
        closed = self._closed
        if closed is None or closed.quiet_at is None:
            return
        closed.quiet_at, summary = None, closed.summary
        fields = self._summed_up(closed.guards, summary.session_date)
        if fields["prices"] == closed.prices:
            return
        if closed.is_counting and self._is_before_open(now and now - session_ends.REVISED_WITHIN):
            fields |= {"next_offset": next_offset, "revision": summary.revision + 1}
            self._follow(self._record(Summary, **dict(summary) | fields))
        else:
            closed.prices = fields["prices"]
            self._record(PricesTooLate, session_date=summary.session_date, prices=closed.prices)

    def adopt(self, record: Tracked) -> None:
        """Carry on from a record that was published after the last snapshot."""
        closed = self._closed
        match record:
            case Opened() if self.session is None:  # its ticks may no longer be there to be read
                self._start(self.terms.calendar.on_or_after(record.session_date))
            case PricesTooLate() if closed and closed.summary.session_date == record.session_date:
                closed.prices = record.prices
            case Summary() if self._is_news(record):
                self._follow(record)
                self._resume_offset = record.next_offset
                self._incomplete_before = record.incomplete_before or EARLIEST

    def lose(self, first_offset: int, next_offset: int, *, is_told_once: bool = False) -> None:
        """Every session from the open one to that of the next tick may lack ticks."""
        first_offset = max(first_offset, self._resume_offset)
        if self.session and first_offset < next_offset:
            if not (is_told_once and self._is_incomplete):
                self._record(TicksLost, first_offset=first_offset, next_offset=next_offset)
            self.is_in_gap = self.has_ticks = True

    @property
    def _is_incomplete(self) -> bool:
        assert self.session is not None
        return self.is_in_gap or self.session.opens < self._incomplete_before

    def _is_before_open(self, now: datetime | None) -> bool:
        assert self.session is not None
        return session_ends.is_before_open(self.session, self.has_ticks, now)

    def _is_news(self, summary: Summary) -> bool:
        if self._closed and self._closed.summary.session_date == summary.session_date:
            return summary.revision > self._closed.summary.revision
        return self.session is None or summary.session_date >= self.session.day

    def _take_late(
        self, day: date, key: str, price: Print, bar: Bar | None, now: datetime | None
    ) -> str:
        counts = self._is_before_open(now)
        if self._closed and self._closed.is_counting and not counts:
            self.settle_late_prices(price.place, now)
        closed = self._closed
        if closed is None or closed.summary.session_date != day:
            return LATE
        closed.is_counting = counts
        closed.offer(key, price, bar, now + self._settings.grace if now else EARLIEST)
        return COUNTED_LATE if counts else LATE

    def _summed_up(self, guards: SessionGuards, day: date) -> dict[str, Any]:
        """The fields of a summary that its ticks decide."""
        prices, memory = guards.close()
        extremes = [price for found in prices.values() for price in (found.low, found.high)]
        return {
            "prices": prices,
            "memory": {k: memory[k] for k in memory if k == SPOT or is_month_in_reach(day, k)},
            "guards": {key: state.shortened() for key, state in guards.states().items()},
            "looks_fixed_point": not self._settings.is_scale_known and looks_fixed_point(extremes),
        }

    def _follow(self, summary: Summary) -> None:
        self._closed = ClosedSession(summary, self.terms, self._report)
        self._memory, self.is_in_gap = summary.memory, False
        self._start(self.terms.calendar.after(summary.session_date))

    def _start(self, day: date) -> None:
        self.session = self.terms.session(day)
        self.due_at = self._due_on(day)
        self.guards = SessionGuards(self.terms.guards, self.session, self._memory, self._report)
        self.has_ticks, self._starts_late, self.extremes.written = False, False, None

    def _due_on(self, day: date) -> datetime:
        session, grace = self.terms.session(day), self._settings.grace
        return session_ends.due_at(session, self._contracts.values(), grace)

    def _record(self, kind: type[_Kind], **fields: Any) -> _Kind:
        """Writes it for each contract."""
        for name in self._contracts:
            fields |= {"contract": name, "partition": self._settings.partition}
            self._write(record := kind.model_construct(**fields))
        return cast(_Kind, record)

    def snapshot(self) -> dict[str, Any]:
        assert self.session is not None
        written = self.extremes.written
        return {
            "underlying": self.underlying,
            "product": self.terms.product_name,
            "session_date": self.session.day.isoformat(),
            "has_ticks": self.has_ticks,
            "starts_late": self._starts_late,
            "is_live": self._is_live,
            "resume_offset": self._resume_offset,
            "is_in_gap": self.is_in_gap,
            "incomplete_before": self._incomplete_before.isoformat(),
            "reported": written and list(map(plain, written)),
            "memory": {key: memory.document() for key, memory in self._memory.items()},
            "guards": msgspec.to_builtins(self.guards.states()),
            "closed": self._closed and self._closed.snapshot(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        saved = upgraded_snapshot(saved, self.terms)
        day = date.fromisoformat(saved["session_date"])
        self._resume_offset, self._is_live = saved["resume_offset"], saved["is_live"]
        self.is_in_gap = saved["is_in_gap"]
        self._incomplete_before = datetime.fromisoformat(saved["incomplete_before"])
        self._memory = {k: GuardMemory.model_validate(v) for k, v in saved["memory"].items()}
        if closed := saved["closed"]:
            summary = Summary.model_validate(closed["summary"])
            self._closed = ClosedSession(summary, self.terms, self._report)
            self._closed.restore(closed)
        self._start(self.terms.calendar.on_or_after(day))
        if self.terms.calendar.is_business_day(day):  # the rulebook may since have closed it
            self.has_ticks, self._starts_late = saved["has_ticks"], saved["starts_late"]
            self.guards.resume(msgspec.convert(saved["guards"], dict[str, GuardState]))
            if written := saved.get("reported"):
                self.extremes.written = (Decimal(written[0]), Decimal(written[1]))
