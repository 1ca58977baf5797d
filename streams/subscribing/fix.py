"""Series events as FIX 5.0 SP2. Earlier versions have no way to take a definition back."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import count
from string import ascii_uppercase, digits
from typing import NamedTuple
from urllib.parse import quote

from simplefix import FixMessage

from rules.rulebook.contracts import Contracts
from rules.values.decimals import plain
from rules.values.series import Origin, Series
from streams.events.book_fold import BookFold, imported_series
from streams.events.series import (
    Event,
    ExpiryMoved,
    RulingApplied,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
)
from streams.subscribing.cfi import NON_STANDARD, UNKNOWN, attributes_of

# `=` and `|` are legal in a value, but many tools split on them.
_UNESCAPED = "".join(char for char in map(chr, range(32, 127)) if char not in "%=|")

_PUT_OR_CALL = {"C": 1, "P": 0}
_ACTIVATION, _LAST_ELIGIBLE_TRADE_DATE = 5, 7
_MODIFY, _DELETE = "M", "D"
# OptAttribute, in which exchanges give a series' version, is one character.
_VERSIONS = digits + ascii_uppercase


class _Notice(NamedTuple):
    """One series to define, or with an `action`, to update."""

    id: str
    series: Series
    action: str | None
    effective_date: date | None
    text: str


class FixEncoder:
    """`terms` has, by contract, the contracts file that last defined it. Add to it at any time."""

    def __init__(
        self, terms: Mapping[str, Contracts], cfi: dict[str, str], warn: Callable[[str], None]
    ) -> None:
        self.terms = dict(terms)
        self._cfi = cfi
        self._warn = warn
        self._warned: set[str] = set()
        self._sequence = count(1)
        self._folds: dict[str, BookFold] = {}

    def remember(self, event: Event) -> None:
        """Give it every event, printed or not: when an expiry moves, each series is updated."""
        if event.contract not in self._folds:
            self._folds[event.contract] = BookFold(event.contract)
        self._folds[event.contract].apply(event)

    def messages(self, event: Event) -> Iterator[bytes]:
        """A call and a put for each series that the event changes."""
        for notice in self._notices(event):
            for right in _PUT_OR_CALL:
                yield self._message(event.contract, notice, right)

    def _notices(self, event: Event) -> Iterator[_Notice]:
        if isinstance(event, SeriesEvent):
            yield _notice_of(event)
        elif isinstance(event, RulingApplied):
            # These series were trading before, since a day that we do not know.
            text = f"import, {event.author}: {event.reason}"
            for series in imported_series(event, event.series or {}):
                yield _Notice(_id_within(event, series), series, None, None, text)
        elif isinstance(event, ExpiryMoved) and (fold := self._folds.get(event.contract)):
            text = f"closure of {event.previous_last_trading_day}"
            for series in fold.book.series(event.expiry):
                moved = series._replace(last_trading_day=event.last_trading_day)
                yield _Notice(_id_within(event, series), moved, _MODIFY, None, text)

    def _message(self, contract: str, notice: _Notice, right: str) -> bytes:
        series, letters = notice.series, self._attributes(contract)
        dates = [(_LAST_ELIGIBLE_TRADE_DATE, series.last_trading_day)]
        if notice.effective_date:
            dates.insert(0, (_ACTIVATION, notice.effective_date))
        version = None
        if series.version:
            letters, version = letters[:-1] + NON_STANDARD, _VERSIONS[series.version :][:1] or None
        message = FixMessage()
        message.append_pair(8, "FIXT.1.1")
        # SecurityDefinitionUpdateReport, which a reader of definitions cannot take for a listing.
        message.append_pair(35, "BP" if notice.action else "d")
        message.append_pair(49, "STRIKELINE")
        message.append_pair(56, "SUBSCRIBER")
        message.append_pair(34, next(self._sequence))
        message.append_utc_timestamp(52)
        fields = (
            (1128, 9),  # ApplVerID: FIX 5.0 SP2
            (322, f"{notice.id}/{right}"),  # SecurityResponseID
            (980, notice.action),  # SecurityUpdateAction
            (55, contract),  # Symbol
            (48, f"{series.id}/{right}"),  # SecurityID
            (22, 8),  # SecurityIDSource: exchange symbol
            (461, f"O{right}{letters}"),  # CFICode
            (167, "OPT"),  # SecurityType
            (200, _compact(series.expiry)),  # MaturityMonthYear
            (541, _compact(series.last_trading_day)),  # MaturityDate
            (965, 2 if notice.action == _DELETE else 1),  # SecurityStatus: inactive or active
            (202, series.strike),  # StrikePrice
            (206, version),  # OptAttribute
            (231, series.lot_size),  # ContractMultiplier
            (201, _PUT_OR_CALL[right]),
            (864, len(dates)),  # NoEvents, each with EventType and EventDate
            *(pair for kind, day in dates for pair in ((865, kind), (866, _compact(day)))),
            *self._underlying(contract, series.expiry),
            (58, notice.text),  # Text
        )
        for tag, value in fields:
            if value is not None:
                text = plain(value) if isinstance(value, Decimal) else str(value)
                message.append_pair(tag, quote(text, safe=_UNESCAPED))
        return bytes(message.encode())

    def _attributes(self, contract: str) -> str:
        terms = self.terms[contract][contract] if contract in self.terms else None
        letters = attributes_of(terms, self._cfi) if terms else UNKNOWN
        if letters == UNKNOWN and contract not in self._warned:
            self._warned.add(contract)
            mend = f"--cfi {terms.product_name}=LETTERS" if terms else "--contracts"
            self._warn(f"{contract} has X for what is unknown in its CFI codes; see {mend}")
        return letters

    def _underlying(self, contract: str, expiry: str) -> Iterator[tuple[int, object]]:
        if contracts := self.terms.get(contract):
            terms = contracts[contract]
            yield 711, 1  # NoUnderlyings
            yield 311, contracts.underlying_of(contract)  # UnderlyingSymbol
            if terms.product.future and (month := terms.priced_on(expiry)):
                yield 313, _compact(month)  # UnderlyingMaturityMonthYear


def _notice_of(event: SeriesEvent) -> _Notice:
    terms = (event.expiry, event.strike, event.lot_size, event.version, event.last_trading_day)
    series, why = Series(event.series_id, *terms, Origin()), event.why
    text = f"{event.reason} {event.rule.replace('§', 's.')}".rstrip()
    if isinstance(event, SeriesAdjusted):
        text += f" from {plain(event.previous_strike)}"
    if "reason" in why:
        text += f", {why['author']}: {why['reason']}" if "author" in why else f": {why['reason']}"
    if isinstance(event, SeriesListed | SeriesAdjusted):
        action = _MODIFY if isinstance(event, SeriesAdjusted) else None
        return _Notice(event.id, series, action, event.effective_date, text)
    return _Notice(event.id, series, _DELETE, None, text)


def _id_within(event: Event, series: Series) -> str:
    return event.id + series.id.removeprefix(event.contract)


def _compact(day_or_month: date | str) -> str:
    return str(day_or_month).replace("-", "")
