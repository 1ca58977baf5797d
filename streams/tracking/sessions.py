"""One underlying's sessions, under one product's hours and guards."""

from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from rules.prices import session_ends
from rules.prices.guards import is_true_bar, is_wide_quote
from rules.prices.price_guard import PriceGuard, Report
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
from streams.events.journal import Extremes, GuardMemory, Opened, Summary, TicksLost, Tracked
from streams.ticks.batch import Tick
from streams.tracking import saved_guards
from streams.tracking.extremes import ExtremesFilter

COUNTED = "counted"
LATE = "late"
WIDE_QUOTE = "wide_quote"
UNTIMELY = frozenset(("no_policy", "before_range", "after_range", "closed_day", "out_of_hours"))

_NO_MEMORY = GuardMemory.model_construct()


class TrackerSettings(NamedTuple):
    partition: int
    grace: timedelta
    first_day: date
    last_day: date


class SessionTracker:
    """`session` is the first one that is not closed, or None until a tick has counted."""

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
        self._is_live = False  # a tick has been read in its own time, so the feed is not history
        self.guards: dict[str, PriceGuard] = {}  # for the keys that have ticks in this session
        self.extremes = ExtremesFilter(contracts.values())
        self._memory: dict[str, GuardMemory] = {}
        # The last summary, if its session had no reference of its own and so may close again.
        self._revisable: Summary | None = None
        self._resume_offset = 0  # earlier ticks are in summaries that are already published
        self.is_in_gap = False
        self._incomplete_before = EARLIEST

    def take(self, tick: Tick, now: datetime | None = None) -> str:
        """Returns COUNTED, LATE, WIDE_QUOTE, or why the tick is ignored."""
        if tick.place < self._resume_offset:
            return "already_closed"
        bar = tick.bar
        is_bar = bool(bar and is_true_bar(tick.price, bar.high, bar.low))
        day, at = day_and_time(self.terms, tick.at, is_bar, self.session)
        if day < self._first_session:
            return "no_policy"
        if day < self._settings.first_day:
            return "before_range"
        if day > self.terms.calendar.last_session:
            return "beyond_calendar"
        if self.is_in_gap:
            self.is_in_gap, self._incomplete_before = False, at
        while (
            self.session
            and self.session.day <= self._last_day
            and session_ends.is_ended_by_tick(self.terms, self.session, self.due_at, day, at)
        ):
            self.close(tick.place)
        if day > self._last_day:
            return "after_range"
        session = self.session
        if session is None or session.day != day:
            if not self.terms.calendar.is_business_day(day):
                return "closed_day"
            session = self.terms.session(day)
        if isinstance(tick.at, datetime) and not session.is_trading(at):
            return "out_of_hours"
        is_late = self.session is not None and day < self.session.day
        if is_late and not self._may_close_again(day, now):
            return LATE
        if tick.month and not is_month_in_reach(day, tick.month):
            return "distant_month"
        price = Print(at, tick.price, tick.source, tick.place)
        if tick.quote and is_wide_quote(*tick.quote, tick.price, self.terms.guards):
            bid, ask = map(plain, tick.quote)
            self._report(price, WIDE_QUOTE, f"the quote of {bid} to {ask} is too wide")
            return WIDE_QUOTE
        if is_late:
            self._reopen()
        if now and not self._is_live:
            self._is_live = session_ends.is_read_live(at, now)
        self._count(tick, price, session, is_bar or not isinstance(tick.at, datetime))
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

    def close(self, next_offset: int) -> None:
        session, calendar = self.session, self.terms.calendar
        assert session is not None
        prices = {}
        for key, guard in self.guards.items():
            accepted, with_doubted = guard.close()
            if accepted:
                prices[key] = saved_guards.tracked_prices(accepted, with_doubted)
                previous = self._memory.get(key, _NO_MEMORY).previous_reference
                self._memory[key] = GuardMemory.model_construct(
                    last=accepted.last, previous_reference=accepted.reference or previous
                )
        following = self.terms.session(calendar.after(session.day))
        lost_until, earlier = self._incomplete_before, self._revisable
        if earlier and earlier.session_date != session.day:
            earlier = None
        summary = Summary.model_construct(
            contract=next(iter(self._contracts)),
            partition=self._settings.partition,
            session_date=session.day,
            previous_session=calendar.before(session.day),
            underlying=self.underlying,
            product=self.terms.product_name,
            next_offset=next_offset,
            prices=prices,
            memory={
                key: memory
                for key, memory in self._memory.items()
                if key == SPOT or is_month_in_reach(session.day, key)
            },
            revision=earlier.revision + 1 if earlier else 0,
            incomplete=self._is_incomplete,
            incomplete_before=lost_until.astimezone(UTC) if following.opens < lost_until else None,
        )
        if earlier and earlier.prices == prices:
            summary = earlier
        else:
            self._write_for_each(summary)
        self._follow(summary, following.day)

    def adopt(self, summary: Summary) -> None:
        """Carry on from a summary that was published after the last snapshot."""
        held, day = self._revisable, summary.session_date
        if held and held.session_date == day:
            if summary.revision <= held.revision:
                return
        elif self.session and day < self.session.day:
            return
        self._follow(summary, self.terms.calendar.after(day))
        self._resume_offset = summary.next_offset
        self._incomplete_before = summary.incomplete_before or EARLIEST

    def expect(self, opened: Opened) -> None:
        """Learn that a session had ticks, in case they are no longer there to be read."""
        if self.session is None:
            self._start(self.terms.calendar.on_or_after(opened.session_date))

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

    def _count(self, tick: Tick, price: Print, session: Session, is_bar: bool) -> None:
        if self.session is None:
            self._start(session.day)
        if not self.has_ticks:
            self.has_ticks = True
            self._record(Opened, session_date=session.day)
        guard = self.guards.get(tick.month or SPOT) or self._new_guard(tick.month or SPOT)
        if is_bar:
            guard.offer_bar(price, tick.bar._asdict() if tick.bar else {})
        else:
            guard.offer(price)
        if not tick.month:
            self.write_extremes(price.at)

    def _may_close_again(self, day: date, now: datetime | None) -> bool:
        assert self.session is not None
        is_revisable = self._revisable is not None and self._revisable.session_date == day
        return is_revisable and session_ends.is_before_open(self.session, self.has_ticks, now)

    def _reopen(self) -> None:
        assert self._revisable is not None
        session = self._start(self._revisable.session_date)
        self.has_ticks = True
        for key, prices in self._revisable.prices.items():
            last = self._memory.get(key, _NO_MEMORY).last or prices.high
            self._new_guard(key).resume(saved_guards.findings_of(prices, last, session.closes))

    def _follow(self, summary: Summary, following: date) -> None:
        has_reference = any(prices.reference for prices in summary.prices.values())
        is_revisable = (summary.revision or not has_reference) and not summary.incomplete
        self._revisable = summary if is_revisable else None
        self._memory, self.is_in_gap = dict(summary.memory), False
        self._start(following)

    def _start(self, day: date) -> Session:
        self.session = session = self.terms.session(day)
        self.due_at = self._due_on(day)
        self.has_ticks, self.guards, self.extremes.written = False, {}, None
        return session

    def _due_on(self, day: date) -> datetime:
        session, grace = self.terms.session(day), self._settings.grace
        return session_ends.due_at(session, self._contracts.values(), grace)

    def _new_guard(self, key: str) -> PriceGuard:
        assert self.session is not None
        memory = self._memory.get(key, _NO_MEMORY)
        self.guards[key] = guard = PriceGuard(
            self.terms.guards, self.session, memory.last, memory.previous_reference, self._report
        )
        return guard

    def _record(self, kind: type[Tracked], **fields: Any) -> None:
        contract, partition = next(iter(self._contracts)), self._settings.partition
        self._write_for_each(kind.model_construct(contract=contract, partition=partition, **fields))

    def _write_for_each(self, record: Tracked) -> None:
        for name in self._contracts:
            is_named = name == record.contract
            self._write(record if is_named else record.model_copy(update={"contract": name}))

    def snapshot(self) -> dict[str, Any]:
        assert self.session is not None
        written = self.extremes.written
        return {
            "underlying": self.underlying,
            "product": self.terms.product_name,
            "session_date": self.session.day.isoformat(),
            "has_ticks": self.has_ticks,
            "is_live": self._is_live,
            "resume_offset": self._resume_offset,
            "is_in_gap": self.is_in_gap,
            "incomplete_before": self._incomplete_before.isoformat(),
            "reported": written and list(map(plain, written)),
            "memory": {key: memory.document() for key, memory in self._memory.items()},
            "guards": {key: saved_guards.saved_history(one) for key, one in self.guards.items()},
            "revisable": self._revisable and self._revisable.document(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        day = date.fromisoformat(saved["session_date"])
        session = self._start(self.terms.calendar.on_or_after(day))
        self._resume_offset = saved["resume_offset"]
        self._is_live = saved.get("is_live", False)
        self.is_in_gap = saved["is_in_gap"]
        self._incomplete_before = datetime.fromisoformat(saved["incomplete_before"])
        self._memory, histories = saved_guards.restored_guards(saved, session)
        if revisable := saved.get("revisable"):
            self._revisable = Summary.model_validate(revisable)
        if session.day != day:  # the rulebook has since made that day a closure
            return
        self.has_ticks = saved["has_ticks"]
        if written := saved.get("reported"):
            self.extremes.written = (Decimal(written[0]), Decimal(written[1]))
        for key, history in histories.items():
            self._new_guard(key).resume(*history)
