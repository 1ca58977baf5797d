"""A column of numbers, read at once. ValueError means that some cell needs a closer look."""

import re
from collections.abc import Sequence
from decimal import Decimal

from rules.values.decimals import MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS
from streams.spellings.numbers import OTHER_MARK

_PLAIN_DIGITS = re.compile(r"[0-9.]*")
_GROUPED_COLUMN = {
    mark: re.compile(rf"(?:(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d+)(?:[{mark}]\d+)?\n)*+")
    for mark, other in OTHER_MARK.items()
}


def with_points(cells: Sequence[str], mark: str | None) -> Sequence[str]:
    """A column with no thousands marks, and points for decimals."""
    if mark == "." and "," not in "".join(cells):
        return cells
    column = "\n".join(cells)
    if mark is None:
        if "." in column or "," in column:
            raise ValueError("the decimal mark is not known")
        return cells
    if OTHER_MARK[mark] in column and not _GROUPED_COLUMN[mark].fullmatch(column + "\n"):
        raise ValueError("some mark is not between thousands")
    plain = column.replace(OTHER_MARK[mark], "").replace(mark, ".").split("\n")
    if len(plain) != len(cells):
        raise ValueError("some cell has a line break")
    return plain


def plain_price_floats(prices: Sequence[str]) -> list[float]:
    floats = list(map(float, prices))
    longest = max(map(len, prices))
    if not (
        _PLAIN_DIGITS.fullmatch("".join(prices))
        and min(floats) > 0
        and longest <= MAX_DECIMAL_PLACES
        and (longest <= MAX_WHOLE_DIGITS or max(floats) < 10**MAX_WHOLE_DIGITS)
    ):
        raise ValueError("some price needs a closer look")
    return floats


def exact_prices(cells: Sequence[str]) -> list[Decimal]:
    """Prices recur from row to row, so each spelling is checked and converted once."""
    distinct = list(set(cells))
    plain_price_floats(distinct)
    decimals = dict(zip(distinct, map(Decimal, distinct), strict=True))
    return list(map(decimals.__getitem__, cells))
