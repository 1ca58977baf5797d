"""The two machines joined by an encoded journal. Every tick in these tests is synthetic.

Under the 2007 policy a first close at 6025 gives ESX eleven expiries of eleven strikes: February
to May 2008 run from 5775 to 6275 by 50, and the later ones from 5525 to 6525 by 100.
"""

from collections import Counter
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import orjson
from hypothesis import settings

from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from streams.events.encoding import decode, decode_alert, document
from streams.events.journal import decode_record, encode_record
from streams.listing.lister import Lister
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages, Record
from streams.tracking.tracker import Tracker
from tests.support.schemas import check_schema

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)

MON, TUE, WED, THU, FRI, SAT = (f"2008-02-{day:02}" for day in range(4, 10))
FEB = "2008-02"

ESX = 'contracts.ESX = { product = "ftse100", underlying = "UKX" }\n'
MINI = 'contracts.MINI = { product = "index", underlying = "UKX" }\n'
VOD = 'contracts.VOD = { product = "equity", underlying = "VOD" }\n'
BUND = 'contracts.BUND = { product = "bond", underlying = "BUND" }\n'


@cache
def contracts_of(text, rulebook=None):
    return load_contracts(load_rulebook(rulebook), text)


def london(day, time):
    return datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=ZoneInfo("Europe/London"))


def tick(day, time, price, symbol="UKX", **fields):
    return {"symbol": symbol, "ts": london(day, time).isoformat(), "price": price, **fields}


def ticks(day, *prices, hour=16, **fields):
    """A second apart, and late enough in the day to give an index a fresh reference."""
    return [tick(day, f"{hour}:00:{n:02}", price, **fields) for n, price in enumerate(prices)]


def minutes(day, *prices, hour=16, **fields):
    """A minute apart."""
    return [tick(day, f"{hour}:{n:02}", price, **fields) for n, price in enumerate(prices)]


def bar(day, close, symbol="UKX", **fields):
    return {"symbol": symbol, "ts": day, "price": close, **fields}


def ruling(kind, **fields):
    heading = {"id": "r", "contract": "ESX", "author": "Desk", "reason": "A test"}
    return {"version": 1, "type": "ruling", "kind": kind, **heading, **fields}


def encoded(message):
    return orjson.dumps(message) if isinstance(message, dict) else message


def through_json(state):
    return orjson.loads(orjson.dumps(state))


def is_alert(event):
    return event["type"].startswith("alert.")


def typed(event):
    """An event or an alert as the list machine takes it back."""
    return (decode_alert if is_alert(event) else decode)(orjson.dumps(event))


def of_type(events, kind):
    return [event for event in events if event["type"] == kind]


def strikes(events, expiry=FEB, kind="series.listed"):
    return " ".join(e["strike"] for e in of_type(events, kind) if e["expiry"] == expiry)


def closed(events, *keys):
    """Those fields of the one `session.closed`."""
    (event,) = of_type(events, "session.closed")
    return tuple(map(event.get, keys)) if len(keys) > 1 else event.get(keys[0])


def statuses(events):
    return [(e["session_date"], e["status"]) for e in of_type(events, "session.closed")]


class Desk:
    """Each action returns the events and alerts that it caused."""

    def __init__(self, contracts=ESX, rulebook=None, mapping=None, is_checked=True, **options):
        self.contracts = contracts_of(contracts, rulebook)
        self.decoder = TickDecoder(mapping or TickMapping())
        self.ignored = Counter()
        self.tracker = Tracker(self.contracts, self._ignore, **options)
        self.lister = Lister(self.contracts)
        self.offset = 0
        self.is_checked = is_checked  # against the documented schemas, which is slow
        self.journal, self.events, self.rejects = [], [], []

    def send(self, *messages, written=None, now=None):
        """One batch. `written` is the time of its Kafka records, and `now` the wall clock."""
        written_ms = int(written.timestamp() * 1000) if written else -1
        placed = enumerate(map(encoded, messages), self.offset)
        records = [Record(place, value, None, written_ms) for place, value in placed]
        self.offset += len(messages)
        self.tracker.feed(self.decoder.decode(Messages("ticks", records, written and 2**62)), now)
        return self.pump()

    def close(self, *messages):
        """Send these, and end the replay."""
        events = self.send(*messages)
        self.tracker.finish()
        return events + self.pump()

    def clock(self, day, time, is_silent=True):
        self.tracker.close_due(london(day, time), self.offset, lambda symbol: is_silent)
        return self.pump()

    def lose(self, count, **options):
        self.tracker.lose(self.offset, self.offset + count, **options)
        self.offset += count
        return self.pump()

    def rule(self, kind, **fields):
        return self.write(encoded(ruling(kind, **{"id": f"r{len(self.journal)}", **fields})))

    def write(self, message):
        record = decode_record(message)
        self.journal.append(record)
        events = list(map(document, self.lister.handle(record)))
        for event in events if self.is_checked else ():
            check_schema(event)
        self.events += events
        return events

    def pump(self):
        records, rejects = self.tracker.drain()
        self.rejects += rejects
        messages = list(map(encode_record, records))
        for message in messages if self.is_checked else ():
            check_schema(message, "journal")
        return [event for message in messages for event in self.write(message)]

    def second_partition(self):
        other = Desk()
        other.tracker = Tracker(self.contracts, self._ignore, partition=1)
        other.lister = self.lister
        return other

    @property
    def rejected(self):
        return [(reject.place, reject.reason) for reject in self.rejects]

    def _ignore(self, cause, source, place):
        self.ignored[cause] += 1
