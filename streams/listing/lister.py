"""The list machine: journal records in, series events and alerts out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from rules.prices.holds import SPLIT_FEED
from rules.rulebook.terms import Schedule, Terms
from rules.rulings.ruling import Ruling
from rules.rulings.signatures import Desk
from streams.events.alerts import Alert, new_alert
from streams.events.journal import (
    BadRuling,
    Extremes,
    Opened,
    PricesSoFar,
    PricesTooLate,
    Record,
    Summary,
    TermsInForce,
    TicksLost,
)
from streams.events.ledger import Ledger
from streams.events.saved_ledger import restore_ledger, save_ledger
from streams.events.series import Event, SessionClosed
from streams.listing.alerting import close_alerts, session_alerts
from streams.listing.closing import follow_calendar
from streams.listing.feed_partitions import FeedDay, FeedPartitions, SummaryVerdict
from streams.listing.rulings import answer
from streams.listing.summaries import close_on, wrong_close_alerts

Output = Event | Alert


@dataclass
class _Contract:
    ledger: Ledger
    feed: FeedPartitions = field(default_factory=FeedPartitions)
    alerted: set[str] = field(default_factory=set)  # the ids of open sessions' alerts


class Lister:
    """The same records and terms always give the same events. A replay has no `desk`."""

    def __init__(self, contracts: Mapping[str, Terms], desk: Desk | None = None) -> None:
        self.contracts, self.desk = contracts, desk
        self._states: dict[str, _Contract] = {}

    def ledger(self, contract: str) -> Ledger:
        return self._state(contract).ledger

    def open_session(self, contract: str) -> date | None:
        """The session that has had ticks and has not closed."""
        terms = self.contracts.get(contract)
        days = self._state(contract).feed.opened_by
        return min(
            (d for d in days if not terms or terms.calendar.is_business_day(d)), default=None
        )

    def handle(self, record: Record) -> list[Output]:
        if isinstance(record, TermsInForce):
            return [out for name in sorted(self._states) for out in self._follow_calendar(name)]
        name, state = record.contract, self._state(record.contract)
        terms = self.contracts.get(name)
        outputs: list[Output] = []
        match record:
            case Opened():
                state.feed.note(record)
            case Extremes() | PricesSoFar() if terms and not state.feed.is_closed(
                record.session_date
            ):
                found = session_alerts(state.ledger, terms, record)
                outputs = [alert for alert in found if alert.id not in state.alerted]
                state.alerted.update(alert.id for alert in outputs)
            case Summary():
                outputs = self._follow_calendar(name) + self._close(state, terms, record)
            case PricesTooLate() if terms and (
                schedule := _schedule_after(terms, record.session_date)
            ):
                feed = FeedDay(state.feed.last_day.parts | {record.partition: record.prices}, [])
                outputs = [*wrong_close_alerts(state.ledger, schedule, record.session_date, feed)]
            case TicksLost():
                lost = f"{record.first_offset} to {record.next_offset - 1}"
                detail = (
                    f"offsets {lost} of tick partition {record.partition} left the topic unread"
                )
                identity = f"{record.partition}/{record.first_offset}"
                outputs = [new_alert(name, "ticks_lost", identity, detail=detail)]
            case Ruling() | BadRuling():
                outputs = self._follow_calendar(name)
                events = answer(state.ledger, terms, self.desk, record, self.open_session(name))
                outputs += self._with_alerts(events)
        return outputs

    def recall(self, record: Record) -> None:
        """Take in a record whose events were published before a restart."""
        if isinstance(record, Opened):
            self._state(record.contract).feed.note(record)
        elif isinstance(record, Summary):
            self._state(record.contract).feed.judge(record)

    def adopt(self, event: Output) -> None:
        """Take in an event or an alert that was published before a restart."""
        state = self._state(event.contract)
        if isinstance(event, Event):
            state.ledger.apply(event)
            if isinstance(event, SessionClosed):
                _forget_alerts(state, event)
        elif event.type in ("alert.breach", "alert.would_be_held"):
            state.alerted.add(event.id)

    def snapshot(self) -> dict[str, Any]:
        return {
            name: {
                "ledger": save_ledger(state.ledger),
                "feed": state.feed.snapshot(),
                "alerted": sorted(state.alerted),
            }
            for name, state in self._states.items()
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Each contract that it has is replaced."""
        for name, parts in saved.items():
            state = self._states[name] = _Contract(Ledger(name), alerted=set(parts["alerted"]))
            restore_ledger(state.ledger, parts["ledger"])
            state.feed.restore(parts["feed"])

    def _state(self, contract: str) -> _Contract:
        if contract not in self._states:
            self._states[contract] = _Contract(Ledger(contract))
        return self._states[contract]

    def _follow_calendar(self, contract: str) -> list[Output]:
        terms = self.contracts.get(contract)
        return self._with_alerts(follow_calendar(self.ledger(contract), terms)) if terms else []

    def _close(self, state: _Contract, terms: Terms | None, summary: Summary) -> list[Output]:
        ledger, day, name = state.ledger, summary.session_date, summary.contract
        verdict, last = state.feed.judge(summary), state.ledger.last
        if verdict is SummaryVerdict.STRAY:
            return [_split_alert(summary, "were left out")]
        if verdict is SummaryVerdict.REPEAT or (last and day < last.day):
            return []
        if terms is None:
            detail = "a session closed, but this worker's contracts file lacks the contract"
            return [new_alert(name, "unknown_contract", str(day), session_date=day, detail=detail)]
        if (schedule := _schedule_after(terms, day)) is None:
            return []
        feed, is_again = state.feed.last_day, last is not None and day == last.day
        if last and is_again and not (verdict is SummaryVerdict.REVISED or last.is_launch):
            return []
        outputs: list[Output] = []
        if is_again and len(feed.parts) > 1 and summary.prices and not summary.revision:
            outputs = [_split_alert(summary, "came after its close")]
        if is_again and self.open_session(name):
            return [*outputs, *wrong_close_alerts(ledger, schedule, day, feed)]
        events, alerts = close_on(ledger, schedule, summary, feed)
        return [*self._with_alerts(events), *outputs, *alerts]

    def _with_alerts(self, events: list[Event]) -> list[Output]:
        if not events or not isinstance(closed := events[-1], SessionClosed):
            return [*events]
        state = self._state(closed.contract)
        _forget_alerts(state, closed)
        return [*events, *close_alerts(state.ledger, self.contracts[closed.contract], closed)]


def _schedule_after(terms: Terms, day: date) -> Schedule | None:
    calendar = terms.calendar
    return terms.schedule(calendar.after(day)) if calendar.is_business_day(day) else None


def _split_alert(summary: Summary, fate: str) -> Alert:
    day, partition = summary.session_date, summary.partition
    detail = f"{SPLIT_FEED}; those of {day} in partition {partition} {fate}"
    identity = f"{day}/{partition}"
    return new_alert(summary.contract, "split_feed", identity, session_date=day, detail=detail)


def _forget_alerts(state: _Contract, closed: SessionClosed) -> None:
    """After a restart, an older close may be adopted later than the open session's alerts."""
    day = str(closed.session_date)
    state.alerted = {a for a in state.alerted if a.rpartition("/alert/")[2].split("/")[1] > day}
