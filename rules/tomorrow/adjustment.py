"""Corporate actions: the ratio, and each series' new strike and lot size."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor

from rules.rulebook.terms import Terms
from rules.rulings.instructions import Instruction
from rules.values.book import Book
from rules.values.decimals import EXACT, MAX_WHOLE_DIGITS, plain
from rules.values.series import Series

# Ratios such as a third are worked with exactly, and rounded only where a price is made of them.
_PRICE_PLACES = 12


class AdjustmentError(Exception):
    """The terms cannot be applied to this price or this book."""


def ratio_of(action: Instruction, reference: Decimal | None) -> Fraction:
    """R, where `reference` is that of the session before the ex-date."""
    if action.ratio:
        return Fraction(action.ratio)
    old, new = Fraction(action.old or 1), Fraction(action.new or 1)
    if not (action.dividend or action.subscription_price):
        return old / new
    if reference is None:
        raise AdjustmentError("there is no reference from before the ex-date")
    price = Fraction(reference)
    if action.dividend is None:
        return (old * price + (new - old) * Fraction(action.subscription_price or 0)) / (
            new * price
        )
    if action.dividend >= reference:
        dividend = plain(action.dividend)
        raise AdjustmentError(f"the dividend of {dividend} is not below the price, {reference}")
    return (price - Fraction(action.dividend)) / price


def scaled(prices: Mapping[str, Decimal], ratio: Fraction) -> dict[str, Decimal]:
    return {key: _rounded(Fraction(price) * ratio, _PRICE_PLACES) for key, price in prices.items()}


def as_decimal(ratio: Fraction) -> Decimal:
    return _rounded(ratio, _PRICE_PLACES)


def adjusted_book(terms: Terms, book: Book, ratio: Fraction) -> Book:
    result = Book(book.contract)
    for series in book.series():
        result.put(_adjusted(terms, series, ratio))
    return result


def likely_terms(before: Decimal, after: Decimal) -> tuple[int, int]:
    """The `old` and `new` shares of the plainest split or consolidation that fits a move."""
    factor = Fraction(max(before, after)) / Fraction(min(before, after))
    simple = factor.limit_denominator(2 if factor < Fraction(11, 4) else 1)
    fewer, more = simple.denominator, simple.numerator
    return (fewer, more) if after < before else (more, fewer)


def _adjusted(terms: Terms, series: Series, ratio: Fraction) -> Series:
    method, old_lot = terms.product.adjustment, series.lot_size or terms.lot_size
    if method is None or old_lot is None:
        raise AdjustmentError(f"product {terms.product_name} has no adjustment method or lot size")
    lot_size = _rounded(Fraction(old_lot) / ratio, 0)
    factor = ratio if method.strike_by == "ratio" else Fraction(old_lot) / Fraction(lot_size)
    strike = _rounded(Fraction(series.strike) * factor, method.strike_places)
    return series._replace(strike=strike, lot_size=lot_size, version=series.version + 1)


def _rounded(number: Fraction, places: int) -> Decimal:
    """Halves round up."""
    units = floor(number * 10**places + Fraction(1, 2))
    if not 0 < units < 10 ** (MAX_WHOLE_DIGITS + places):
        raise AdjustmentError("the ratio would make a price, a strike or a lot size zero or vast")
    return Decimal(plain(Decimal(units).scaleb(-places, EXACT)))
