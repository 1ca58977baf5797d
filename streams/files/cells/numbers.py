"""A column of numbers, read at once. ValueError means that some cell needs a closer look."""

import re
from collections.abc import Sequence
from decimal import Decimal

from streams.ticks.spellings.numbers import OTHER_MARK
from streams.ticks.values import plain_price_floats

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


def exact_prices(cells: Sequence[str]) -> list[Decimal]:
    """Prices recur from row to row, so each spelling is checked and converted once."""
    distinct = list(set(cells))
    plain_price_floats(distinct)
    decimals = dict(zip(distinct, map(Decimal, distinct), strict=True))
    return list(map(decimals.__getitem__, cells))
