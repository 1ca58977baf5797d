"""The list machine: journal records in, series events and alerts out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from rules.prices.day_prices import day_prices
from rules.prices.holds import SPLIT_FEED, feed_fault
from rules.rulebook.terms import Terms
from rules.rulings.ruling import Ruling
from streams.events.alerts import Alert, new_alert
from streams.events.journal import (
    BadRuling,
    Extremes,
    Opened,
    PricesSoFar,
    Record,
    Summary,
    TermsInForce,
    TicksLost,
)
from streams.events.ledger import Ledger
from streams.events.saved_ledger import restore_ledger, save_ledger
from streams.events.series import Event, SessionClosed
from streams.listing.alerting import close_alerts, session_alerts
from streams.listing.closing import close, follow_calendar
from streams.listing.feed_partitions import FeedPartitions, SummaryVerdict
from streams.listing.rulings import answer

Output = Event | Alert


@dataclass
class _Contract:
    ledger: Ledger
    feed: FeedPartitions = field(default_factory=FeedPartitions)
    alerted: set[str] = field(default_factory=set)  # the ids of open sessions' alerts


class Lister:
    """The same records and terms always give the same events."""

    def __init__(self, contracts: Mapping[str, Terms]) -> None:
        self.contracts = contracts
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
            case TicksLost():
                lost = f"{record.first_offset} to {record.next_offset - 1}"
                detail = (
                    f"offsets {lost} of tick partition {record.partition} left the topic unread"
                )
                identity = f"{record.partition}/{record.first_offset}"
                outputs = [new_alert(name, "ticks_lost", identity, detail=detail)]
            case Ruling() | BadRuling():
                outputs = self._follow_calendar(name)
                events = answer(state.ledger, terms, record, self.open_session(name))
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
            detail = f"{SPLIT_FEED}; those of {day} in partition {summary.partition} were left out"
            identity = f"{day}/{summary.partition}"
            return [new_alert(name, "split_feed", identity, session_date=day, detail=detail)]
        if verdict is SummaryVerdict.REPEAT or (last and day < last.day):
            return []
        if terms is None:
            detail = "a session closed, but this worker's contracts file lacks the contract"
            return [new_alert(name, "unknown_contract", str(day), session_date=day, detail=detail)]
        schedule = terms.schedule(terms.calendar.after(day))
        if schedule is None or not terms.calendar.is_business_day(day):
            return []
        is_split = verdict is SummaryVerdict.SPLIT
        fault = feed_fault(is_incomplete=summary.incomplete, is_split=is_split)
        prices = day_prices(summary.prices, schedule.policy)
        if last is None or day > last.day:
            facts = ledger.facts_for_close(schedule, day, prices, fault)
            return self._with_alerts(close(ledger, facts, {}))
        is_revised, opened = verdict is SummaryVerdict.REVISED, self.open_session(name)
        if summary.prices and last.takes_late_prices(opened, is_revised=is_revised):
            why = {"reason": "the session's price came after its close"}
            late = ledger.facts_of_last_close(terms, prices, fault)
            return self._with_alerts(close(ledger, late, why, is_new_feed=True))
        return []

    def _with_alerts(self, events: list[Event]) -> list[Output]:
        if not events or not isinstance(closed := events[-1], SessionClosed):
            return [*events]
        state = self._state(closed.contract)
        _forget_alerts(state, closed)
        return [*events, *close_alerts(state.ledger, self.contracts[closed.contract], closed)]


def _forget_alerts(state: _Contract, closed: SessionClosed) -> None:
    """After a restart, an older close may be adopted later than the open session's alerts."""
    day = str(closed.session_date)
    state.alerted = {a for a in state.alerted if a.rpartition("/alert/")[2].split("/")[1] > day}
