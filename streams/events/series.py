"""The events of the series topic. Fields are written in this order, and only ever added."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any, ClassVar, Literal

from msgspec import Struct, structs

from rules.prices.references import DayPrices
from rules.values.expiry import Expiry
from rules.values.series import series_id

Status = Literal["ok", "stale", "no_price", "held", "suspended"]


class Event(Struct, frozen=True, kw_only=True, gc=False):
    """`seq` counts a contract's events from 1. `id` is the same in every run of the same input."""

    type: ClassVar[str]
    id: str
    seq: int
    contract: str


class SeriesEvent(Event, frozen=True, kw_only=True):
    """`rule` is empty where no paragraph applies. `why` has the figures or the ruling behind it."""

    expiry: Expiry
    last_trading_day: date
    strike: Decimal
    rights: tuple[str, ...] = ("call", "put")
    session_date: date
    effective_date: date
    reason: str
    rule: str
    why: dict[str, Any]
    series_id: str = ""
    lot_size: Decimal | None = None
    version: int = 0

    def __post_init__(self) -> None:
        if not self.series_id:  # release 0.1 wrote none
            identity = series_id(self.contract, self.expiry, self.strike)
            structs.force_setattr(self, "series_id", identity)


class SeriesListed(SeriesEvent, frozen=True, kw_only=True, tag="series.listed"):
    """A call and a put trade from `effective_date`."""

    type: ClassVar[str] = "series.listed"


class SeriesWithdrawn(SeriesEvent, frozen=True, kw_only=True):
    """A series leaves the book before its expiry ends."""

    type: ClassVar[str] = "series.withdrawn"


class SeriesAdjusted(SeriesEvent, frozen=True, kw_only=True):
    """A series has a new strike, lot size and version. A revocation gives it its old ones back."""

    type: ClassVar[str] = "series.adjusted"
    previous_strike: Decimal
    previous_lot_size: Decimal | None = None
    previous_version: int = 0


class ExpiryEnded(Event, frozen=True, kw_only=True):
    type: ClassVar[str] = "expiry.ended"
    expiry: Expiry
    last_trading_day: date
    session_date: date
    effective_date: date


class ExpiryMoved(Event, frozen=True, kw_only=True):
    """The venue is now closed on what was the expiry's last trading day."""

    type: ClassVar[str] = "expiry.moved"
    expiry: Expiry
    previous_last_trading_day: date
    last_trading_day: date
    effective_date: date | None


class ListingMoved(Event, frozen=True, kw_only=True):
    """The day that a close listed for is now closed. Its series are listed again for the next."""

    type: ClassVar[str] = "listing.moved"
    session_date: date
    previous_effective_date: date
    effective_date: date


class ListingRestated(Event, frozen=True, kw_only=True):
    """A series stays listed as it is, but on other grounds. `why` is empty if they are old ones."""

    type: ClassVar[str] = "listing.restated"
    series_id: str
    expiry: Expiry
    last_trading_day: date
    strike: Decimal
    lot_size: Decimal | None
    version: int
    session_date: date
    effective_date: date
    origin: dict[str, str | None]
    why: dict[str, Any]


class Vetoed(Struct, frozen=True):
    expiry: Expiry
    strike: Decimal
    ruling_id: str


class Restated(Struct, frozen=True):
    """A series that stays listed after a correction, but for another reason."""

    expiry: Expiry
    strike: Decimal
    reason: str
    rule: str
    why: dict[str, Any]


class AppliedRatio(Struct, frozen=True):
    ruling_id: str
    ex_date: date
    ratio: Decimal


class FeedPrices(Struct, frozen=True, omit_defaults=True):
    """A session's prices as its ticks gave them, whatever the desk has ruled."""

    high: Decimal | None
    low: Decimal | None
    prices: dict[str, Decimal]
    reference_at: datetime | None = None
    unconfirmed: dict[str, Decimal] = {}
    first: dict[str, tuple[Decimal, Decimal]] = {}
    steps: dict[str, tuple[tuple[Decimal, Decimal], ...]] = {}
    awaited: tuple[int, ...] = ()

    @classmethod
    def of(cls, prices: DayPrices) -> "FeedPrices":
        figures = (prices.high, prices.low, dict(prices.references), prices.reference_at)
        doubts = (dict(prices.unconfirmed), dict(prices.first), dict(prices.steps), prices.awaited)
        return cls(*figures, *doubts)

    def day_prices(self) -> DayPrices:
        return DayPrices(*structs.astuple(self))


