"""Series events as FIX 5.0 SP2. Earlier versions have no way to take a definition back."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple
from urllib.parse import quote

from simplefix import FixMessage

from rules.contracts import Contracts
from streams.events.ledger import Event
from streams.subscribing.cfi import UNKNOWN, attributes_of

# `=` and `|` are legal in a value, but many tools split on them.
_UNESCAPED = "".join(char for char in map(chr, range(32, 127)) if char not in "%=|")

_PUT_OR_CALL = {"C": 1, "P": 0}
_ACTIVATION, _LAST_ELIGIBLE_TRADE_DATE = 5, 7


class _Strike(NamedTuple):
    id: str
    expiry: str
    strike: str
    last_trading_day: str
    effective_date: str | None
    text: str


class FixEncoder:
    """`terms` gives each contract's product, and may be replaced as contracts are added."""

    def __init__(self, terms: Contracts, cfi: dict[str, str], warn: Callable[[str], None]) -> None:
        self.terms = terms
        self._cfi = cfi
        self._warn = warn
        self._warned: set[str] = set()
        self._sequence = count(1)

    def messages(self, event: Event) -> Iterator[bytes]:
        """A call and a put for each strike that the event lists, imports or withdraws."""
        is_withdrawn = event["type"] == "series.withdrawn"
        for strike in _strikes_of(event):
            for right in _PUT_OR_CALL:
                yield self._message(event["contract"], strike, right, is_withdrawn)

    def _message(self, contract: str, strike: _Strike, right: str, is_withdrawn: bool) -> bytes:
        dates = [(_LAST_ELIGIBLE_TRADE_DATE, strike.last_trading_day)]
        if strike.effective_date and not is_withdrawn:
            dates.insert(0, (_ACTIVATION, strike.effective_date))
        message = FixMessage()
        message.append_pair(8, "FIXT.1.1")
        # SecurityDefinitionUpdateReport, which a reader of definitions cannot take for a listing.
        message.append_pair(35, "BP" if is_withdrawn else "d")
        message.append_pair(49, "STRIKELINE")
        message.append_pair(56, "SUBSCRIBER")
        message.append_pair(34, next(self._sequence))
        message.append_utc_timestamp(52)
        fields = (
            (1128, 9),  # ApplVerID: FIX 5.0 SP2
            (322, f"{strike.id}/{right}"),  # SecurityResponseID
            (980, "D" if is_withdrawn else None),  # SecurityUpdateAction: delete
            (55, contract),  # Symbol
            (48, f"{contract}/{strike.expiry}/{strike.strike}/{right}"),  # SecurityID
            (22, 8),  # SecurityIDSource: exchange symbol
            (461, f"O{right}{self._attributes(contract)}"),  # CFICode
            (167, "OPT"),  # SecurityType
            (200, _compact(strike.expiry)),  # MaturityMonthYear
            (541, _compact(strike.last_trading_day)),  # MaturityDate
            (965, 2 if is_withdrawn else 1),  # SecurityStatus: inactive or active
            (202, strike.strike),  # StrikePrice
            (201, _PUT_OR_CALL[right]),
            (864, len(dates)),  # NoEvents, each with EventType and EventDate
            *(pair for kind, day in dates for pair in ((865, kind), (866, _compact(day)))),
            *self._underlying(contract, strike.expiry),
            (58, strike.text),  # Text
        )
        for tag, value in fields:
            if value is not None:
                message.append_pair(tag, quote(str(value), safe=_UNESCAPED))
        return bytes(message.encode())

    def _attributes(self, contract: str) -> str:
        terms = self.terms.get(contract)
        letters = attributes_of(terms, self._cfi) if terms else UNKNOWN
        if letters == UNKNOWN and contract not in self._warned:
            self._warned.add(contract)
            mend = f"--cfi {terms.product_name}=LETTERS" if terms else "--contracts"
            self._warn(f"{contract} has X for what is unknown in its CFI codes; see {mend}")
        return letters

    def _underlying(self, contract: str, expiry: str) -> Iterator[tuple[int, object]]:
        if terms := self.terms.get(contract):
            yield 711, 1  # NoUnderlyings
            yield 311, self.terms.underlying_of(contract)  # UnderlyingSymbol
            if terms.product.future and (month := terms.priced_on(expiry)):
                yield 313, _compact(month)  # UnderlyingMaturityMonthYear


def _strikes_of(event: Event) -> Iterator[_Strike]:
    if event["type"] in ("series.listed", "series.withdrawn"):
        text = f"{event['reason']} {event['rule'].replace('§', 's.')}"
        if "author" in (why := event["why"]):
            text += f", {why['author']}: {why['reason']}"
        dates = (event["last_trading_day"], event["effective_date"])
        yield _Strike(event["id"], event["expiry"], event["strike"], *dates, text)
    elif event["type"] == "ruling.applied" and event["kind"] == "import":
        # These strikes were trading before, since a day that we do not know.
        text = f"import, {event['author']}: {event['reason']}"
        for expiry, entry in event["series"].items():
            for strike in entry["strikes"]:
                identity = f"{event['id']}/{expiry}/{strike}"
                yield _Strike(identity, expiry, strike, entry["last_trading_day"], None, text)


def _compact(day_or_month: str) -> str:
    return day_or_month.replace("-", "")
