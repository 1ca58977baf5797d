"""Series events as FIX 5.0 SP2. Earlier versions have no way to take a definition back."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import count
from string import ascii_uppercase, digits
from urllib.parse import quote

from simplefix import FixMessage

from rules.rulebook.contracts import Contracts
from rules.values.decimals import plain
from streams.events.book_fold import BookFold
from streams.events.series import Event, ExpiryEnded, ExpiryMoved, RulingApplied, SeriesEvent
from streams.subscribing.cfi import NON_STANDARD, UNKNOWN, attributes_of
from streams.subscribing.changes import Row, changes_in

# `=` and `|` are legal in a value, but many tools split on them.
_UNESCAPED = "".join(char for char in map(chr, range(32, 127)) if char not in "%=|")

_PUT_OR_CALL = {"C": 1, "P": 0}
_ACTIVATION, _LAST_ELIGIBLE_TRADE_DATE = 5, 7
_UPDATE_ACTIONS = {"list": None, "adjust": "M", "move": "M", "delete": "D"}
# OptAttribute, in which exchanges give a series' version, is one character.
_VERSIONS = digits + ascii_uppercase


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
        self._fold(event.contract).apply(event)

    def messages(self, event: Event) -> Iterator[bytes]:
        """A call and a put for each series that the event changes. An expiry ends by itself."""
        if not isinstance(event, ExpiryEnded):
            for change in changes_in(event, self._fold(event.contract).book.series):
                yield from (self._message(event, change.row, right) for right in _PUT_OR_CALL)

    def _fold(self, contract: str) -> BookFold:
        if contract not in self._folds:
            self._folds[contract] = BookFold(contract)
        return self._folds[contract]

    def _message(self, event: Event, series: Row, right: str) -> bytes:
        contract, action, identity = event.contract, _UPDATE_ACTIONS[series.action], event.id
        letters = self._attributes(contract)
        dates = [(_LAST_ELIGIBLE_TRADE_DATE, series.last_trading_day)]
        if not isinstance(event, SeriesEvent):
            identity += series.series_id.removeprefix(contract)
        elif series.action != "delete":
            dates.insert(0, (_ACTIVATION, event.effective_date))
        version = None
        if series.version:
            letters, version = letters[:-1] + NON_STANDARD, _VERSIONS[series.version :][:1] or None
        message = FixMessage()
        message.append_pair(8, "FIXT.1.1")
        # SecurityDefinitionUpdateReport, which a reader of definitions cannot take for a listing.
        message.append_pair(35, "BP" if action else "d")
        message.append_pair(49, "STRIKELINE")
        message.append_pair(56, "SUBSCRIBER")
        message.append_pair(34, next(self._sequence))
        message.append_utc_timestamp(52)
        fields = (
            (1128, 9),  # ApplVerID: FIX 5.0 SP2
            (322, f"{identity}/{right}"),  # SecurityResponseID
            (980, action),  # SecurityUpdateAction
            (55, contract),  # Symbol
            (48, f"{series.series_id}/{right}"),  # SecurityID
            (22, 8),  # SecurityIDSource: exchange symbol
            (461, f"O{right}{letters}"),  # CFICode
            (167, "OPT"),  # SecurityType
            (200, _compact(series.expiry)),  # MaturityMonthYear
            (541, _compact(series.last_trading_day)),  # MaturityDate
            (965, 2 if series.action == "delete" else 1),  # SecurityStatus: inactive or active
            (202, series.strike),  # StrikePrice
            (206, version),  # OptAttribute
            (231, series.lot_size),  # ContractMultiplier
            (201, _PUT_OR_CALL[right]),
            (864, len(dates)),  # NoEvents, each with EventType and EventDate
            *(pair for kind, day in dates for pair in ((865, kind), (866, _compact(day)))),
            *self._underlying(contract, series.expiry),
            (58, _text_of(event, series)),  # Text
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


def _text_of(event: Event, series: Row) -> str:
    if isinstance(event, ExpiryMoved):
        return f"closure of {event.previous_last_trading_day}"
    if isinstance(event, RulingApplied):
        return f"import, {event.author}: {event.reason}"
    assert isinstance(event, SeriesEvent)
    text, why = f"{event.reason} {event.rule.replace('§', 's.')}".rstrip(), event.why
    if series.previous_strike:
        text += f" from {plain(series.previous_strike)}"
    if "reason" in why:
        text += f", {why['author']}: {why['reason']}" if "author" in why else f": {why['reason']}"
    return text


def _compact(day_or_month: date | str) -> str:
    return str(day_or_month).replace("-", "")
