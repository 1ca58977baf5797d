"""Prices as the track machine takes them, whether from Kafka or from a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from rules.decimals import plain


class Bar(NamedTuple):
    """A bar's prices other than its close, as given: the guards judge them later."""

    open: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None


class Tick(NamedTuple):
    """One price. `at` is a time with a zone, or a date for a daily bar, whose close is `price`."""

    symbol: str
    at: datetime | date
    price: Decimal
    month: str | None = None
    bar: Bar | None = None
    place: int = 0  # its offset in a partition, or its line in a file
    source: str = ""

    def message(self) -> dict[str, Any]:
        """The tick as it is written on the tick topic."""
        fields = {"symbol": self.symbol, "ts": self.at.isoformat(), "price": plain(self.price)}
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


@dataclass(slots=True)
class TickBatch:
    """Valid ticks in input order, held as columns so that most never become objects.

    `prices` are exact, and pass `parse_price`. `floats` are the same prices, and serve only to
    pass over the ticks that cannot matter. `months` and `bars` are None when no tick has one.
    `rejects` are the rows or messages among these that could not be read.
    """

    source: str
    places: Sequence[int]
    symbols: Sequence[str]
    times: Sequence[datetime | date]
    prices: Sequence[str]
    floats: Sequence[float]
    months: Sequence[str | None] | None = None
    bars: Sequence[Bar | None] | None = None
    rejects: list[Reject] = field(default_factory=list)

    @classmethod
    def of(cls, source: str, ticks: Sequence[Tick], rejects: Sequence[Reject] = ()) -> "TickBatch":
        months = [tick.month for tick in ticks]
        bars = [tick.bar for tick in ticks]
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
        )

    @classmethod
    def joined(cls, parts: Sequence["TickBatch"]) -> "TickBatch":
        def column(name: str) -> list[Any]:
            cells = (getattr(part, name) or [None] * len(part) for part in parts)
            return list(chain.from_iterable(cells))

        return cls(
            parts[0].source,
            places=column("places"),
            symbols=column("symbols"),
            times=column("times"),
            prices=column("prices"),
            floats=column("floats"),
            months=column("months") if any(part.months for part in parts) else None,
            bars=column("bars") if any(part.bars for part in parts) else None,
            rejects=[reject for part in parts for reject in part.rejects],
        )

    def __len__(self) -> int:
        return len(self.symbols)

    def __iter__(self) -> Iterator[Tick]:
        return map(self.tick, range(len(self)))

    def tick(self, index: int) -> Tick:
        return Tick(
            self.symbols[index],
            self.times[index],
            Decimal(self.prices[index]),
            self.months[index] if self.months else None,
            self.bars[index] if self.bars else None,
            self.places[index],
            self.source,
        )
