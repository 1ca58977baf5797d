"""The breach rule's comparison, and the gap that a far strike can hide from it."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from rules.rulebook.terms import Schedule

Side = Literal["high", "low"]


class Breach(NamedTuple):
    side: Side
    extreme: Decimal
    threshold: Decimal


def second_highest(strikes: Sequence[Decimal]) -> Decimal:
    """The upper threshold. A lone strike is its own threshold."""
    return strikes[max(len(strikes) - 2, 0)]


def second_lowest(strikes: Sequence[Decimal]) -> Decimal:
    return strikes[min(1, len(strikes) - 1)]


def breaches(strikes: Sequence[Decimal], high: Decimal | None, low: Decimal | None) -> list[Breach]:
    """The thresholds that a day's extremes have passed. Touching one is no breach."""
    found = []
    if strikes and high and high > second_highest(strikes):
        found.append(Breach("high", high, second_highest(strikes)))
    if strikes and low and low < second_lowest(strikes):
        found.append(Breach("low", low, second_lowest(strikes)))
    return found


def is_gap(schedule: Schedule, below: Decimal, above: Decimal) -> bool:
    """Whether two neighbouring strikes are over two steps apart on every scale of the policy."""
    return all(grid.above(grid.above(below)) < above for grid in schedule.grids.values())


def gaps_between(schedule: Schedule, strikes: Sequence[Decimal]) -> list[tuple[Decimal, Decimal]]:
    return [pair for pair in pairwise(strikes) if is_gap(schedule, *pair)]


def gap_at(
    schedule: Schedule, strikes: Sequence[Decimal], price: Decimal
) -> tuple[Decimal, Decimal] | None:
    """The strikes either side of a price that lies in a gap."""
    index = bisect_left(strikes, price)
    if 0 < index < len(strikes) and strikes[index] != price:
        below, above = strikes[index - 1], strikes[index]
        return (below, above) if is_gap(schedule, below, above) else None
    return None
