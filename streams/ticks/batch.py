"""Prices as the track machine takes them, whether from Kafka or from a file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, TypeVar, overload

from rules.values.decimals import plain, plain_or_none

# An exact price. A float stands for its shortest spelling, so 8.2 is 8.2 and nothing near it.
Spelling = str | float

_Row = TypeVar("_Row", "Bar", "Quote")


def exact(spelling: Spelling) -> Decimal:
    return Decimal(str(spelling))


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


class PriceRows(Sequence[_Row | None]):
    """Bars or quotes held as columns of spellings. One becomes an object only when asked for."""

    def __init__(self, kind: type[_Row], columns: Sequence[Sequence[Spelling | None]]) -> None:
        self.kind: type[_Row] = kind
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns[0])

    @overload
    def __getitem__(self, index: int) -> _Row | None: ...
    @overload
    def __getitem__(self, index: slice) -> "PriceRows[_Row]": ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return PriceRows(self.kind, [column[index] for column in self.columns])
        cells = [column[index] for column in self.columns]
        if cells.count(None) == len(cells):
            return None
        return self.kind._make(None if cell is None else exact(cell) for cell in cells)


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
    rejects: list[Reject] = field(default_factory=list)
    quotes: Sequence[Quote | None] | None = None
    ignored: dict[str, list[int]] = field(default_factory=dict)
    lost: range = range(0)

    @classmethod
    def of(cls, source: str, ticks: Sequence[Tick], rejects: Sequence[Reject] = ()) -> "TickBatch":
        months = [tick.month for tick in ticks]
        bars = [tick.bar for tick in ticks]
        quotes = [tick.quote for tick in ticks]
        return cls(
            source,
            places=[tick.place for tick in ticks],
            symbols=[tick.symbol for tick in ticks],
            times=[tick.at for tick in ticks],
            prices=[plain(tick.price) for tick in ticks],
            floats=[float(tick.price) for tick in ticks],
            months=months if any(months) else None,
            bars=bars if any(bars) else None,
            rejects=list(rejects),
            quotes=quotes if any(quotes) else None,
        )

    def __len__(self) -> int:
        return len(self.symbols)

    def __iter__(self) -> Iterator[Tick]:
        return map(self.tick, range(len(self)))

    def tick(self, index: int) -> Tick:
        return Tick(
            self.symbols[index],
            self.times[index],
            exact(self.prices[index]),
            self.months[index] if self.months else None,
            self.bars[index] if self.bars else None,
            self.places[index],
            self.source,
            self.quotes[index] if self.quotes else None,
        )

    def rearranged(self, rearrange: Callable[[Sequence[Any]], list[Any]]) -> "TickBatch":
        """The ticks that are left when each column is put through a function, and no rejects."""

        def rows(kind: type[_Row], given: Sequence[Any] | None) -> PriceRows[_Row] | None:
            if not given:
                return None
            return PriceRows(kind, list(map(rearrange, spelled_columns(given, kind, len(self)))))

        floats = rearrange(self.floats)
        return TickBatch(
            self.source,
            rearrange(self.places),
            rearrange(self.symbols),
            rearrange(self.times),
            floats if self.prices is self.floats else rearrange(self.prices),
            floats,
            rearrange(self.months) if self.months else None,
            rows(Bar, self.bars),
            quotes=rows(Quote, self.quotes),
        )

    def spreads(self) -> Sequence[float]:
        """Each tick's (ask - bid) / mid to within 1e-15, or 0 if it is no quote."""
        sides: Any = spelled_columns(self.quotes, Quote, len(self))
        quoted = partial(zip, *sides, self.floats, strict=True)
        try:
            return [(ask - bid) / mid for bid, ask, mid in quoted()]
        except TypeError:  # some are text, or no quotes
            return [(float(ask) - float(bid)) / mid if bid else 0.0 for bid, ask, mid in quoted()]


def spelled_columns(
    rows: Sequence[Any] | None, kind: type[_Row], length: int
) -> Sequence[Sequence[Spelling | None]]:
    """Bars or quotes as one column for each of their fields, however they are held."""
    if isinstance(rows, PriceRows):
        return rows.columns
    if not rows:
        return [[None] * length for _ in kind._fields]
    fields = range(len(kind._fields))
    return [[plain_or_none(row[field]) if row else None for row in rows] for field in fields]
