"""The series that one contract has listed."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from rules.values.expiry import Expiry
from rules.values.series import Origin, Series, series_id, suffix_of

_NO_ORIGIN = Origin()
BOOK_ORDER = attrgetter("expiry", "strike", "version", "id")


@dataclass(slots=True)
class _Listed:
    """One expiry. Standard series are many, so each is kept as just a strike and an origin."""

    last_trading_day: date
    strikes: list[Decimal] = field(default_factory=list)
    origins: dict[Decimal, Origin] = field(default_factory=dict)
    adjusted: dict[str, Series] = field(default_factory=dict)


_NOTHING = _Listed(date.min)


class Book:
    """Iterates over its expiries in order. An expiry with no series is not in the book."""

    def __init__(self, contract: str = "") -> None:
        self.contract = contract
        self._expiries: dict[Any, _Listed] = {}  # by Expiry, in order, and sought by any text

    def __contains__(self, expiry: object) -> bool:
        return expiry in self._expiries

    def __iter__(self) -> Iterator[Expiry]:
        return iter([*self._expiries])

    def __len__(self) -> int:
        return sum(len(own.strikes) + len(own.adjusted) for own in self._expiries.values())

    def strikes(self, expiry: str) -> Sequence[Decimal]:
        """Of the standard series, in rising order. Only these count for ladders and breaches."""
        return self._expiries[expiry].strikes if expiry in self._expiries else ()

    def origins(self, expiry: str) -> Mapping[Decimal, Origin]:
        """Of the standard series, by strike."""
        return self._expiries[expiry].origins

    def has(self, expiry: str, strike: Decimal) -> bool:
        """Whether there is a standard series of that strike."""
        return strike in self._expiries.get(expiry, _NOTHING).origins

    def standard(self, expiry: str, strike: Decimal) -> Series | None:
        return self._standard(expiry, [strike])[0] if self.has(expiry, strike) else None

    def adjusted(self, expiry: str) -> list[Series]:
        return list(self._expiries.get(expiry, _NOTHING).adjusted.values())

    def find(self, expiry: str, strike: Decimal, identity: str) -> Series | None:
        listed = self._expiries.get(expiry, _NOTHING)
        found = listed.adjusted.get(identity) or self.standard(expiry, strike)
        return found if found and found.id == identity else None

    def series(self, expiry: str | None = None) -> list[Series]:
        """Standard and adjusted, by expiry, strike and version."""
        found: list[Series] = []
        for name in self if expiry is None else [expiry]:
            found += self._standard(name, self.strikes(name))
            found += self.adjusted(name)
        return sorted(found, key=BOOK_ORDER)

    def agrees_on(self, expiry: str, other: "Book") -> bool:
        return self._expiries.get(expiry) == other._expiries.get(expiry)

    def unlike(self, other: "Book") -> list[Series]:
        """The series that the other book lacks, or has on other terms or grounds."""
        found: list[Series] = []
        for name, ours in self._expiries.items():
            theirs = other._expiries.get(name, _NOTHING)
            if ours.origins != theirs.origins:
                new = [k for k in ours.strikes if theirs.origins.get(k) != ours.origins[k]]
                found += self._standard(name, new)
            if ours.adjusted:
                found += (s for s in ours.adjusted.values() if theirs.adjusted.get(s.id) != s)
                found.sort(key=BOOK_ORDER)
        return found

    def last_trading_day(self, expiry: str) -> date:
        """As last published, whatever the calendar now says."""
        return self._expiries[expiry].last_trading_day

    def trading_on(self, day: date) -> list[Expiry]:
        return [name for name, own in self._expiries.items() if own.last_trading_day >= day]

    def add(
        self, expiry: str, strike: Decimal, last_trading_day: date, origin: Origin = _NO_ORIGIN
    ) -> None:
        listed = self._expiries.get(expiry) or self._open(expiry, last_trading_day)
        strikes = listed.strikes
        if not strikes or strike > strikes[-1]:
            strikes.append(strike)
        elif strike not in listed.origins:
            insort(strikes, strike)
        listed.origins[strike] = origin

    def put(self, series: Series) -> None:
        if series.version:
            listed = self._open(series.expiry, series.last_trading_day)
            listed.adjusted[series.id] = series._replace(last_trading_day=listed.last_trading_day)
        else:
            origin = series.origin._replace(
                lot_size=series.lot_size, id_suffix=suffix_of(series.id)
            )
            self.add(series.expiry, series.strike, series.last_trading_day, origin)

    def remove(self, series: Series) -> None:
        listed = self._expiries[series.expiry]
        if series.version:
            del listed.adjusted[series.id]
        else:
            del listed.origins[series.strike]
            del listed.strikes[bisect_left(listed.strikes, series.strike)]
        if not (listed.strikes or listed.adjusted):
            self.end(series.expiry)

    def move(self, expiry: str, last_trading_day: date) -> None:
        self._expiries[expiry].last_trading_day = last_trading_day
        for series in self.adjusted(expiry):
            self.put(series)

    def end(self, expiry: str) -> None:
        self._expiries.pop(expiry, None)

    def end_before(self, day: date) -> None:
        """End each expiry that does not trade on this day or later."""
        self._expiries = {name: self._expiries[name] for name in self.trading_on(day)}

    def copy(self) -> "Book":
        book = Book(self.contract)
        book._expiries = {
            name: _Listed(own.last_trading_day, [*own.strikes], {**own.origins}, {**own.adjusted})
            for name, own in self._expiries.items()
        }
        return book

    def _standard(self, name: str, strikes: Iterable[Decimal]) -> list[Series]:
        contract, expiry, listed = self.contract, Expiry(name), self._expiries.get(name, _NOTHING)
        found, last = [], listed.last_trading_day
        for strike in strikes:
            origin = listed.origins[strike]
            identity = series_id(contract, expiry, strike, origin.id_suffix)
            found.append(Series(identity, expiry, strike, origin.lot_size, 0, last, origin))
        return found

    def _open(self, expiry: str, last_trading_day: date) -> _Listed:
        if expiry not in self._expiries:
            opened = (Expiry(expiry), _Listed(last_trading_day))
            self._expiries = dict(sorted([*self._expiries.items(), opened]))
        return self._expiries[expiry]
