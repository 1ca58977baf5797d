"""When a close is held, so that it lists nothing until someone has looked at its prices."""

from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from rules.prices.references import (
    SPOT,
    DayPrices,
    LastReference,
    gaps,
    is_stray,
    jumps,
    unreturned,
)
from rules.rulebook.terms import Schedule
from rules.values.decimals import plain

# The causes for which the price has moved too far, and those for which the feed is at fault.
MOVES = ("jump", "gap")
FEED_FAULTS = ("incomplete", "split_feed", "fixed_point")
SPLIT_FEED = "the symbol's ticks are in more than one partition"


class Hold(NamedTuple):
    """Why nothing is listed: a cause such as `jump`, and a sentence."""

    cause: str
    detail: str


def price_hold(
    schedule: Schedule,
    prices: DayPrices,
    earlier: Mapping[str, LastReference],
    doubted: Sequence[Mapping[str, Decimal]] = (),
    ruled_sides: Collection[str] = (),
) -> Hold | None:
    """`doubted` are the references of the closes held for a move since `earlier` were accepted.

    The high or the low is not judged if it is among the `ruled_sides`.
    """
    terms = schedule.terms
    for sentence in jumps(terms, prices.references, earlier).values():
        return Hold("jump", sentence)
    ranged = prices
    if schedule.policy.breach and prices.high and SPOT not in prices.references:
        # Ticks that came only after the reference time can still breach.
        ranged = prices._replace(references={**prices.references, SPOT: prices.high})
    for sentence in gaps(terms, ranged, earlier).values():
        return Hold("gap", sentence)
    for sentence in unreturned(terms, prices.references, earlier, doubted).values():
        return Hold("gap", sentence)
    if schedule.policy.breach:
        anchors = [*prices.references.values(), *(last.price for last in earlier.values())]
        for name, extreme in (("high", prices.high), ("low", prices.low)):
            if extreme and name not in ruled_sides and is_stray(terms, extreme, anchors):
                return Hold("jump", f"the {name} of {plain(extreme)} is far from the reference")
    for key, price in prices.unconfirmed.items():
        if key in (SPOT, "high", "low", *prices.references) and key not in ruled_sides:
            name = figure_name(key)
            detail = f"the {name} may be {plain(price)}, but too little traded there to be sure"
            return Hold("unconfirmed", detail)
    return None


def feed_fault(
    parts: Mapping[int, DayPrices],
    awaited: Sequence[int],
    *,
    is_incomplete: bool,
    is_unscaled: bool,
) -> Hold | None:
    """The feed is at fault, however sound its prices look. `parts` are by tick partition."""
    if is_incomplete:
        return Hold("incomplete", "some of the day's ticks aged out before they were read")
    if awaited or len(parts) > 1:
        told = [f"partition {number} has {_figures(parts[number])}" for number in sorted(parts)]
        told += [f"partition {number} has not closed the day yet" for number in awaited]
        return Hold("split_feed", f"{SPLIT_FEED}: {'; '.join(told)}")
    if is_unscaled:
        mend = "give their scale, such as --price-scale 1e-4, or confirm them"
        return Hold("fixed_point", f"the prices are whole millions, and look fixed-point; {mend}")
    return None


def with_doubted_outliers(prices: DayPrices, lists: Callable[[DayPrices], object]) -> DayPrices:
    """A bar's high or low that was left out is in doubt if it would change what the close lists."""
    if not (prices.outliers and prices.high and prices.low):
        return prices
    doubts, (low, high) = dict(prices.unconfirmed), prices.outliers
    if low < doubts.get("low", prices.low) and lists(prices._replace(low=low)) != lists(prices):
        doubts["low"] = low
    if high > doubts.get("high", prices.high) and lists(prices._replace(high=high)) != lists(
        prices
    ):
        doubts["high"] = high
    return prices._replace(unconfirmed=doubts)


def _figures(prices: DayPrices) -> str:
    span = [f"{plain(prices.low)} to {plain(prices.high)}"] if prices.low and prices.high else []
    named = (f"{figure_name(key)} {plain(price)}" for key, price in prices.references.items())
    return ", ".join([*span, *named])


def figure_name(key: str) -> str:
    return {SPOT: "reference", "high": "high", "low": "low"}.get(key, f"{key} reference")


def confirmed(prices: DayPrices) -> DayPrices:
    """The day's prices once the Exchange has confirmed those that were in doubt."""
    doubted = dict(prices.unconfirmed)
    high, low = doubted.pop("high", prices.high), doubted.pop("low", prices.low)
    return DayPrices(high, low, {**prices.references, **doubted}, prices.reference_at)
