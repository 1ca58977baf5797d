"""Which column of a price table has which role."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rules.errors import quoted
from streams.files.cells import kinds
from streams.files.cells.kinds import count, mostly
from streams.files.options import PRICE_ROLES, ReadOptions
from streams.files.sources.headers import Header
from streams.files.sources.vocabulary import PRICES, has_plain_unit, is_adjusted, qualifier
from streams.spellings.text import fold
from streams.ticks.mapping import ROLES, TickMapping

_BAR_ROLES = ("open", "high", "low")


def given_names(options: ReadOptions) -> dict[str, str]:
    """The names that `--tick-field` and `--column` give to roles."""
    fields = {role: getattr(options.ticks, role) for role in ROLES}
    names = {
        "time" if role == "ts" else role: it
        for role, it in fields.items()
        if it != getattr(TickMapping, role)
    }
    return names | {role: name for role, name in options.columns.items() if role in PRICE_ROLES}


@dataclass(frozen=True)
class ColumnFinder:
    """Goes by the names, and by the values of some `rows` where names do not settle it.

    `chosen` are the columns that the user named, and `left_out` the roles not to be read.
    """

    header: Header
    rows: list[list[str]]
    chosen: Mapping[str, int]
    left_out: frozenset[str]

    def stamp_columns(self) -> dict[str, int]:
        """A date column, a time column, or both where the time holds only the time of day."""
        header, rows, given = self.header, self.rows, self.chosen
        free = [index for index in range(len(header.names)) if index not in given.values()]
        found = {role: given[role] for role in ("date", "time") if role in given}
        for role in {"date", "time"} - given.keys():
            # A time of 00:00 says something, though a price of zero does not.
            written = [at for at in free if count(rows, at, bool)]
            if named := self._named(role, written) or self._named(role, free):
                found[role] = named[0]
        if len(set(found.values())) < len(found):
            del found["date"]
        for index in found.values():
            self._require_hours(index)
        if "time" in found and mostly(rows, found["time"], kinds.is_whole_stamp):
            if "date" not in given or "time" in given:
                return {"time": found["time"]}
            del found["time"]
        if "date" not in found:
            dated = [index for index in free if mostly(rows, index, kinds.is_dated)]
            if len(dated) == 1 or dated[:1] == [0]:
                found["date"] = dated[0]
        if not found:
            # A volume can look like an epoch time, so the column must come first or be called t.
            likely = [at for at in free if at == 0 or header.names[at] == "t"]
            if epochs := [at for at in likely if mostly(rows, at, kinds.is_epoch)]:
                found["time"] = epochs[0]
        if len(found) == 2 and "time" not in given:
            has_clock = mostly(rows, found["date"], lambda it: bool(re.search(r"[1-9]\d?:\d", it)))
            if has_clock or not mostly(rows, found["time"], lambda cell: cell[:1].isdigit()):
                del found["time"]
        if not found:
            raise header.lacking("time", "date or time")
        return found

    def other_columns(self, among: list[int]) -> dict[str, int]:
        """Bars of quotes get roles such as "bid high"."""
        columns = dict(self.chosen)
        for role in ("symbol", "bid", "ask", "month", "period"):
            named = [] if role in columns else self._named(role, among)
            if len(named) == 1 or (named and role == "symbol"):
                columns[role] = named[0]
        self._settle_month(columns)
        if not {"bid", "ask"} <= columns.keys():
            columns = {role: at for role, at in columns.items() if role not in ("bid", "ask")}
        free = [index for index in among if index not in columns.values()]
        if "price" not in columns and not {"bid", "ask"} <= self.chosen.keys():
            columns |= self._price_column(free, has_quotes="bid" in columns)
        for role in _BAR_ROLES:
            if role not in columns and role not in self.left_out:
                free = [index for index in free if index not in columns.values()]
                columns |= self._bar_columns(role, columns, free)
        return columns

    def _named(self, role: str, among: list[int]) -> list[int]:
        return [] if role in self.left_out else self.header.named(PRICES[role], among)

    def _filled(self, among: list[int]) -> list[int]:
        return [index for index in among if count(self.rows, index, kinds.is_filled)]

    def _require_hours(self, index: int) -> None:
        cut = [cell for row in self.rows for cell in row[index:][:1] if kinds.lacks_its_hour(cell)]
        if 3 * len(cut) >= len(self.rows):
            raise self.header.error(
                f"times such as {quoted(cut[0])} are minutes and seconds, and have lost the hour; "
                "export them again with the format hh:mm:ss.000"
            )

    def _settle_month(self, columns: dict[str, int]) -> None:
        if "symbol" in columns.keys() - self.chosen.keys() and "month" not in columns:
            at = columns["symbol"]
            if fold(self.header.names[at]) == "contract" and mostly(self.rows, at, kinds.is_month):
                columns["month"] = columns.pop("symbol")  # a future's contract, such as H20
        is_guessed = "month" in columns.keys() - self.chosen.keys()
        if is_guessed and not count(self.rows, columns["month"], kinds.is_month):
            del columns["month"]  # it is some other kind of month, such as 1 to 12

    def _price_column(self, free: list[int], has_quotes: bool) -> dict[str, int]:
        """The most preferred name, among the columns that are about as full as any."""
        names = self.header.names
        titled = [at for at in free if self._named("price", [at])]
        filled = {at: count(self.rows, at, kinds.is_filled) for at in titled}
        most = max(filled.values(), default=0)
        if has_quotes and not most:
            return {}
        named = self._named("price", [at for at in titled if 2 * filled[at] >= most])
        if not named and "price" not in self.left_out:
            # A close of any name is known by the high that goes with it, as `mid.c` by `mid.h`.
            highs = {qualifier(names[at], "high") for at in free} - {None}
            named = [at for at in free if qualifier(names[at], "price") in highs]
            named = [at for at in named if not is_adjusted(names[at])]
        if len(named) > 1:
            raise self.header.doubled("price", named)
        if not named:
            adjusted = [name for name in names if is_adjusted(name) and "clos" in fold(name)]
            remark = f" ({quoted(adjusted[0])} is adjusted, so it is not taken)" if adjusted else ""
            raise self.header.lacking("price", f"price{remark}")
        return {"price": named[0]}

    def _bar_columns(self, role: str, columns: dict[str, int], free: list[int]) -> dict[str, int]:
        """The open, high or low that goes with the close: `BidHigh` with `BidClose`."""
        names = self.header.names

        def qualified_as(wanted: str | None) -> list[int]:
            return [at for at in free if qualifier(names[at], role) == (wanted or "")]

        if "price" not in columns:
            bids, asks = qualified_as("bid"), qualified_as("ask")
            if len(bids) == len(asks) == 1:
                return {f"bid {role}": bids[0], f"ask {role}": asks[0]}
        close = names[columns["price"]] if "price" in columns else ""
        own = qualifier(close, "price")
        found = qualified_as(own) if own else []
        # An unadjusted high or low does not belong with an adjusted close.
        if not found and not is_adjusted(close):
            plain = [at for at in free if has_plain_unit(names[at], close)]
            # The first rows of a long history may lack a high that later ones have.
            found = self._named(role, self._filled(plain)) or self._filled(qualified_as(None))
            found = found or self._named(role, plain) or qualified_as(None)
        values = {tuple(row[at] for row in self.rows if at < len(row)) for at in found}
        return {role: found[0]} if len(values) == 1 else {}
