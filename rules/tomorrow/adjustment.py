"""Corporate actions: the ratio, and each series' new strike and lot size."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any, NamedTuple

from rules.rulebook.product import Adjustment
from rules.rulebook.terms import Terms
from rules.values.decimals import EXACT, MAX_WHOLE_DIGITS, plain
from rules.values.series import IMPORTED, Series

# Ratios such as a third are worked with exactly, and rounded only where a price is made of them.
_PRICE_PLACES = 12


class AdjustmentError(Exception):
    """The terms cannot be applied to this price or this book."""


class CorporateAction(NamedTuple):
    """R is `fixed + per_price / P`, where P is the price before the ex-date.

    `price` is P, if the desk gave it. `amount` is the dividend or the subscription price.
    """

    ex_date: date
    fixed: Fraction
    per_price: Fraction
    amount: Decimal | None
    price: Decimal | None
    rule: str | None
    why: dict[str, Any]

    def ratio(self, terms: Terms, price: Decimal | None) -> Fraction:
        ratio = self.fixed
        if self.amount:
            if price is None:
                raise AdjustmentError(
                    f"the session before the ex-date, {self.ex_date}, has no accepted reference; "
                    "the adjustment must give that price itself"
                )
            if self.amount >= price:
                name = "dividend" if self.per_price < 0 else "subscription price"
                raise AdjustmentError(
                    f"the {name} of {plain(self.amount)} is not below the price, {plain(price)}"
                )
            ratio += self.per_price / Fraction(price)
        places = method_of(terms).ratio_places
        return Fraction(_rounded(ratio, places)) if places else ratio

    def applies_to(self, series: Series, effective_date: date) -> bool:
        """What we listed after the ex-date is at the new level. An import goes by its own date."""
        since = series.listed_on or date.min
        return since < effective_date if series.reason == IMPORTED else since <= self.ex_date


def method_of(terms: Terms) -> Adjustment:
    if terms.product.adjustment is None or terms.lot_size is None:
        raise AdjustmentError(
            f"product {terms.product_name} has no adjustment method or no lot size"
        )
    return terms.product.adjustment


def adjusted(terms: Terms, series: Series, ratio: Fraction) -> Series:
    method, old_lot = method_of(terms), Fraction(series.lot_size or terms.lot_size or 0)
    lot_size = _rounded(old_lot / ratio, method.lot_places)
    factor = ratio if method.strike_by == "ratio" else old_lot / Fraction(lot_size)
    strike = _rounded(Fraction(series.strike) * factor, method.strike_places)
    return series._replace(strike=strike, lot_size=lot_size, version=series.version + 1)


def times(price: Decimal, ratio: Fraction) -> Decimal:
    return _rounded(Fraction(price) * ratio, _PRICE_PLACES)


def scaled(prices: Mapping[str, Decimal], ratio: Fraction) -> dict[str, Decimal]:
    return {key: times(price, ratio) for key, price in prices.items()}


def as_decimal(ratio: Fraction) -> Decimal:
    return _rounded(ratio, _PRICE_PLACES)


def _rounded(number: Fraction, places: int) -> Decimal:
    """Halves round up."""
    units = floor(number * 10**places + Fraction(1, 2))
    if not 0 < units < 10 ** (MAX_WHOLE_DIGITS + places):
        raise AdjustmentError("the ratio would make a price, a strike or a lot size zero or vast")
    return Decimal(plain(Decimal(units).scaleb(-places, EXACT)))
