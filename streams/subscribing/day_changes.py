"""What one contract's book gains, loses and changes on one effective date, step by step."""

import hashlib
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from rules.values.expiry import Expiry
from rules.values.series import IMPORTED
from streams.events.answers import Answer
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ExpiryMoved,
    ListingMoved,
    RulingAnswer,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
    SessionClosed,
)

MARK_BYTES = 5

# With `keep`, a series that was announced turned out to be in the exchange's own book.
Action = Literal["list", "adjust", "move", "delete", "keep"]


class Row(NamedTuple):
    """One series as it will be. `previous_strike` is that before an adjustment."""

    effective_date: date
    contract: str
    expiry: Expiry
    strike: Decimal
    reason: str
    rule: str
    last_trading_day: date
    session_date: date | None
    action: Action
    lot_size: Decimal | None
    version: int
    series_id: str
    previous_strike: Decimal | None = None


class Step(NamedTuple):
    """The rows after a close, or after a ruling that changed them. `mark` is a hash of its id."""

    written_ms: int
    seq: int
    contract: str
    mark: int
    rows: dict[str, Row]


class DayChanges:
    """Give it all of a contract's events. It keeps the latest effective date up to `until`."""

    def __init__(self, contract: str, until: date = date.max) -> None:
        self.ledger = Ledger(contract)
        self.until = until
        self.day = date.min
        self.closed: SessionClosed | None = None  # for `day`
        self.first_day: date | None = None  # of its first close
        self.rows: dict[str, Row] = {}  # by series id
        self.undone: dict[str, Row] = {}  # what last took each row back
        self._steps: list[Step] = []
        self._unfinished: tuple[Event, int] | None = None
        self._answer: Answer | None = None
        self._new: set[str] = set()  # the series that were not in the book before this date
        self._originals: dict[str, SeriesAdjusted] = {}  # each one's first adjustment

    @property
    def steps(self) -> list[Step]:
        self._end_step()
        return self._steps

    def take(self, event: Event, written_ms: int = 0) -> None:
        if self._answer and not self._answer.take(event):
            self._answer = None
            self._end_step()
        if isinstance(event, RulingAnswer):
            self._answer = Answer(event)
        elif self._is_for_the_day(event) and self._change(event):
            self._unfinished = event, written_ms
        self.ledger.apply(event)
        if isinstance(event, SessionClosed):
            self.first_day = self.first_day or event.effective_date
            self._end_step()

    def _is_for_the_day(self, event: Event) -> bool:
        day = getattr(event, "effective_date", None)
        if day is None or day > self.until:
            if isinstance(event, ListingMoved) and event.previous_effective_date == self.day:
                self._start(date.min)
            return False
        if isinstance(event, ListingMoved) and event.previous_effective_date == self.day:
            self.day, self.closed = day, None
            self.rows = {key: row._replace(effective_date=day) for key, row in self.rows.items()}
        elif day > self.day:
            self._start(day)
        return True

    def _start(self, day: date) -> None:
        self.day, self.closed, self._unfinished = day, None, None
        self.rows, self.undone, self._originals = {}, {}, {}
        self._steps, self._new = [], set()

    def _change(self, event: Event) -> bool:
        match event:
            case SeriesListed():
                if event.series_id not in self.rows:
                    self._new.add(event.series_id)
                self._put(event, "keep" if event.reason == IMPORTED else "list")
            case SeriesAdjusted():
                self._adjust(event)
            case SeriesEvent():
                self.undone[event.series_id] = self._put(event, "delete")
                if event.series_id in self._new:
                    del self.rows[event.series_id]
            case ExpiryMoved():
                self._move(event)
            case SessionClosed():
                self._close(event)
            case _:
                return False
        return True

    def _put(self, event: SeriesEvent, action: Action, previous: Decimal | None = None) -> Row:
        row = self.rows[event.series_id] = Row(
            self.day,
            event.contract,
            event.expiry,
            event.strike,
            event.reason,
            event.rule,
            event.last_trading_day,
            event.session_date,
            action,
            event.lot_size,
            event.version,
            event.series_id,
            previous,
        )
        return row

    def _adjust(self, event: SeriesAdjusted) -> None:
        first = self._originals.setdefault(event.series_id, event)
        if event.version == first.previous_version:  # the adjustment was revoked
            self.undone[event.series_id] = self._put(event, "adjust", event.previous_strike)
            del self.rows[event.series_id]
        else:
            self._put(event, "adjust", first.previous_strike)

    def _move(self, event: ExpiryMoved) -> None:
        last, session = event.last_trading_day, self.ledger.closed_session
        for one in self.ledger.book.series(event.expiry):
            heading = (self.day, event.contract, one.expiry, one.strike, "closure", "", last)
            moved = Row(*heading, session, "move", one.lot_size, one.version, one.id)
            row = self.rows.get(one.id)
            is_listed = row and row.action != "keep"
            self.rows[one.id] = row._replace(last_trading_day=last) if row and is_listed else moved

    def _close(self, event: SessionClosed) -> None:
        self.closed = event
        for new in event.restated:
            series = self.ledger.book.standard(new.expiry, new.strike)
            if series and series.id in self._new and (row := self.rows.get(series.id)):
                action: Action = "keep" if new.reason == IMPORTED else "list"
                self.rows[series.id] = row._replace(reason=new.reason, rule=new.rule, action=action)

    def _end_step(self) -> None:
        if self._unfinished:
            (event, written_ms), self._unfinished = self._unfinished, None
            digest = hashlib.sha256(f"{event.id} {event.seq}".encode()).digest()
            mark = int.from_bytes(digest[:MARK_BYTES])
            self._steps.append(Step(written_ms, event.seq, event.contract, mark, dict(self.rows)))
