"""A session's prices once the desk has given or confirmed some of them."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from rules.prices.holds import confirmed
from rules.prices.references import SPOT, DayPrices, LastReference, gaps, is_stray, jumps
from rules.rulebook.terms import Terms
from rules.rulings.instructions import Instruction
from rules.values.decimals import EXACT


def ruled_prices(
    terms: Terms,
    feed: DayPrices,
    rulings: Sequence[Instruction],
    previous: Mapping[str, LastReference],
) -> DayPrices:
    """Of two rulings that give the same figure, the later stands."""
    given = {ruling.month or SPOT: ruling.price for ruling in rulings if ruling.price}
    agrees = (_is_near(terms, price, feed.unconfirmed.get(key)) for key, price in given.items())
    prices = confirmed(feed) if all(agrees) else feed
    references, high, low = dict(prices.references), prices.high, prices.low
    if given:
        doubted = {*jumps(terms, references, previous), *gaps(terms, prices, previous)}
        references = {key: price for key, price in references.items() if key not in doubted} | given
        old, new = prices.references.get(SPOT), given.get(SPOT)
        if old and new and not _is_near(terms, new, old):
            # An extreme goes with the wrong price if it is that price, or the whole day was wrong.
            high, low = (None if p == old or SPOT in doubted else p for p in (high, low))
        elif new and high == low == old:
            high = low = None
    anchors, spot = list(references.values()), references.get(SPOT)
    sound = [p for p in (high, low) if p and not is_stray(terms, p, anchors)]
    sound += [spot] if spot else []
    high, low = max(sound, default=None), min(sound, default=None)
    for ruling in rulings:
        high, low = ruling.high or high, ruling.low or low
    at = None if given else prices.reference_at
    return DayPrices(high, low, dict(sorted(references.items())), at)


def _is_near(terms: Terms, price: Decimal, other: Decimal | None) -> bool:
    return other is not None and abs(price - other) <= EXACT.multiply(other, terms.guards.spike)
