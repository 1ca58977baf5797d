"""One underlying's sessions, under one product's hours and guards."""

from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from rules.calendar import FIRST_SESSION, LAST_SESSION, LONDON
from rules.decimals import plain
from rules.guards import Print
from rules.months import months_between
from rules.product import Session
from rules.references import SPOT
from rules.terms import Terms
from streams.events.journal import Extremes, Opened, Summary, TicksLost, Tracked
from streams.ticks.batch import Bar, Tick
from streams.tracking.prices import PriceTracker, Report

COUNTED = "counted"
LATE = "late"
UNTIMELY = frozenset(("no_policy", "before_range", "after_range", "closed_day", "out_of_hours"))

# Bounds the lanes, and so the memory, that one symbol can take.
_MONTHS_FROM_SESSION = range(-1, 241)
_JUST_AFTER = timedelta(microseconds=1)
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


class SessionTracker:
    """`session` is the first one that is not closed, or None until a tick has counted."""

    def __init__(
        self,
        underlying: str,
        contracts: Mapping[str, Terms],
        partition: int,
        grace: timedelta,
        days: tuple[date, date],
        write: Callable[[Tracked], None],
        report: Report,
    ) -> None:
        self.underlying = underlying
        self.contracts = contracts
        self.terms = next(iter(contracts.values()))
        self._partition = partition
        self._grace = grace
        self._write = write
        self._report = report
        first_effective = min(
            max(self.terms.product.first_effective_date, FIRST_SESSION), LAST_SESSION
        )
        self.first_session = max(self.terms.calendar.before(first_effective), FIRST_SESSION)
        self._first_day, self._last_day = days[0], min(days[1], LAST_SESSION)
        self.session: Session | None = None
        self.lanes: dict[str, PriceTracker] = {}
        self.has_ticks = False
        self.resume_offset = 0  # earlier ticks are in summaries that are already published
        self._is_in_gap = False
        self._incomplete_before = _EARLIEST
        # Extremes within these prices need not be written to the journal.
        self.reported: tuple[Decimal, Decimal] | None = None

    def take(self, tick: Tick) -> str:
        """Returns COUNTED, LATE, or why the tick is ignored."""
        if tick.place < self.resume_offset:
            return "already_closed"
        day, at = self._day_and_time(tick)
        if day < self.first_session:
            return "no_policy"
        if day < self._first_day:
            return "before_range"
        if day > LAST_SESSION:
            return "beyond_calendar"
        if self._is_in_gap:
            self._is_in_gap, self._incomplete_before = False, at
        while self.session and self.session.day <= self._last_day and self._is_over(day, at):
            self.close(tick.place)
        if day > self._last_day:
            return "after_range"
        if not self.terms.calendar.is_business_day(day):
            return "closed_day"
        session = self.terms.session(day)
        if not session.opens <= at <= session.closes:
            return "out_of_hours"
        if self.session and day < self.session.day:
            return LATE
        if tick.month and months_between(str(day), tick.month) not in _MONTHS_FROM_SESSION:
            return "distant_month"
        self._count(tick, session, at)
        return COUNTED

    def ignores_until(self, at: datetime) -> datetime:
        """After a tick that was ignored for its time, those before this moment fare the same."""
        if not _EARLIEST < at < _LATEST:
            return at
        day = at.astimezone(LONDON).date()
        changes = [datetime.combine(day + timedelta(days=1), time(), LONDON).astimezone(UTC)]
        if FIRST_SESSION <= day <= LAST_SESSION:
            changes.append(self.terms.session(day).opens)
        if self.session:
            changes.append(self.session.closes + self._grace)
        return min(change for change in changes if change >= at)

    def is_in_session(self, at: datetime) -> bool:
        return self.session is not None and self.session.opens <= at < self.session.closes

    def is_due(self, now: datetime) -> bool:
        """Whether the wall clock may close the session. An empty one, only on the day itself."""
        if self.session is None or now <= self.session.closes + self._grace:
            return False
        return self.has_ticks or now.astimezone(LONDON).date() == self.session.day

    def close(self, next_offset: int) -> None:
        session = self.session
        assert session is not None
        prices = {key: closed for key, lane in self.lanes.items() if (closed := lane.close())}
        self.lanes = {
            key: lane
            for key, lane in self.lanes.items()
            if key == SPOT or months_between(str(session.day), key) in _MONTHS_FROM_SESSION
        }
        following = self.terms.session(self.terms.calendar.after(session.day))
        lost_until = self._incomplete_before
        self._write_for_each(
            Summary,
            session_date=session.day,
            previous_session=self.terms.calendar.before(session.day),
            underlying=self.underlying,
            product=self.terms.product_name,
            next_offset=next_offset,
            prices=prices,
            memory={key: lane.memory() for key, lane in self.lanes.items()},
            incomplete=self._is_in_gap or session.opens < lost_until,
            incomplete_before=lost_until.astimezone(UTC) if following.opens < lost_until else None,
        )
        self._is_in_gap = False
        self._start(following.day)

    def adopt(self, summary: Summary) -> None:
        """Carry on from a summary that was published after the last snapshot."""
        if self.session and summary.session_date < self.session.day:
            return
        self.lanes = {}
        session = self._start(self.terms.calendar.after(summary.session_date))
        for key, memory in summary.memory.items():
            self._lane(key, session).remember(memory)
        self.resume_offset, self._is_in_gap = summary.next_offset, False
        self._incomplete_before = summary.incomplete_before or _EARLIEST

    def expect(self, opened: Opened) -> None:
        """Learn that a session had ticks, in case they are no longer there to be read."""
        if self.session is None:
            self._start(self.terms.calendar.on_or_after(opened.session_date))

    def lose(self, first_offset: int, next_offset: int) -> None:
        """Every session from the open one to that of the next tick may lack ticks."""
        first_offset = max(first_offset, self.resume_offset)
        if self.session and first_offset < next_offset:
            self._is_in_gap = self.has_ticks = True
            self._write_for_each(TicksLost, first_offset=first_offset, next_offset=next_offset)

    def _day_and_time(self, tick: Tick) -> tuple[date, datetime]:
        at = tick.at
        if not isinstance(at, datetime):
            is_covered = FIRST_SESSION <= at <= LAST_SESSION
            return at, self.terms.session(at).reference_at if is_covered else _EARLIEST
        if self.session and self.is_in_session(at):
            day = self.session.day
        else:
            at = min(max(at, _EARLIEST), _LATEST)
            day = at.astimezone(LONDON).date()
        return day, at + _JUST_AFTER if tick.bar else at

    def _is_over(self, day: date, at: datetime) -> bool:
        assert self.session is not None
        if at > self.session.closes + self._grace:
            return True
        return day > self.session.day and at >= self.terms.session(day).opens

    def _start(self, day: date) -> Session:
        self.session = session = self.terms.session(day)
        self.has_ticks, self.reported = False, None
        for lane in self.lanes.values():
            lane.start(session)
        return session

    def _lane(self, key: str, session: Session) -> PriceTracker:
        if key not in self.lanes:
            self.lanes[key] = PriceTracker(self.terms.guards, session, self._report)
        return self.lanes[key]

    def _count(self, tick: Tick, session: Session, at: datetime) -> None:
        self.session = session
        if not self.has_ticks:
            self.has_ticks = True
            self._write_for_each(Opened, session_date=session.day)
        lane = self._lane(tick.month or SPOT, session)
        price = Print(at, tick.price, tick.source, tick.place)
        if tick.bar or not isinstance(tick.at, datetime):
            lane.take_bar(price, tick.bar or Bar())
        else:
            lane.spikes.offer(price)
        if not tick.month and lane.is_settled:
            self._report_extremes(lane, at)

    def _report_extremes(self, lane: PriceTracker, at: datetime) -> None:
        """A threshold is a strike, so extremes matter only as they pass one of the grid's."""
        assert lane.low is not None and lane.high is not None
        if self.reported and self.reported[0] <= lane.low and lane.high <= self.reported[1]:
            return
        day = lane.session.day
        effective_date = self.terms.calendar.after(day)
        schedules = [terms.schedule(effective_date) for terms in set(self.contracts.values())]
        spans = [s.span(lane.low, lane.high) for s in schedules if s and s.policy.breach]
        if not spans:
            self.reported = (Decimal(0), Decimal("Infinity"))
            return
        self.reported = (max(low for low, _ in spans), min(high for _, high in spans))
        at = at.astimezone(UTC)
        self._write_for_each(Extremes, session_date=day, high=lane.high, low=lane.low, at=at)

    def _write_for_each(self, kind: type[Tracked], **fields: Any) -> None:
        for contract in self.contracts:
            self._write(
                kind.model_construct(contract=contract, partition=self._partition, **fields)
            )

    def snapshot(self) -> dict[str, Any]:
        assert self.session is not None
        return {
            "underlying": self.underlying,
            "product": self.terms.product_name,
            "session_date": self.session.day.isoformat(),
            "has_ticks": self.has_ticks,
            "resume_offset": self.resume_offset,
            "is_in_gap": self._is_in_gap,
            "incomplete_before": self._incomplete_before.isoformat(),
            "reported": self.reported and list(map(plain, self.reported)),
            "lanes": {key: lane.snapshot() for key, lane in self.lanes.items()},
        }

    def restore(self, saved: dict[str, Any]) -> None:
        day = date.fromisoformat(saved["session_date"])
        session = self._start(self.terms.calendar.on_or_after(day))
        self.has_ticks = saved["has_ticks"]
        self.resume_offset = saved["resume_offset"]
        self._is_in_gap = saved["is_in_gap"]
        self._incomplete_before = datetime.fromisoformat(saved["incomplete_before"])
        if reported := saved.get("reported"):
            self.reported = (Decimal(reported[0]), Decimal(reported[1]))
        for key, lane in saved["lanes"].items():
            self._lane(key, session).restore(lane)
        if session.day != day:  # the rulebook has since made that day a closure
            self._start(session.day)