class SessionClosed(Event, frozen=True, kw_only=True, omit_defaults=True):
    """Ends every close. `revision` counts the earlier closes of the same session."""

    type: ClassVar[str] = "session.closed"
    session_date: date
    effective_date: date
    status: Status
    high: Decimal | None
    low: Decimal | None
    reference: Decimal | None
    listed: int
    policy: str
    prices: dict[str, Decimal]
    held_because: str | None = None
    detail: str | None = None
    references: dict[str, Decimal] = {}
    stale_expiries: tuple[Expiry, ...] = ()
    unpriced_expiries: tuple[Expiry, ...] = ()
    vetoed: tuple[Vetoed, ...] = ()
    ruling_id: str | None = None
    reference_at: datetime | None = None
    unconfirmed: dict[str, Decimal] = {}
    revision: int = 0
    withdrawn: int = 0
    restated: tuple[Restated, ...] = ()
    adjustments: tuple[AppliedRatio, ...] = ()
    adjusted_prices: dict[str, Decimal] = {}
    feed: FeedPrices | None = None

    def day_prices(self) -> DayPrices:
        """The prices that the session was judged on."""
        return DayPrices(self.high, self.low, self.prices, self.reference_at, self.unconfirmed)

    def centre_of(self, expiry: str) -> Decimal | None:
        """The price on which the close centred an expiry."""
        if self.status in ("held", "suspended") or expiry in self.unpriced_expiries:
            return None
        return self.references.get(expiry, self.reference)

    def is_stale_for(self, expiry: str) -> bool:
        return self.status == "stale" or expiry in self.stale_expiries


class ImportedAdjusted(Struct, frozen=True):
    series_id: str
    strike: Decimal
    lot_size: Decimal
    version: int


class ImportedExpiry(Struct, frozen=True, omit_defaults=True):
    last_trading_day: date
    strikes: tuple[Decimal, ...]
    adjusted: tuple[ImportedAdjusted, ...] = ()
    series_ids: tuple[str, ...] = ()  # of the `strikes`


class RulingAnswer(Event, frozen=True, kw_only=True):
    """`digest` is equal for two sendings of one ruling, and `at` is when it was sent.

    `signed_by` has those whose signatures the worker checked.
    """

    ruling_id: str
    digest: str
    kind: str | None
    author: str | None
    reason: str | None
    at: datetime | None = None
    signed_by: tuple[str, ...] = ()

    @property
    def is_unsigned(self) -> bool:
        """Anyone may have sent such a ruling, so it uses up neither its id nor its digest."""
        return isinstance(self, RulingRefused) and self.cause == "unsigned"


class RulingApplied(RulingAnswer, frozen=True, kw_only=True, omit_defaults=True):
    """`ruling` is the ruling as it was sent, but for `at` and `signatures`. Others repeat its keys.

    An import's `series` are new to the book, and get no `series.listed`.
    """

    type: ClassVar[str] = "ruling.applied"
    effective_date: date | None
    rule: str | None
    expiry: Expiry | None = None
    strikes: tuple[Decimal, ...] = ()
    above: int = 0
    below: int = 0
    decision: str | None = None
    price: Decimal | None = None
    month: str | None = None
    session_date: date | None = None
    series: dict[str, ImportedExpiry] | None = None
    imported: int | None = None
    already_announced: dict[str, ImportedExpiry] = {}
    lot_size: Decimal | None = None
    id_suffix: str = ""
    high: Decimal | None = None
    low: Decimal | None = None
    revokes: str | None = None
    series_version: int | None = None
    ex_date: date | None = None
    ratio: Decimal | None = None
    dividend: Decimal | None = None
    old: Decimal | None = None
    new: Decimal | None = None
    subscription_price: Decimal | None = None
    detail: str | None = None
    in_session: bool = False
    series_ids: tuple[str, ...] = ()
    book_date: date | None = None
    ruling: dict[str, Any] | None = None


class RulingRefused(RulingAnswer, frozen=True, kw_only=True, omit_defaults=True):
    type: ClassVar[str] = "ruling.refused"
    cause: str
    detail: str


class OtherEvent(Event, frozen=True, kw_only=True):
    """Of a type that a later release added. It changes no book."""

    type: ClassVar[str] = "other"
    fields: dict[str, Any]


EVENT_TYPES: dict[str, type[Event]] = {
    kind.type: kind
    for kind in (
        *(SeriesListed, SeriesWithdrawn, SeriesAdjusted, ExpiryEnded, ExpiryMoved),
        *(ListingMoved, ListingRestated, SessionClosed, RulingApplied, RulingRefused),
    )
}
