"""The list machine: journal records in, series events and alerts out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rules.book import second_highest, second_lowest
from rules.decimals import plain
from rules.holds import Hold
from rules.policy import Policy
from rules.references import SPOT, DayPrices
from rules.rulings import Ruling
from rules.terms import Terms
from streams.events.journal import (
    BadRuling,
    Extremes,
    Opened,
    Record,
    Summary,
    TermsInForce,
    TicksLost,
    TrackedPrices,
)
from streams.events.ledger import Event, Ledger
from streams.listing.closing import Close
from streams.listing.feed_partitions import FeedPartitions, Verdict
from streams.listing.rulings import answer

_SPLIT = "the symbol's ticks are in more than one partition"


def is_alert(event: Event) -> bool:
    return bool(event["type"].startswith("alert."))


@dataclass
class _Contract:
    ledger: Ledger
    intake: FeedPartitions = field(default_factory=FeedPartitions)
    alerted: set[str] = field(default_factory=set)  # breach alerts' ids, ending day/expiry/side


class Lister:
    """The same records and terms always give the same events."""

    def __init__(self, contracts: Mapping[str, Terms]) -> None:
        self.contracts = contracts
        self._states: dict[str, _Contract] = {}

    def ledger(self, contract: str) -> Ledger:
        return self._state(contract).ledger

    def handle(self, record: Record) -> list[Event]:
        if isinstance(record, TermsInForce):
            return []
        state, terms = self._state(record.contract), self.contracts.get(record.contract)
        events: list[Event] = []
        match record:
            case Opened():
                state.intake.note(record)
            case Extremes() if terms:
                events = _breach_alerts(state, terms, record)
            case Summary():
                events = _close(state, terms, record)
            case TicksLost():
                lost = f"{record.first_offset} to {record.next_offset - 1}"
                detail = f"offsets {lost} of tick partition {record.partition} aged out unread"
                identity = f"{record.partition}/{record.first_offset}"
                events = [_alert(record.contract, "ticks_lost", identity, detail=detail)]
            case Ruling() | BadRuling():
                events = answer(state.ledger, terms, record, state.intake.open_session)
        for event in events:
            _note_alerts(state, event)
        return events

    def recall(self, record: Record) -> None:
        """Take in a record whose events were published before a restart."""
        if isinstance(record, Opened):
            self._state(record.contract).intake.note(record)
        elif isinstance(record, Summary):
            self._state(record.contract).intake.judge(record)

    def adopt(self, event: Event) -> None:
        """Take in an event or an alert that was published before a restart."""
        state = self._state(event["contract"])
        if not is_alert(event):
            state.ledger.apply(event)
        _note_alerts(state, event)

    def snapshot(self) -> dict[str, Any]:
        return {
            name: {
                "ledger": state.ledger.snapshot(),
                "intake": state.intake.snapshot(),
                "alerted": sorted(state.alerted),
            }
            for name, state in self._states.items()
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for name, parts in saved.items():
            state = self._state(name)
            state.ledger.restore(parts["ledger"])
            state.intake.restore(parts["intake"])
            state.alerted = set(parts["alerted"])

    def _state(self, contract: str) -> _Contract:
        if contract not in self._states:
            self._states[contract] = _Contract(Ledger(contract))
        return self._states[contract]


def day_prices(lanes: Mapping[str, TrackedPrices], policy: Policy) -> DayPrices:
    """With no tick that lacks a month, the high and low are the nearest month's, unless they
    would be used: Lo.3.4 looks at the index, not a forward."""
    main = lanes.get(SPOT) or (lanes[min(lanes)] if lanes and not policy.breach else None)
    references = {key: lane.reference for key, lane in lanes.items() if lane.reference}
    return DayPrices(main.high if main else None, main.low if main else None, references)


def _close(state: _Contract, terms: Terms | None, summary: Summary) -> list[Event]:
    ledger, day, name = state.ledger, summary.session_date, summary.contract
    verdict = state.intake.judge(summary)
    if verdict is Verdict.STRAY:
        detail = f"{_SPLIT}; those of {day} in partition {summary.partition} were left out"
        identity = f"{day}/{summary.partition}"
        return [_alert(name, "split_feed", identity, session_date=str(day), detail=detail)]
    if verdict is Verdict.REPEAT or (ledger.closed_session and day <= ledger.closed_session):
        return []
    if terms is None:
        detail = "a session closed, but this worker's contracts file lacks the contract"
        return [_alert(name, "unknown_contract", str(day), session_date=str(day), detail=detail)]
    effective_date = terms.calendar.after(day)
    schedule = terms.schedule(effective_date)
    if schedule is None:
        return []
    hold = None
    if summary.incomplete:
        hold = Hold("incomplete", "some of the day's ticks aged out before they were read")
    elif verdict is Verdict.SPLIT:
        hold = Hold("split_feed", _SPLIT)
    prices = day_prices(summary.prices, schedule.policy)
    close = Close(ledger, schedule, day, effective_date, prices, hold=hold)
    events = close.publish()
    if close.status != "ok":
        detail = close.hold.detail if close.hold else "the session had no reference price"
        events.append(_alert(name, close.status, str(day), session_date=str(day), detail=detail))
    return events


def _breach_alerts(state: _Contract, terms: Terms, extremes: Extremes) -> list[Event]:
    day, book = extremes.session_date, state.ledger.book
    if state.intake.is_closed(day):
        return []
    alerts = []
    for expiry in book.trading_on(terms.calendar.after(day)):
        upper, lower = second_highest(book.strikes(expiry)), second_lowest(book.strikes(expiry))
        for side, extreme, threshold, is_crossed in (
            ("high", extremes.high, upper, extremes.high > upper),
            ("low", extremes.low, lower, extremes.low < lower),
        ):
            if is_crossed:
                alerts.append(
                    _alert(
                        extremes.contract,
                        "breach",
                        f"{day}/{expiry}/{side}",
                        session_date=str(day),
                        expiry=expiry,
                        side=side,
                        extreme=plain(extreme),
                        threshold=plain(threshold),
                        at=extremes.at.isoformat(),
                    )
                )
    return [alert for alert in alerts if alert["id"] not in state.alerted]


def _note_alerts(state: _Contract, event: Event) -> None:
    if event["type"] == "alert.breach":
        state.alerted.add(event["id"])
    elif event["type"] == "session.closed":
        # After a restart, an older close may be adopted later than the open session's alerts.
        day = event["session_date"]
        state.alerted = {alert for alert in state.alerted if alert.split("/")[-3] > day}


def _alert(contract: str, kind: str, identity: str, **fields: Any) -> Event:
    identity = f"{contract}/alert/{kind}/{identity}"
    return {"type": f"alert.{kind}", "id": identity, "contract": contract, **fields}
