"""What the columns that we did not read show: a symbol, the real price, or a high and a low.

Names cannot settle these, as no list of them is whole. So values are judged, in time order.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from statistics import median
from typing import NamedTuple

from rules.errors import InputError, quoted
from streams.files.cells.kinds import is_numeral
from streams.files.prices.batches import instants, steps
from streams.files.sources.vocabulary import (
    PRICES,
    is_adjusted,
    is_other_figure,
    is_side_of_quote,
    qualifier,
)
from streams.spellings.text import fold
from streams.ticks.batch import Tick

_ROWS_TO_JUDGE = 60
# A day's high, or any other price of the day, is seldom further from the close than this share.
_NEAR = Decimal("0.1")
_LEAST_DAYS_RANGE = Decimal("0.0005")
# The trades at one instrument's bid and at its ask are seldom further apart than this share.
_SPREAD = Decimal("0.005")
_SIGNS = {"high": 1, "low": -1}
_OTHER_ROLES = {name for role in PRICES.keys() - _SIGNS.keys() for name in PRICES[role]}
_SIDES = {"", "b", "s", "a", "buy", "sell", "bid", "ask", "offer", "true", "false"}
_NAMES_AN_INSTRUMENT = re.compile(
    r"(symbol|sym|ticker|inst|instr|instrument|sec|security|product|asset|pair|isin|cusip|sedol)"
    r"(id|code|name|key|desc)?$"
)
_GOES_WITH_PRICE = re.compile("side|dir|aggress|maker|cond|bid|ask|price|px|clos|last|open|mid")
_NAMES_A_CLOSE = re.compile(r"clos|settl|schluss|clot|cierre|fechamento|chiusura|slot|收盘|終値")


class Column(NamedTuple):
    """`choice` is how an option names it. `cells` go with the ticks."""

    name: str
    choice: str
    cells: list[str]


class UnreadColumns:
    """Each row is a tick and its unread cells, by choice. `numbers` reads cells as prices."""

    def __init__(
        self,
        error: Callable[[str], InputError],
        names: Mapping[str, str],
        rows: Iterable[tuple[Tick, Mapping[str, str]]],
        numbers: Callable[[list[str]], Sequence[Decimal | None]] = lambda cells: (),
    ) -> None:
        ordered = sorted(rows, key=lambda row: instants([row[0].at]))
        self._error, self._numbers = error, numbers
        self._ticks = [tick for tick, _ in ordered]
        self._columns = [
            Column(name, choice, [cells.get(choice, "").strip() for _, cells in ordered])
            for choice, name in names.items()
        ]

    def column_with(self, symbol: str) -> str | None:
        """The choice of a column that has this symbol among others."""
        for _, choice, cells in self._columns:
            if symbol in cells and len(symbol) > 1 and all(cells) and len(set(cells)) > 1:
                return choice
        return None

    def require_one_instrument(self, flag: str) -> None:
        for column in self._columns:
            if len(set(column.cells) - {""}) > 1 and self._tells_apart(column):
                first, second, *_ = dict.fromkeys(filter(None, column.cells))
                raise self._error(
                    f"{quoted(column.name)} seems to tell instruments apart, as {quoted(first)} "
                    f"and {quoted(second)}; give {flag} symbol={column.choice}, or --column "
                    "symbol= if all rows are of one instrument"
                )

    def require_live_price(self, name: str) -> None:
        """A snapshot's close is yesterday's. It stands still all day, or follows a day behind."""
        if not _NAMES_A_CLOSE.search(fold(name)):
            return
        ticks = self._ticks
        pairs = steps([(tick.symbol, tick.month) for tick in ticks])
        in_day = [(a, b) for a, b in pairs if _is_same_day(ticks[a], ticks[b])]
        changes = Counter(
            (ticks[b].symbol, ticks[b].month, ticks[b].at.toordinal())
            for a, b in in_day
            if ticks[a].price != ticks[b].price
        )
        # It may change once, to the day's own close.
        is_still = in_day and isinstance(ticks[0].at, datetime) and set(changes.values()) <= {1}
        nights = [(a, b) for a, b in pairs if ticks[b].at.toordinal() - ticks[a].at.toordinal() < 5]
        for column in self._columns:
            is_price = fold(column.name) in PRICES["price"]
            if not (is_still or is_price) or is_adjusted(column.name):
                continue
            theirs = self._numbers(column.cells)
            apart = [abs(n / t.price - 1) for n, t in zip(theirs, ticks, strict=True) if n]
            if not apart or median(apart) > _NEAR:
                continue
            moves = sum(theirs[a] != theirs[b] for a, b in in_day if theirs[a] and theirs[b])
            lags = [ticks[b].price == theirs[a] for a, b in nights if ticks[b].price != theirs[b]]
            lags_a_day = is_price and not in_day and 2 * sum(lags) > len(nights)
            if lags_a_day or (is_still and moves > 2 * len(changes) + (not is_price)):
                raise self._error(
                    f"{quoted(name)} does not move with {quoted(column.name)}, so it may be the "
                    "previous day's; name the price with --column price=NAME"
                )

    def like_a_range(self, roles: Iterable[str]) -> dict[str, Column]:
        """For a high or a low: of the columns that keep to that side of the close, the first so
        named, or else the outermost."""
        if any(getattr(tick.at, "second", 0) for tick in self._ticks):
            return {}  # these are ticks, and the prices on either side of one are its quote
        found = {}
        for role in roles:
            distances = [
                (qualifier(column.name, role) is not None, distance, column)
                for column in self._columns
                if _may_be_of_range(column.name, role)
                and (distance := self._distance(column, _SIGNS[role])) is not None
            ]
            if distances:
                named = (column for is_named, _, column in distances if is_named)
                found[role] = next(named, max(distances, key=lambda each: each[1])[2])
        return found

    def _distance(self, column: Column, sign: int) -> Decimal | None:
        """Its usual share beyond the close, if it keeps near and to that side."""
        step = len(self._ticks) // _ROWS_TO_JUDGE + 1
        pairs = zip(self._numbers(column.cells[::step]), self._ticks[::step], strict=True)
        beyond = [sign * (number / tick.price - 1) for number, tick in pairs if number]
        if not beyond or 10 * sum(share >= 0 for share in beyond) < 8 * len(beyond):
            return None
        least = 0 if isinstance(self._ticks[0].at, datetime) else _LEAST_DAYS_RANGE
        return median(beyond) if max(beyond) > least and median(beyond) < _NEAR else None

    def _tells_apart(self, column: Column) -> bool:
        """By its name, with two values in a day. Or prices leap whenever its value changes, and
        keep close to the last price that had the same value."""
        ticks, cells = self._ticks, column.cells
        changes = [(a, b) for a, b in steps([t.month for t in ticks]) if cells[a] != cells[b]]
        if _NAMES_AN_INSTRUMENT.search(fold(column.name)):
            return any(
                _is_same_day(ticks[a], ticks[b]) and cells[a] and cells[b] for a, b in changes
            )
        values, name = {cell.lower() for cell in cells}, fold(column.name)
        if values <= _SIDES or 3 * len(values) > 2 * len(cells) or _GOES_WITH_PRICE.search(name):
            return False
        keys = [(tick.month, cell) for tick, cell in zip(ticks, cells, strict=True)]
        own = {b: abs(ticks[b].price - ticks[a].price) for a, b in steps(keys)}
        leaps = [
            abs(ticks[b].price - ticks[a].price) > max(4 * own[b], _SPREAD * ticks[b].price)
            for a, b in changes
            if b in own
        ]
        is_price_again = is_numeral(cells[0]) and not any(own.values())
        return bool(leaps) and not is_price_again and 10 * sum(leaps) >= 8 * len(leaps)


def _is_same_day(first: Tick, second: Tick) -> bool:
    return first.at.toordinal() == second.at.toordinal()


def _may_be_of_range(name: str, role: str) -> bool:
    if is_other_figure(name) or is_adjusted(name) or fold(name) in _OTHER_ROLES:
        return False
    return qualifier(name, role) is not None or not is_side_of_quote(name)
