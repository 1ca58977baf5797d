"""Which price centres each expiry, and whether the day's prices can be trusted."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from rules.prices.guards import distance, gap_between, is_jump
from rules.prices.price_range import Span, Step
from rules.rulebook.terms import OpenExpiry, Terms
from rules.values.decimals import EXACT, plain
from rules.values.months import months_between

# Prices are keyed by month, or by this where the tick names none.
SPOT = "spot"

# No expiry is priced on a month outside these. They also bound the memory that a symbol takes.
_MONTHS_FROM_SESSION = range(-1, 241)


class DayPrices(NamedTuple):
    """One session of one underlying.

    `unconfirmed` holds what would differ if the ticks that were in doubt at the close counted:
    references under their own keys, and the extremes under `high` and `low`. `first`, `steps` and
    `outliers` are as in `PriceRange`. The `awaited` tick partitions may have the rest of the day.
    """

    high: Decimal | None
    low: Decimal | None
    references: Mapping[str, Decimal]
    reference_at: datetime | None = None
    unconfirmed: Mapping[str, Decimal] = MappingProxyType({})
    first: Mapping[str, Span] = MappingProxyType({})
    steps: Mapping[str, tuple[Step, ...]] = MappingProxyType({})
    awaited: tuple[int, ...] = ()
    outliers: Span | None = None


NO_PRICES = DayPrices(None, None, {})


class LastReference(NamedTuple):
    """The last reference that was accepted, and its session."""

    price: Decimal
    day: date


class Centres(NamedTuple):
    """Each expiry's reference. The `stale` ones are from an earlier session."""

    by_expiry: dict[str, Decimal]
    stale: list[str]
    unpriced: list[str]

    @property
    def status(self) -> str:
        if len(self.by_expiry) > len(self.stale):
            return "ok"
        return "stale" if self.stale else "no_price"


def centres(
    terms: Terms,
    expiries: Sequence[OpenExpiry],
    day: date,
    today: Mapping[str, Decimal],
    earlier: Mapping[str, LastReference],
) -> Centres:
    """An expiry takes its own month's price, else the one with no month, else the last known."""
    result = Centres({}, [], [])
    for expiry in expiries:
        own = expiry.priced_on or SPOT
        if price := today.get(own) or today.get(SPOT):
            result.by_expiry[expiry.name] = price
            continue
        keys = (own, SPOT) if terms.product.future else (SPOT,)
        last = max(
            (earlier[key] for key in keys if key in earlier), key=lambda k: k.day, default=None
        )
        if last and last.day >= terms.calendar.back(day, terms.guards.stale_days):
            result.by_expiry[expiry.name] = last.price
            result.stale.append(expiry.name)
        else:
            result.unpriced.append(expiry.name)
    return result


def is_month_in_reach(day: date, month: str) -> bool:
    return months_between(str(day), month) in _MONTHS_FROM_SESSION


def is_reference_old(terms: Terms, day: date, prices: DayPrices) -> bool:
    """Whether the feed stopped so long before the reference time that the close is `stale`."""
    minutes = terms.guards.max_reference_age_minutes
    if minutes is None or prices.reference_at is None:
        return False
    session = terms.session(day)
    age = session.trading_time(prices.reference_at, session.reference_at)
    return age > timedelta(minutes=minutes)


def jumps(
    terms: Terms, today: Mapping[str, Decimal], earlier: Mapping[str, LastReference]
) -> dict[str, str]:
    """The references that are too far from the previous ones, each with a sentence."""
    found = {}
    for key, price in today.items():
        previous = _previous(key, earlier)
        if previous is not None and is_jump(price, previous, terms.guards):
            name = "reference" if key == SPOT else f"{key} reference"
            found[key] = f"the {name} went from {plain(previous)} to {plain(price)}"
    return found


def gaps(terms: Terms, prices: DayPrices, earlier: Mapping[str, LastReference]) -> dict[str, str]:
    """The references that are too far from the previous ones, where prices crossed that distance
    in one step. Each has a sentence."""
    found: dict[str, str] = {}
    guards = terms.guards
    for key, price in prices.references.items():
        previous = _previous(key, earlier)
        if previous is None or not gap_between(previous, (price, price), guards):
            continue
        whole = (price, price)
        # The day's range is one month's. It speaks for another only if it holds that one's price.
        if prices.low and prices.high and prices.low <= price <= prices.high:
            whole = (prices.low, prices.high)
        spans = (whole, prices.first.get(key, whole))
        overnight = filter(None, (gap_between(previous, span, guards) for span in spans))
        for start, end in (*overnight, *prices.steps.get(key, ())):
            if (start < end) == (previous < price):
                name = "price" if key == SPOT else f"{key} price"
                move = f"from {plain(start)} to {plain(end)}"
                found.setdefault(key, f"the {name} went {move}, with no trading in between")
    return found


def to_remember(terms: Terms, prices: DayPrices, earlier: Mapping[str, LastReference]) -> DayPrices:
    """Every day has a first price, but it is worth keeping only where it shows a gap."""
    shown = gaps(terms, prices._replace(first={}), earlier)
    first = {key: prices.first[key] for key in gaps(terms, prices, earlier) if key not in shown}
    return prices._replace(first=first, outliers=None)


def unreturned(
    terms: Terms,
    today: Mapping[str, Decimal],
    earlier: Mapping[str, LastReference],
    doubted: Sequence[Mapping[str, Decimal]],
) -> dict[str, str]:
    """The references that are no nearer to the accepted one than to the one first doubted."""
    found, limit = {}, min(terms.guards.jump, terms.guards.gap or terms.guards.jump)
    for key, price in today.items():
        if (accepted := _previous(key, earlier)) is None:
            continue
        levels = (day[key] for day in doubted if key in day)
        far = (p for p in levels if max(p, accepted) > EXACT.multiply(min(p, accepted), limit))
        if (first := next(far, None)) and distance(price, first) <= distance(price, accepted):
            name = "reference" if key == SPOT else f"{key} reference"
            found[key] = (
                f"the {name} went from {plain(accepted)} to {plain(first)}, and at {plain(price)} "
                "it has not returned"
            )
    return found


def is_stray(terms: Terms, extreme: Decimal, anchors: Sequence[Decimal]) -> bool:
    """Whether a high or low is a jump from every anchor: a burst of bad prints came and went."""
    return bool(anchors) and all(is_jump(extreme, anchor, terms.guards) for anchor in anchors)


def _previous(key: str, earlier: Mapping[str, LastReference]) -> Decimal | None:
    """A month's first price is judged against the nearest price that there is."""
    if nearest := earlier.get(key) or earlier.get(SPOT):
        return nearest.price
    if not earlier:
        return None
    origin = min(earlier) if key == SPOT else key
    return earlier[min(sorted(earlier), key=lambda month: abs(months_between(origin, month)))].price
