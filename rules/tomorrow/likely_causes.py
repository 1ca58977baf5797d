"""What may explain a price that is far from the last reference. Wrong advice is worse than none."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from rules.tomorrow.past import Past
from rules.values.decimals import EXACT

# How far the share may have moved that day, besides. Bad news often takes a third off a price, so
# three for two must fit closely.
_USUAL_SPLITS = {
    Fraction(3, 2): Fraction("0.03"),
    **dict.fromkeys(map(Fraction, (2, 3, 4, 5, 10, 20, 25, 50)), Fraction("0.075")),
}
_LEEWAY_OF_UNITS = Fraction("0.25")


class Split(NamedTuple):
    """`old` shares become `new`."""

    ex_date: date
    old: int
    new: int


def likely_cause(terms: Terms, past: Past, price: Decimal) -> str | None:
    if in_former_unit(past, price):
        return "that is about 100 times out, as if pence and pounds were mixed up"
    if split := likely_split(terms, past, price):
        kind = "split" if split.new > split.old else "consolidation"
        return f"a {split.new}-for-{split.old} {kind} would explain it"
    return None


def likely_split(terms: Terms, past: Past, price: Decimal) -> Split | None:
    """The usual split or consolidation that fits the move. Just after an adjustment there is none,
    since that adjustment is the likelier fault."""
    before = past.references.get(SPOT)
    if before is None or terms.product.adjustment is None:
        return None
    if any(adjustment.ex_date > before.day for adjustment in past.adjustments):
        return None
    for factor, leeway in _USUAL_SPLITS.items():
        for ratio in (factor, 1 / factor):
            if _fits(before.price, price, ratio, leeway):
                return Split(terms.calendar.after(before.day), ratio.numerator, ratio.denominator)
    return None


def in_former_unit(past: Past, price: Decimal) -> Decimal | None:
    """What a price should have been, if it is 100 times out, as with pence and pounds."""
    before = past.references.get(SPOT)
    for factor in (Decimal(100), Decimal("0.01")):
        if before and _fits(before.price, price, Fraction(factor), _LEEWAY_OF_UNITS):
            return EXACT.divide(price, factor)
    return None


def _fits(before: Decimal, after: Decimal, ratio: Fraction, leeway: Fraction) -> bool:
    return abs(Fraction(after) / (Fraction(before) * ratio) - 1) <= leeway
