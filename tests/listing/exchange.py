"""One contract's list machine, fed with synthetic session summaries and rulings."""

from datetime import date
from decimal import Decimal
from functools import cache

import orjson

from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from rules.values.decimals import plain
from streams.events.alerts import Alert
from streams.events.encoding import decode, document, encode
from streams.events.journal import Opened, Summary, TermsInForce, TrackedPrices, decode_record
from streams.listing.lister import Lister
from tests.support.schemas import check_schema


@cache
def contracts_of(product, rulebook=None, keys=""):
    text = f'[contracts.X]\nproduct = "{product}"\nunderlying = "X"\n{keys}'
    return load_contracts(load_rulebook(rulebook), text)


class Exchange:
    """Each action returns its events. With `restarts`, the machine is rebuilt after each one,
    from its snapshot and from its events by turns."""

    def __init__(self, product, rulebook=None, keys="", restarts=True, checks_schema=True):
        self._product, self._keys = product, keys
        self._restarts, self._checks_schema = restarts, checks_schema
        self.lister = Lister(contracts_of(product, rulebook, keys))
        self.journal, self.events, self.alerts = [], [], []

    @property
    def ledger(self):
        return self.lister.ledger("X")

    def open(self, day):
        return self._handle(Opened(contract="X", partition=0, session_date=day))

    def close(self, day, price=None, high=None, low=None, revision=0):
        prices = {}
        if price:
            prices["spot"] = TrackedPrices(high=high or price, low=low or price, reference=price)
        before = self.lister.contracts["X"].calendar.before(date.fromisoformat(day))
        fields = {"underlying": "X", "product": self._product, "partition": 0, "next_offset": 0}
        dates = {"session_date": day, "previous_session": before}
        return self._handle(
            Summary(contract="X", prices=prices, revision=revision, **dates, **fields)
        )

    def rule(self, kind, **fields):
        heading = {
            "id": f"r{len(self.journal)}",
            "contract": "X",
            "author": "Desk",
            "reason": "Test",
        }
        ruling = {"version": 1, "type": "ruling", "kind": kind, **heading, **fields}
        return self._handle(decode_record(orjson.dumps(ruling)))

    def refusal(self, kind, **fields):
        (event,) = self.rule(kind, **fields)
        assert event.type == "ruling.refused"
        return event.cause

    def change_terms(self, rulebook=None, keys=""):
        self.lister.contracts = contracts_of(self._product, rulebook, keys)
        return self._handle(TermsInForce(from_offset=0, terms={}))

    def strikes(self, expiry):
        return " ".join(map(plain, self.ledger.book.strikes(expiry)))

    def book(self):
        """Each series, with all that the listing file says of it."""
        return [
            (*series[:-1], series.listed_on, series.reason, series.rule)
            for series in self.ledger.book.series()
        ]

    def _handle(self, record):
        self.journal.append(record)
        outputs = self.lister.handle(record)
        for output in outputs if self._checks_schema else ():
            check_schema(document(output))
        events = [output for output in outputs if not isinstance(output, Alert)]
        self.alerts += [output for output in outputs if isinstance(output, Alert)]
        self.events += events
        assert len({event.id for event in self.events}) == len(self.events)
        assert [event.seq for event in self.events] == list(range(1, len(self.events) + 1))
        if self._restarts:
            self.restart(from_snapshot=len(self.journal) % 2)
        return events

    def restart(self, from_snapshot):
        old, self.lister = self.lister, Lister(self.lister.contracts)
        if from_snapshot:
            self.lister.restore(orjson.loads(orjson.dumps(old.snapshot())))
            return
        for event in self.events:
            self.lister.adopt(decode(encode(event)))
        for record in self.journal:
            self.lister.recall(record)


def strikes_in(events, kind, expiry):
    own = (event for event in events if event.type == f"series.{kind}" and event.expiry == expiry)
    return " ".join(plain(event.strike) for event in own)


def plain_book(events):
    """The book of a subscriber that knows only expiries and strikes, and trusts every event."""
    book = set()
    for event in events:
        if event.type == "series.listed":
            assert (event.expiry, event.strike) not in book
            book.add((event.expiry, event.strike))
        elif event.type == "series.withdrawn":
            book.remove((event.expiry, event.strike))
        elif event.type == "expiry.ended":
            book = {series for series in book if series[0] != event.expiry}
        elif event.type == "ruling.applied" and event.series:
            book |= {(e, Decimal(s)) for e, entry in event.series.items() for s in entry.strikes}
    return book
