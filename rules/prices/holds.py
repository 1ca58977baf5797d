"""When a close is held, so that it lists nothing until someone has looked at its prices."""

from collections.abc import Mapping
from typing import NamedTuple

from rules.prices.references import SPOT, DayPrices, LastReference, gaps, is_stray, jumps
from rules.rulebook.terms import Schedule
from rules.values.decimals import plain


class Hold(NamedTuple):
    """Why nothing is listed: a cause such as `jump`, and a sentence."""

    cause: str
    detail: str


def price_hold(
    schedule: Schedule, prices: DayPrices, earlier: Mapping[str, LastReference]
) -> Hold | None:
    terms = schedule.terms
    for sentence in jumps(terms, prices.references, earlier).values():
        return Hold("jump", sentence)
    ranged = prices
    if schedule.policy.breach and prices.high and SPOT not in prices.references:
        # Ticks that came only after the reference time can still breach.
        ranged = prices._replace(references={**prices.references, SPOT: prices.high})
    for sentence in gaps(terms, ranged, earlier).values():
        return Hold("gap", sentence)
    if schedule.policy.breach:
        anchors = [*prices.references.values(), *(last.price for last in earlier.values())]
        for name, extreme in (("high", prices.high), ("low", prices.low)):
            if extreme and is_stray(terms, extreme, anchors):
                return Hold("jump", f"the {name} of {plain(extreme)} is far from the reference")
    for key, price in prices.unconfirmed.items():
        if key in (SPOT, "high", "low", *prices.references):
            name = {SPOT: "reference", "high": "high", "low": "low"}.get(key, f"{key} reference")
            detail = f"the {name} may be {plain(price)}, but too little traded there to be sure"
            return Hold("unconfirmed", detail)
    return None


def confirmed(prices: DayPrices) -> DayPrices:
    """The day's prices once the Exchange has confirmed those that were in doubt."""
    doubted = dict(prices.unconfirmed)
    high, low = doubted.pop("high", prices.high), doubted.pop("low", prices.low)
    return DayPrices(high, low, {**prices.references, **doubted}, prices.reference_at)
