"""Prices as the track machine takes them, whether from Kafka or from a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple

from rules.values.decimals import plain

# An exact price. A float stands for its shortest spelling, so 8.2 is 8.2 and nothing near it.
Spelling = str | float | Decimal


def exact(spelling: Spelling) -> Decimal:
    """With no trailing zeros, so that what is stored does not show how the price was read."""
    return spelling if isinstance(spelling, Decimal) else Decimal(plain(Decimal(str(spelling))))


class Bar(NamedTuple):
    """A bar's prices other than its close, as given: the guards judge them later."""

    open: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None


class Quote(NamedTuple):
    """The two prices whose mid is a tick's price. The bid is never above the ask."""

    bid: Decimal
    ask: Decimal


class Tick(NamedTuple):
    """One price. `at` is a time with a zone, or a date for a daily bar, whose close is `price`."""

    symbol: str
    at: datetime | date
    price: Decimal
    month: str | None = None
    bar: Bar | None = None
    place: int = 0  # its offset in a partition, or its line in a file
    source: str = ""
    quote: Quote | None = None

    def message(self) -> dict[str, Any]:
        """The tick as it is written on the tick topic."""
        fields = {"symbol": self.symbol, "ts": self.at.isoformat(), "price": plain(self.price)}
        if self.quote:
            del fields["price"]
            fields |= {"bid": plain(self.quote.bid), "ask": plain(self.quote.ask)}
        if self.month:
            fields["month"] = self.month
        if self.bar:
            given = self.bar._asdict().items()
            fields |= {name: plain(price) for name, price in given if price is not None}
        return fields


class Reject(NamedTuple):
    """Input that did not count. `reason` is one of a fixed few; `detail` names the value."""

    source: str
    place: int
    reason: str
    detail: str
    symbol: str | None = None
    original: bytes = b""
    at: datetime | date | None = None  # of a row whose time could be read


# A tick that is not yet exact: its place, symbol, time, price as spelled and as the nearest float,
# month, bar, and bid and ask as spelled.
RawTick = tuple[int, str, Any, Spelling, float, str | None, Bar | None, Sequence[Spelling] | None]


def raw_tick(tick: Tick) -> RawTick:
    symbol, at, price, month, bar, place, _, quote = tick
    return place, symbol, at, plain(price), float(price), month, bar, quote


def exact_tick(raw: RawTick, source: str) -> Tick:
    place, symbol, at, spelling, _, month, bar, sides = raw
    quote = Quote(*map(exact, sides)) if sides else None
    return Tick(symbol, at, exact(spelling), month, bar, place, source, quote)


class Decoded(NamedTuple):
    """What some messages gave, as in a TickBatch but tick by tick."""

    source: str
    ticks: list[RawTick]
    rejects: list[Reject]
    ignored: dict[str, list[int]]


@dataclass(slots=True)
class TickBatch:
    """Valid ticks in input order, held as columns so that most never become objects.

    `prices` are spellings, which pass `parse_price`; `exact` gives the value of one. `floats` are
    the nearest floats to them, and serve only to pass over the ticks that cannot matter. `months`,
    `bars` and `quotes` are None when no tick has one. The ticks of one message share a place.

    `rejects` are the rows or messages among these that could not be read. `ignored` has the places
    of those that were not meant to be, by cause: "filtered" or "no_list". `lost` are the places of
    messages that could not even be unpacked, and so may have held ticks.
    """

    source: str
    places: Sequence[int]
    symbols: Sequence[str]
    times: Sequence[datetime | date]
    prices: Sequence[Any]
    floats: Sequence[float]
    months: Sequence[str | None] | None = None
    bars: Sequence[Bar | None] | None = None
    quotes: Sequence[Sequence[Spelling] | None] | None = None
    rejects: list[Reject] = field(default_factory=list)
    ignored: dict[str, list[int]] = field(default_factory=dict)
    lost: range = range(0)

    @classmethod
    def of(cls, source: str, ticks: Sequence[Tick], rejects: Sequence[Reject] = ()) -> "TickBatch":
        return cls.of_raw(source, list(map(raw_tick, ticks)), rejects)

    @classmethod
    def of_raw(
        cls,
        source: str,
        ticks: Sequence[RawTick],
        rejects: Sequence[Reject] = (),
        ignored: Mapping[str, list[int]] = {},
    ) -> "TickBatch":
        columns: list[Any] = list(zip(*ticks, strict=True)) or [()] * 8
        columns[5:] = (column if any(column) else None for column in columns[5:])
        columns += (list(rejects), dict(ignored))
        return cls(source, *columns)

    def __len__(self) -> int:
        return len(self.symbols)

    def __iter__(self) -> Iterator[Tick]:
        return map(exact_tick, self.raw_ticks(), repeat(self.source))

    def raw_ticks(self) -> Iterator[RawTick]:
        columns = (repeat(None) if column is None else column for column in self._columns())
        return zip(*columns, strict=False)

    def rearranged(self, rearrange: Callable[[Sequence[Any]], list[Any]]) -> "TickBatch":
        """The ticks that are left when each column is put through a function, and no rejects."""
        columns: list[Any] = [column and rearrange(column) for column in self._columns()]
        return TickBatch(self.source, *columns)

    def _columns(self) -> list[Any]:
        required = [self.places, self.symbols, self.times, self.prices, self.floats]
        return [*required, self.months, self.bars, self.quotes]
