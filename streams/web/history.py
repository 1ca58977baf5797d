"""What the board keeps of one contract: its ledger, and the little of its past that it shows."""

from collections import deque
from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar, cast

from pydantic import AwareDatetime, BaseModel

from rules.book import second_highest, second_lowest
from rules.decimals import parse_price, plain
from rules.months import parse_month
from rules.schema import Month, Positive, SessionDate
from streams.events.alerts import Alert
from streams.events.encoding import document
from streams.events.ledger import Event, Ledger
from streams.events.saved_ledger import restore_ledger

Entry = dict[str, Any]
_T = TypeVar("_T", bound=Hashable)

_EVENTS_KEPT = 40
_ALERTS_KEPT = 24
_RULINGS_KEPT = 20
_LONGEST_TEXT = 2000
_MOST_SHARED = 20_000
_SHARED: dict[Hashable, Hashable] = {}

_WHY_KEYS = ("reference", "extreme", "ruling_id", "author", "reason")
_SHOWN_KEYS = (
    *("type", "session_date", "effective_date", "expiry", "detail"),
    *("status", "high", "low", "reference", "listed"),
    *("side", "extreme", "threshold", "at"),
    *("ruling_id", "kind", "author", "reason", "cause", "decision"),
    *("above", "below", "price", "month", "imported"),
)
# The `session.closed` event beside each of these says the same.
_REPEATED_ALERTS = ("alert.held", "alert.stale", "alert.no_price")


class Threshold(NamedTuple):
    strike: Decimal
    expiry: str


class _Closed(BaseModel):
    session_date: SessionDate
    effective_date: SessionDate
    status: Literal["ok", "stale", "no_price", "held"]
    high: Positive | None
    low: Positive | None
    reference: Positive | None
    listed: int
    prices: dict[str, Positive]


class _Breach(BaseModel):
    session_date: SessionDate
    expiry: Month
    side: Literal["high", "low"]
    extreme: Positive
    threshold: Positive
    at: AwareDatetime


class History:
    """A run of strikes with one reason is one entry of `events`."""

    def __init__(self, contract: str) -> None:
        self.ledger = Ledger(contract)
        self.events: deque[Entry] = deque(maxlen=_EVENTS_KEPT)
        self.alerts: deque[Entry] = deque(maxlen=_ALERTS_KEPT)
        self.rulings: deque[Entry] = deque(maxlen=_RULINGS_KEPT)
        self._restored_through = 0
        self._run: tuple[Any, ...] = ()
        self._thresholds: dict[tuple[str, ...], tuple[Threshold, Threshold]] = {}

    def restore(self, ledger: dict[str, Any]) -> None:
        """Events that the saved ledger has seen are then only remembered, not applied."""
        restore_ledger(self.ledger, ledger)
        self._restored_through = self.ledger.seq

    def take_event(self, typed: Event) -> None:
        event = document(typed)
        kind = event["type"]
        if is_series := kind.startswith("series."):
            event["expiry"], event["strike"] = _month(event["expiry"]), _strike(event["strike"])
        elif kind == "session.closed":
            _Closed.model_validate(event)
        if event["seq"] > self._restored_through:
            self._thresholds.clear()
            self.ledger.apply(typed)
        if is_series:
            self._remember_series(event)
        elif kind.startswith("ruling."):
            self._run = ()
            strikes = list(map(_strike, event.get("strikes", ())))
            self.rulings.append(_shown(event) | {"strikes": strikes})
        else:
            self._run = ()
            self.events.append(_shown(event))

    def take_alert(self, typed: Alert) -> None:
        alert = document(typed)
        if alert["type"] == "alert.breach":
            _Breach.model_validate(alert)
        if alert["type"] not in _REPEATED_ALERTS:
            self.alerts.append(_shown(alert))

    def thresholds(self, expiries: tuple[str, ...]) -> tuple[Threshold, Threshold]:
        """The second-lowest and second-highest strikes that a price would pass first."""
        if expiries not in self._thresholds:
            strikes = self.ledger.book.strikes
            lowers = (Threshold(second_lowest(strikes(month)), month) for month in expiries)
            uppers = (Threshold(second_highest(strikes(month)), month) for month in expiries)
            self._thresholds = {expiries: (max(lowers, key=lambda t: t.strike), min(uppers))}
        return self._thresholds[expiries]

    def new_series(self) -> set[tuple[str, str]]:
        """Each expiry and strike that was listed at the last close, or since."""
        ledger = self.ledger
        new = (s for s in ledger.book.series() if s.listed_on and s.reason != "import")
        since = ledger.effective_date or date.min
        return {(s.expiry, plain(s.strike)) for s in new if (s.listed_on or since) >= since}

    def _remember_series(self, event: Entry) -> None:
        run = (event["type"], event["effective_date"], event["expiry"], event["reason"])
        if run != self._run:
            why = _shown(event["why"], _WHY_KEYS)
            entry = _shown(event, (*_SHOWN_KEYS, "rule")) | {"why": why, "strikes": []}
            self._run = run
            self.events.append(entry)
        self.events[-1]["strikes"].append(event["strike"])


def _shown(event: Entry, keys: tuple[str, ...] = _SHOWN_KEYS) -> Entry:
    """Plain values only, of bounded size."""
    entry: Entry = {}
    for key in keys:
        if isinstance(value := event.get(key), str):
            entry[key] = _shared(value[:_LONGEST_TEXT])
        elif isinstance(value, int):
            entry[key] = value
    return entry


def _shared(value: _T) -> _T:
    """An equal value that is already in memory, since many contracts list the same strikes."""
    if len(_SHARED) >= _MOST_SHARED:
        _SHARED.clear()
    return cast(_T, _SHARED.setdefault(value, value))


@lru_cache(maxsize=8192)
def _strike(spelled: str) -> str:
    return plain(parse_price(spelled))


@lru_cache(maxsize=1024)
def _month(spelled: str) -> str:
    return parse_month(spelled, "expiry")
