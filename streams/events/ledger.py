"""What has been published for one contract. Only its own events change it."""

from dataclasses import replace
from datetime import date
from typing import Any, TypeVar

from rules.prices.holds import FEED_FAULTS, MOVES, Hold
from rules.prices.references import NO_PRICES
from rules.tomorrow.facts import Heard, Revocable, Step
from rules.tomorrow.past import PastAdjustment
from rules.tomorrow.state import ContractState, LastClose, Opening
from streams.events.applied_rulings import standing_of
from streams.events.book_fold import BookFold
from streams.events.series import (
    Event,
    ExpiryEnded,
    ListingMoved,
    RulingAnswer,
    RulingApplied,
    SeriesAdjusted,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)

_E = TypeVar("_E", bound=Event)

# More than can end while one of them could still seem open.
_ENDED_KEPT = 16


class Ledger(ContractState):
    """Applying a contract's events to an empty ledger gives the state that published them."""

    def __init__(self, contract: str) -> None:
        self._fold = BookFold(contract)
        super().__init__(self._fold.book)
        self.contract = contract
        self.seq = 0
        self.last_close: SessionClosed | None = None
        self.closes = 0  # of the last session
        self.answered: dict[str, list[str]] = {}  # the digests of each ruling id
        self.unsigned: set[str] = set()  # the ids of the refusals that had that cause
        # Each series id that was withdrawn for a day, so that its next events get other ids.
        self.withdrawn: set[tuple[date, str]] = set()

    def publish(self, kind: type[_E], identity: str, /, **fields: Any) -> _E:
        """Make this contract's next event, and apply it. `identity` starts with the contract."""
        event = kind(id=identity, seq=self.seq + 1, contract=self.contract, **fields)
        self.apply(event)
        return event

    def apply(self, event: Event) -> None:
        if self.today is None and self._is_of_a_later_session(event):
            self.today = Opening(self.book.copy(), self.seq)
        self.seq = event.seq
        self._fold.apply(event)
        if type(event) is SeriesListed:
            return
        match event:
            case SeriesWithdrawn():
                self._withdrawn(event)
            case ExpiryEnded():
                self.ended = [*self.ended, event.expiry][-_ENDED_KEPT:]
            case ListingMoved():
                self._listing_moved(event)
            case SessionClosed():
                self._closed(event)
            case RulingAnswer(is_unsigned=True):
                self.unsigned.add(event.id)
            case RulingAnswer():
                self.answered.setdefault(event.ruling_id, []).append(event.digest)
                if isinstance(event, RulingApplied):
                    self._ruled(event)

    def _is_of_a_later_session(self, event: Event) -> bool:
        """Whether it is a ruling of that session, or part of its first close."""
        if isinstance(event, SeriesListed | SeriesAdjusted | ExpiryEnded | SessionClosed):
            return (self.closed_session or date.min) < event.session_date < event.effective_date
        return isinstance(event, RulingApplied) and event.in_session

    def _withdrawn(self, event: SeriesWithdrawn) -> None:
        self.withdrawn.add((event.effective_date, event.series_id))
        # The answers of earlier releases do not say which series a delist found.
        latest = self.standing[-1] if self.standing else None
        if latest and latest.ruling.STEP is Step.AT_ONCE and event.reason == latest.ruling.kind:
            found = dict.fromkeys((*latest.series_ids, event.series_id))
            self.standing[-1] = replace(latest, series_ids=tuple(found))

    def _listing_moved(self, event: ListingMoved) -> None:
        old, new = event.previous_effective_date, event.effective_date
        self.last, self.today = self.last and self.last._replace(effective_date=new), None
        # An import keeps the date that it was published with.
        self.standing = [
            replace(s, day=new, in_session=False) if s.day == old and not s.book_date else s
            for s in self.standing
        ]

    def _closed(self, event: SessionClosed) -> None:
        last, day = self.last, event.session_date
        if last is None or last.day != day:
            last = self._first_close(event)
        if event.feed:
            self.standing = self.without_confirmations()
            last = last.with_feed(event.feed.day_prices())
        if event.held_because in FEED_FAULTS:
            last = last._replace(feed_fault=Hold(event.held_because or "", event.detail or ""))
        self.last = last._replace(effective_date=event.effective_date, status=event.status)
        self.last_close, self.closes, self.past = event, self.closes + 1, last.past
        if self.last.lists:
            self.today = None  # a held close that is released after the open starts the day afresh
            accepted = event.adjusted_prices or event.prices
            self.past = self.past.after_listing(day, event.prices, accepted)
        elif event.held_because in MOVES:
            self.past = self.past.after_doubt(event.prices)
        for done in event.adjustments:
            adjustment = (event.effective_date, done.ex_date, done.ratio, done.ruling_id)
            self.past = self.past.after_adjustment(PastAdjustment(*adjustment))

    def _first_close(self, event: SessionClosed) -> LastClose:
        day, is_launch = event.session_date, event.ruling_id is not None
        self.withdrawn = {entry for entry in self.withdrawn if entry[0] > day}
        self.closes = 0
        return LastClose(
            day,
            event.effective_date,
            event.status,
            opening=self.settle(),
            past=self.past,
            feed_prices=NO_PRICES if is_launch else event.day_prices(),
            feed_fault=None,
            fell_at=event.seq,
            is_launch=is_launch,
        )

    def _ruled(self, event: RulingApplied) -> None:
        standing = standing_of(event)
        ruling, close = standing.ruling, self.last_close
        is_older_import = standing.book_date and not event.book_date
        if (
            is_older_import
            and close
            and not close.adjustments
            and close.effective_date == standing.day
        ):
            # Release 0.2 dated an evening's import tomorrow, but adjusted it for that day.
            standing = replace(standing, book_date=close.session_date)
        order = (max(event.effective_date or date.min, self.effective_date or date.min), event.seq)
        self.heard[ruling.id] = Heard(ruling.REVOCABLE if ruling.stands else Revocable.NEVER, order)
        if event.revokes in self.heard:
            self.heard[event.revokes] = self.heard[event.revokes]._replace(is_revoked=True)
            self.standing = [s for s in self.standing if s.ruling.id != event.revokes]
            self.settled = [s for s in self.settled if s.ruling.id != event.revokes]
        if ruling.stands:
            self.standing.append(standing)
