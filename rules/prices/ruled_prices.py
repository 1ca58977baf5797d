"""A session's prices once the desk has given or confirmed some of them."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from rules.prices.guards import is_near
from rules.prices.holds import confirmed, figure_name
from rules.prices.references import SPOT, DayPrices, LastReference, gaps, is_stray, jumps
from rules.rulebook.terms import Terms
from rules.values.decimals import plain


class GivenPrices(NamedTuple):
    """One price ruling's figures. With none, it confirms those that were in doubt."""

    references: Mapping[str, Decimal]
    extremes: Mapping[str, Decimal]  # under "high" and "low"


class RuledPrices(NamedTuple):
    """Unless `is_confirmed`, the prices must still be judged, but for the `sides` that were given.

    `dropped` names each of the feed's figures that no longer counts.
    """

    prices: DayPrices
    is_confirmed: bool = False
    sides: Sequence[str] = ()
    dropped: Sequence[str] = ()


def ruled_prices(
    terms: Terms,
    feed: DayPrices,
    rulings: Sequence[GivenPrices],
    previous: Mapping[str, LastReference],
) -> RuledPrices:
    """Of two rulings that give the same figure, the later stands."""
    given = {key: price for ruling in rulings for key, price in ruling.references.items()}
    extremes = {side: price for ruling in rulings for side, price in ruling.extremes.items()}
    if all(ruling.extremes and not ruling.references for ruling in rulings):
        doubts = {key: price for key, price in feed.unconfirmed.items() if key not in extremes}
        high, low = extremes.get("high", feed.high), extremes.get("low", feed.low)
        prices = feed._replace(high=high, low=low, unconfirmed=doubts)
        return RuledPrices(prices, sides=tuple(extremes))
    doubts = dict(feed.unconfirmed)
    agrees = (k in doubts and is_near(price, doubts[k], terms.guards) for k, price in given.items())
    prices, doubts = (confirmed(feed), {}) if all(agrees) else (feed, doubts)
    figures = {**prices.references, "high": prices.high, "low": prices.low}
    wrong = {*jumps(terms, prices.references, previous), *gaps(terms, prices, previous)}
    references = {k: p for k, p in prices.references.items() if not (given and k in wrong)} | given
    kept = _extremes_kept(terms, prices, given.get(SPOT), list(references.values()))
    ruled, left = {**given, **extremes}, {**references, **kept}
    dropped = [
        f"the {doubted}{figure_name(key)} of {plain(price)}"
        for doubted, some in (("", figures), ("doubted ", doubts))
        for key, price in some.items()
        if price and key not in ruled and (doubted or key not in left)
    ]
    traded = [*kept.values(), *filter(None, [references.get(SPOT)])]
    high = extremes.get("high") or max(traded, default=None)
    low = extremes.get("low") or min(traded, default=None)
    at = None if given else prices.reference_at
    return RuledPrices(
        DayPrices(high, low, dict(sorted(references.items())), at), True, (), dropped
    )


def _extremes_kept(
    terms: Terms, prices: DayPrices, given: Decimal | None, references: Sequence[Decimal]
) -> dict[str, Decimal]:
    """None if the given price is far beyond their range, and never one that is a stray print."""
    if not (prices.high and prices.low):
        return {}
    if given and not is_near(given, min(max(given, prices.low), prices.high), terms.guards):
        return {}
    extremes = {"high": prices.high, "low": prices.low}
    return {side: p for side, p in extremes.items() if not is_stray(terms, p, references)}
