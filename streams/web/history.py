"""What the board keeps of one contract: its ledger, and the little of its past that it shows."""

from collections import deque
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from msgspec import structs

from rules.errors import InputError
from rules.rulebook.terms import Terms
from rules.strikes.breach import second_highest, second_lowest
from rules.values.decimals import plain
from rules.values.series import IMPORTED, canonical
from streams.desk.evening import ContractEvening, contract_evening
from streams.events.alerts import Alert
from streams.events.encoding import document
from streams.events.ledger import Ledger
from streams.events.saved_ledger import restore_ledger
from streams.events.series import Event, RulingAnswer, SeriesAdjusted, SeriesEvent

Entry = dict[str, Any]

_EVENTS_KEPT = 40
_ALERTS_KEPT = 24
_RULINGS_KEPT = 20
_LONGEST_TEXT = 2000
_MOST_KEYS = 40

_WHY_KEYS = ("reference", "extreme", "ruling_id", "author", "reason", "ratio", "ladder")
_SERIES_KEYS = ("type", "session_date", "effective_date", "expiry", "reason", "rule")
# The `session.closed` event beside each of these says the same, unless it names expiries.
_REPEATED_ALERTS = ("alert.held", "alert.stale", "alert.no_price")


class Threshold(NamedTuple):
    strike: Decimal
    expiry: str


class History:
    """A run of strikes with one reason is one entry of `events`."""

    def __init__(self, contract: str) -> None:
        self.ledger = Ledger(contract)
        self.events: deque[Entry] = deque(maxlen=_EVENTS_KEPT)
        self.alerts: deque[Entry] = deque(maxlen=_ALERTS_KEPT)
        self.rulings: deque[Entry] = deque(maxlen=_RULINGS_KEPT)
        self._restored_through = 0
        self._run: tuple[Any, ...] = ()
        self._evening: tuple[object, ContractEvening] | None = None
        self._thresholds: dict[tuple[str, ...], tuple[Threshold, Threshold]] = {}

    def restore(self, ledger: dict[str, Any]) -> None:
        """Events that the saved ledger has seen are then only remembered, not applied."""
        restore_ledger(self.ledger, ledger)
        self._restored_through = self.ledger.seq

    def take_event(self, event: Event) -> None:
        if isinstance(event, SeriesEvent):  # many contracts list the same strikes
            event = structs.replace(event, strike=canonical(event.strike)[0])
        if event.seq > self._restored_through:
            self._thresholds.clear()
            self.ledger.apply(event)
        if isinstance(event, SeriesEvent):
            self._remember_series(event)
            return
        self._run, fields = (), document(event)
        if isinstance(event, RulingAnswer):
            self.rulings.append(_ruling(fields))
        else:
            self.events.append(_shown(fields))

    def take_alert(self, alert: Alert) -> None:
        figures = (alert.session_date, alert.expiry, alert.extreme, alert.threshold, alert.at)
        if alert.type == "alert.breach" and None in figures:
            raise InputError("the breach alert lacks a field")
        if alert.type not in _REPEATED_ALERTS or alert.expiries:
            self.alerts.append(_shown(document(alert)))

    def thresholds(self, expiries: tuple[str, ...]) -> tuple[Threshold, Threshold]:
        """The second-lowest and second-highest strikes that a price would pass first."""
        if expiries not in self._thresholds:
            strikes = self.ledger.book.strikes
            lowers = (Threshold(second_lowest(strikes(name)), name) for name in expiries)
            uppers = (Threshold(second_highest(strikes(name)), name) for name in expiries)
            self._thresholds = {expiries: (max(lowers, key=lambda t: t.strike), min(uppers))}
        return self._thresholds[expiries]

    def evening(self, terms: Terms, day: date, opened: date | None) -> ContractEvening:
        key = (self.ledger.seq, terms, day, opened)
        if self._evening is None or self._evening[0] != key:
            self._evening = (key, contract_evening(self.ledger, terms, day, opened))
        return self._evening[1]

    def pending(self) -> list[Entry]:
        """The rulings that wait for a close."""
        rulings = (waiting.ruling.document() for waiting in self.ledger.pending())
        return [_ruling(fields) | {"ruling_id": fields["id"]} for fields in rulings]

    def is_new(self, expiry: str, strike: Decimal) -> bool:
        """Whether a standard series was listed at the last close, or since."""
        origin, since = self.ledger.book.origins(expiry)[strike], self.ledger.effective_date
        return origin.reason != IMPORTED and (origin.listed_on or date.min) >= (since or date.min)

    def _remember_series(self, event: SeriesEvent) -> None:
        ladder = event.why.get("ladder")
        run = (event.type, event.effective_date, event.expiry, event.reason, ladder)
        if run != self._run:
            self._run, entry = run, _shown(document(event), _SERIES_KEYS)
            self.events.append(entry | {"why": _shown(event.why, _WHY_KEYS), "strikes": []})
        spelled = canonical(event.strike)[1]
        if isinstance(event, SeriesAdjusted):
            spelled = f"{plain(event.previous_strike)} → {spelled}"
        self.events[-1]["strikes"].append(spelled)


def _ruling(fields: Entry) -> Entry:
    return _shown(fields) | {"strikes": fields.get("strikes", [])}


def _shown(fields: Entry, keys: Iterable[str] = ()) -> Entry:
    """Plain values only, of bounded size. With no id, like entries can be merged on the page."""
    return {
        key: value[:_LONGEST_TEXT] if isinstance(value, str) else value
        for key in keys or islice(fields, _MOST_KEYS)
        if key not in ("id", "seq") and isinstance(value := fields.get(key), str | int)
    }
