"""The tests that one price faces. `rules.prices.runs` applies them to a session's ticks."""

from collections.abc import Sequence
from decimal import Decimal
from statistics import median

from rules.prices.price_range import Span, Step
from rules.rulebook.product import Guards
from rules.values.decimals import EXACT

# No underlying is quoted in whole millions.
_FIXED_POINT_FROM = 1_000_000


def distance(price: Decimal, other: Decimal) -> Decimal:
    return EXACT.abs(EXACT.subtract(price, other))


def is_near(price: Decimal, level: Decimal, guards: Guards) -> bool:
    """Whether a price is within the spike threshold of another."""
    return distance(price, level) <= EXACT.multiply(level, guards.spike)


def is_jump(price: Decimal, previous: Decimal, guards: Guards) -> bool:
    return max(price, previous) > EXACT.multiply(min(price, previous), guards.jump)


def gap_between(price: Decimal, following: Span, guards: Guards) -> Step | None:
    """The step from a price to a tick or to a bar's whole range, if it is beyond the gap factor."""
    low, high = following
    if guards.gap and low > EXACT.multiply(price, guards.gap):
        return price, low
    if guards.gap and price > EXACT.multiply(high, guards.gap):
        return price, high
    return None


def looks_fixed_point(prices: Sequence[Decimal] | Sequence[float]) -> bool:
    """Whether prices are whole and vast. The mid of two whole numbers may end in a half."""
    is_vast = bool(prices) and median(map(float, prices)) >= _FIXED_POINT_FROM
    return is_vast and not any(2 * float(price) % 1 for price in prices)


def is_wide_quote(bid: Decimal, ask: Decimal, mid: Decimal, guards: Guards) -> bool:
    return distance(ask, bid) > EXACT.multiply(mid, guards.spike)


def is_true_bar(close: Decimal, high: Decimal | None, low: Decimal | None) -> bool:
    """Whether a high and a low vouch for a close that has a time of day.

    If they do not enclose it, the message is a tick with the day's range attached. Feeds write
    zero for a figure that they lack.
    """
    has_high, has_low = (price is not None and price > 0 for price in (high, low))
    is_above = has_high and high is not None and close > high
    is_below = has_low and low is not None and close < low
    return (has_high or has_low) and not (is_above or is_below)


def is_bar_outlier(
    price: Decimal, close: Decimal, previous: Decimal | None, guards: Guards
) -> bool:
    """Whether a bar's open, high or low is far beyond the close and the previous reference."""
    levels = (close, previous or close)
    ceiling = EXACT.multiply(max(levels), 1 + guards.bar_outlier)
    floor = EXACT.multiply(min(levels), 1 - guards.bar_outlier)
    return price <= 0 or not floor <= price <= ceiling
