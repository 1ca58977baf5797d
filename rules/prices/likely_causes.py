"""What may explain a price that is far from the last reference. Wrong advice is worse than none."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rules.values.decimals import EXACT

# How far the share may have moved that day, besides. Bad news often takes a third off a price, so
# three for two must fit closely.
_USUAL_SPLITS = {
    Fraction(3, 2): Fraction("0.03"),
    **dict.fromkeys(map(Fraction, (2, 3, 4, 5, 10, 20, 25, 50)), Fraction("0.075")),
}
_PENCE_IN_POUND = 100
_LEEWAY_OF_UNITS = Fraction("0.25")


class Split(NamedTuple):
    """`old` shares become `new`."""

    old: int
    new: int


def likely_split(before: Decimal, after: Decimal) -> Split | None:
    """The usual split or consolidation that fits a move, if there is one."""
    for factor, leeway in _USUAL_SPLITS.items():
        for ratio in (factor, 1 / factor):
            if _fits(before, after, ratio, leeway):
                return Split(ratio.numerator, ratio.denominator)
    return None


def in_former_unit(before: Decimal, after: Decimal) -> Decimal | None:
    """What `after` should have been, if it is 100 times out, as with pence and pounds."""
    if _fits(before, after, Fraction(_PENCE_IN_POUND), _LEEWAY_OF_UNITS):
        return EXACT.divide(after, _PENCE_IN_POUND)
    if _fits(before, after, Fraction(1, _PENCE_IN_POUND), _LEEWAY_OF_UNITS):
        return EXACT.multiply(after, _PENCE_IN_POUND)
    return None


def _fits(before: Decimal, after: Decimal, ratio: Fraction, leeway: Fraction) -> bool:
    return abs(Fraction(after) / (Fraction(before) * ratio) - 1) <= leeway
