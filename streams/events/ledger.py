"""What has been published for one contract. Only its own events change it."""

from datetime import date, timedelta
from typing import Any, TypeVar

from msgspec import structs

from rules.prices.holds import Hold
from rules.prices.references import NO_PRICES, LastReference
from rules.rulings.hearing import INSTRUCTION_KEYS
from rules.rulings.instructions import Instruction
from rules.tomorrow.state import LISTING_STATUSES, ContractState, LastClose
from rules.values.series import Series, suffix_after
from streams.events.book_fold import BookFold, imported_series
from streams.events.series import (
    Event,
    ExpiryEnded,
    ExpiryMoved,
    ListingMoved,
    RulingApplied,
    RulingRefused,
    SeriesAdjusted,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)

_E = TypeVar("_E", bound=Event)

# A month that has gone this long without a price is no guide to its next one.
_PRICE_MEMORY = timedelta(days=45)
# More than can end while one of them could still seem open.
_ENDED_KEPT = 16
_FEED_FAULTS = ("incomplete", "split_feed")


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
        self.replaced_in: date | None = None  # the session that `replaced` belongs to
        # Each series id that was withdrawn for a day, so that its next events get other ids.
        self.withdrawn: set[tuple[date, str]] = set()

    def publish(self, kind: type[_E], identity: str, /, **fields: Any) -> _E:
        """Make this contract's next event, and apply it. `identity` starts with the contract."""
        event = kind(id=identity, seq=self.seq + 1, contract=self.contract, **fields)
        self.apply(event)
        return event

    def apply(self, event: Event) -> None:
        self.seq = event.seq
        before = self._fold.apply(event)
        if type(event) is SeriesListed:
            return
        match event:
            case SeriesWithdrawn() | SeriesAdjusted():
                self._changed(event, before)
            case ExpiryEnded():
                self.ended = [*self.ended, event.expiry][-_ENDED_KEPT:]
                self.replaced = {k: s for k, s in self.replaced.items() if s.expiry != event.expiry}
            case ExpiryMoved():
                for series in self.replaced.values():
                    if series.expiry == event.expiry:
                        moved = series._replace(last_trading_day=event.last_trading_day)
                        self.replaced[series.id] = moved
            case ListingMoved():
                self._listing_moved(event)
            case SessionClosed():
                self._closed(event)
            case RulingApplied() | RulingRefused():
                self.answered.setdefault(event.ruling_id, []).append(event.digest)
                if isinstance(event, RulingApplied):
                    self._ruled(event)

    def _changed(self, event: SeriesWithdrawn | SeriesAdjusted, before: Series | None) -> None:
        if isinstance(event, SeriesWithdrawn):
            self.withdrawn.add((event.effective_date, event.series_id))
        last = self.last
        is_of_next_close = last is None or event.session_date > last.day
        if before is None or event.reason == "revoke":
            return
        if isinstance(event, SeriesWithdrawn):
            if is_of_next_close or (last and last.listed_from is None):
                return
        elif is_of_next_close and self.replaced_in != event.session_date:
            self.replaced = {}
        if is_of_next_close or not self.is_of_last_close(before):
            self.replaced.setdefault(before.id, before)
            self.replaced_in = event.session_date

    def _listing_moved(self, event: ListingMoved) -> None:
        old, new = event.previous_effective_date, event.effective_date
        if self.last:
            self.last = self.last._replace(effective_date=new)
        self.instructions = [
            structs.replace(one, effective_date=new) if one.effective_date == old else one
            for one in self.instructions
        ]

    def _closed(self, event: SessionClosed) -> None:
        last, lists = self.last, event.status in LISTING_STATUSES
        if last is None or last.day != event.session_date:
            last = self._first_close(event)
        elif event.feed:
            # The desk cannot have confirmed prices that had not come yet.
            self.instructions = [one for one in self.instructions if not one.only_confirms]
            last = last._replace(feed_prices=event.feed.day_prices(), is_launch=False)
        if event.held_because in _FEED_FAULTS:
            last = last._replace(feed_fault=Hold(event.held_because or "", event.detail or ""))
        self.last = last._replace(
            effective_date=event.effective_date,
            status=event.status,
            was_held=last.was_held or event.status == "held",
            listed_from=(last.listed_from or event.seq - event.listed) if lists else None,
        )
        self.last_close, self.closes = event, self.closes + 1
        self.references, self.id_suffix = last.references_before, last.id_suffix_before
        if not lists or self.replaced_in != event.session_date:
            self.replaced = {}
        if lists and (prices := event.adjusted_prices or event.prices):
            day, earlier = event.session_date, self.references.items()
            recent = {key: one for key, one in earlier if day - one.day < _PRICE_MEMORY}
            self.references = recent | {key: LastReference(p, day) for key, p in prices.items()}
        if event.adjustments:
            self.id_suffix = suffix_after(max(one.ex_date for one in event.adjustments))

    def _first_close(self, event: SessionClosed) -> LastClose:
        day, is_launch = event.session_date, event.ruling_id is not None
        self.instructions = [
            one
            for one in self.instructions
            if not self.is_spent(one) and (one.kind != "veto" or one.effective_date > day)
        ]
        self.withdrawn = {entry for entry in self.withdrawn if entry[0] > day}
        self.closes = 0
        return LastClose(
            day,
            event.effective_date,
            event.status,
            feed_prices=NO_PRICES if is_launch else event.day_prices(),
            feed_fault=None,
            was_held=False,
            is_launch=is_launch,
            references_before=self.references,
            id_suffix_before=self.id_suffix,
            listed_from=None,
        )

    def _ruled(self, event: RulingApplied) -> None:
        kind = "refused request" if event.decision == "refuse" else str(event.kind)
        self.rulings[event.ruling_id] = kind
        if revoked := event.revokes:
            self.rulings[revoked] = "revoked"
            self.instructions = [one for one in self.instructions if one.ruling_id != revoked]
            self.replaced = {
                k: s for k, s in self.replaced.items() if s.origin.ruling_id != revoked
            }
        elif kind in ("veto", "add", "price", "adjust"):
            self.instructions.append(instruction_of(event))
        elif kind in ("request", "delist", "import") and self.last and self.last.listed_from:
            # These are in the book already. A close that is worked out again must repeat them.
            day = self.last.effective_date
            self.instructions.append(structs.replace(instruction_of(event), effective_date=day))


def instruction_of(event: RulingApplied) -> Instruction:
    imported = (event.series or {}, event.already_announced)
    return Instruction(
        kind=str(event.kind),
        seq=event.seq,
        effective_date=event.effective_date or date.min,
        ruling_id=event.ruling_id,
        author=str(event.author),
        reason=str(event.reason),
        rule=event.rule,
        strikes=event.strikes,
        ex_date=event.ex_date,
        imported=tuple(one for part in imported for one in imported_series(event, part)),
        **{key: getattr(event, key) for key in INSTRUCTION_KEYS},
    )
