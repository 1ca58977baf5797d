"""One underlying's sessions, under one product's hours and guards."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import msgspec

from rules.prices import session_ends
from rules.prices.guards import is_near, is_true_bar, is_wide_quote
from rules.prices.price_guard import GuardState
from rules.prices.price_range import Print
from rules.prices.references import SPOT, is_month_in_reach
from rules.prices.tick_times import (
    EARLIEST,
    JUST_AFTER,
    LATEST,
    day_and_time,
    first_session,
    next_opening,
)
from rules.rulebook.hours import Session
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
from streams.tracking.recorder import Recorder
from streams.tracking.session_guards import SessionGuards, tracked_prices

COUNTED = "counted"
COUNTED_LATE = "counted_late"
LATE = "late"
WIDE_QUOTE = "wide_quote"
UNTIMELY = frozenset(("no_policy", "before_range", "after_range", "closed_day", "out_of_hours"))


class SessionTracker:
    """`session` is the first one that is not closed, or None until a tick has counted."""

    guards: SessionGuards  # once there is a session

    def __init__(self, underlying: str, recorder: Recorder) -> None:
        self.underlying = underlying
        self.terms = recorder.terms
        self._recorder = recorder
        self._settings = recorder.settings
        self._first_session = first_session(self.terms)
        self._last_day = min(self._settings.last_day, self.terms.calendar.last_session)
        self.session: Session | None = None
        self.closed: ClosedSession | None = None
        self.due_at = LATEST
        self.has_ticks = False
        self.extremes = ExtremesFilter(recorder.contracts.values())
        self._may_be_part = False
        self._is_live = False  # a tick has been read in its own time, so the feed is not history
        self._older_memory: dict[str, GuardMemory] = {}  # from a snapshot that had no summary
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
            self._recorder.report(price, WIDE_QUOTE, f"the quote of {bid} to {ask} is too wide")
            return WIDE_QUOTE
        if now and not self._is_live:
            self._is_live = session_ends.is_read_live(at, now)
        key, bar = tick.month or SPOT, (tick.bar or Bar()) if is_bar else None
        if self.session and day < self.session.day:
            closed = self.closed
            counts = closed and closed.day == day and closed.take(key, price, bar, now)
            return COUNTED_LATE if counts else LATE
        if not self.has_ticks:
            self._open(day, tick.place, now)
            is_backlog = tick.place < self._settings.backlog_end and not is_daily
            self._may_be_part = is_backlog and session_ends.starts_late(session, at)
        guard = self.guards[key]
        before = guard.findings.accepted
        guard.offer(price, bar)
        after = None if is_daily else guard.findings.accepted
        if after and not (before and is_near(after.last, before.last, self.terms.guards)):
            self._recorder.write(PricesSoFar, session_date=day, prices={key: tracked_prices(after)})
        if key == SPOT:
            self.write_extremes(at)
        return COUNTED

    def ignores_until(self, at: datetime) -> datetime:
        """After a tick that was ignored for its time, those before this moment fare the same."""
        if not EARLIEST < at < LATEST:
            return at
        due = self.due_at if self.due_at >= at else LATEST
        return min(due, next_opening(self.terms, at)) - JUST_AFTER  # for a bar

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
            self._recorder.write(
                Extremes, session_date=day, high=prices.high, low=prices.low, at=at
            )

    def close(self, next_offset: int, now: datetime | None = None) -> None:
        session, calendar, lost_until = self.session, self.terms.calendar, self._incomplete_before
        assert session is not None
        if self.closed:
            self.closed.settle(next_offset, now)
        if not self.has_ticks:
            self._start(session.day)  # from what late prices have left
        following = self.terms.session(calendar.after(session.day))
        summary = self._recorder.write(
            Summary,
            session_date=session.day,
            previous_session=calendar.before(session.day),
            underlying=self.underlying,
            product=self.terms.product_name,
            next_offset=next_offset,
            may_be_part=self._may_be_part and next_offset <= self._settings.backlog_end,
            incomplete=self._is_incomplete,
            incomplete_before=lost_until.astimezone(UTC) if following.opens < lost_until else None,
            **self.guards.summed_up(),
        )
        self._follow(summary)

    def adopt(self, record: Tracked) -> None:
        """Carry on from a record that was published after the last snapshot."""
        closed = self.closed
        match record:
            case Opened() if self.session is None:  # its ticks may no longer be there to be read
                self._start(self.terms.calendar.on_or_after(record.session_date))
            case PricesTooLate() if closed and closed.day == record.session_date:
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
                self._recorder.write(TicksLost, first_offset=first_offset, next_offset=next_offset)
            if not self.has_ticks:
                self._start(self.session.day, has_ticks=True)
            self.is_in_gap = True

    @property
    def _is_incomplete(self) -> bool:
        assert self.session is not None
        return self.is_in_gap or self.session.opens < self._incomplete_before

    def _is_news(self, summary: Summary) -> bool:
        if self.closed and self.closed.day == summary.session_date:
            return summary.revision > self.closed.summary.revision
        return self.session is None or summary.session_date >= self.session.day

    def _open(self, day: date, offset: int, now: datetime | None) -> None:
        """Late prices may have changed what the session starts from."""
        if self.closed:
            self.closed.settle(offset, now)
        self._start(day, has_ticks=True)
        self._recorder.write(Opened, session_date=day)

    def _follow(self, summary: Summary) -> None:
        self.closed = ClosedSession(summary, self._recorder)
        self._older_memory, self.is_in_gap = {}, False
        self._start(self.terms.calendar.after(summary.session_date))

    def _start(self, day: date, *, has_ticks: bool = False) -> None:
        memory = self.closed.summary.memory if self.closed else self._older_memory
        self.session, self.due_at = self.terms.session(day), self._due_on(day)
        self.guards = SessionGuards(self._recorder, self.session, memory, self._recorder.report)
        self.has_ticks, self._may_be_part, self.extremes.written = has_ticks, False, None
        if self.closed:
            self.closed.next_has_ticks = has_ticks

    def _due_on(self, day: date) -> datetime:
        contracts = self._recorder.contracts.values()
        return session_ends.due_at(self.terms.session(day), contracts, self._settings.grace)

    def snapshot(self) -> dict[str, Any]:
        assert self.session is not None
        written = self.extremes.written
        return {
            "underlying": self.underlying,
            "product": self.terms.product_name,
            "session_date": self.session.day.isoformat(),
            "has_ticks": self.has_ticks,
            "may_be_part": self._may_be_part,
            "is_live": self._is_live,
            "resume_offset": self._resume_offset,
            "is_in_gap": self.is_in_gap,
            "incomplete_before": self._incomplete_before.isoformat(),
            "reported": written and list(map(plain, written)),
            "memory": {key: memory.document() for key, memory in self._older_memory.items()},
            "guards": msgspec.to_builtins(self.guards.states()),
            "closed": self.closed and self.closed.snapshot(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        saved = upgraded_snapshot(saved, self.terms)
        day = date.fromisoformat(saved["session_date"])
        self._resume_offset, self._is_live = saved["resume_offset"], saved["is_live"]
        self.is_in_gap = saved["is_in_gap"]
        self._incomplete_before = datetime.fromisoformat(saved["incomplete_before"])
        self._older_memory = {k: GuardMemory.model_validate(v) for k, v in saved["memory"].items()}
        self.closed = saved["closed"] and ClosedSession.restored(saved["closed"], self._recorder)
        # The rulebook may since have made that day a closure.
        is_open = self.terms.calendar.is_business_day(day)
        self._start(self.terms.calendar.on_or_after(day), has_ticks=is_open and saved["has_ticks"])
        if is_open:
            self._may_be_part = saved["may_be_part"]
            self.guards.resume(msgspec.convert(saved["guards"], dict[str, GuardState]))
            if written := saved.get("reported"):
                self.extremes.written = (Decimal(written[0]), Decimal(written[1]))
