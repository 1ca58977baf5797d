"""The list machine alone, given synthetic closes and rulings of June 2016."""

from datetime import UTC, date, datetime
from decimal import Decimal

from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from rules.rulings.kinds import read_ruling
from streams.events.answers import AnsweredLedger
from streams.events.journal import Opened, Summary, TermsInForce
from streams.events.series import Event, RulingApplied
from streams.listing.lister import Lister

CONTRACTS = """
[contracts]
ESX = { product = "ftse100", underlying = "UKX" }
VOD = { product = "equity", underlying = "VOD" }
WEEKLY = { product = "ftse100-weekly", underlying = "UKX" }
ETF = { product = "sse-etf", underlying = "510050" }
"""

# So long after the sessions that they are history, and only the ticks say what day it is.
LONG_AFTER = datetime(2020, 1, 1, tzinfo=UTC)


def june(day):
    return date(2016, 6, day)


def closures(*days):
    return "[calendar.closures]\n" + "".join(f'{day} = "a surprise"\n' for day in days)


class Desk:
    def __init__(self, contracts=CONTRACTS):
        self._contracts = contracts
        self._closed = set()
        self.terms = load_contracts(load_rulebook(), contracts)
        self.lister = Lister(self.terms)
        self.events = []

    def open(self, day, contract):
        self._handle(Opened(contract=contract, partition=0, session_date=june(day)))

    def close(self, day, **prices):
        for contract, price in prices.items():
            terms, price = self.terms[contract], price and Decimal(str(price))
            summary = Summary(
                contract=contract,
                partition=0,
                session_date=june(day),
                previous_session=terms.calendar.before(june(day)),
                underlying=self.terms.underlying_of(contract),
                product=terms.product_name,
                next_offset=0,
                prices={"spot": {"high": price, "low": price, "reference": price}} if price else {},
            )
            events = self._handle(summary)
        return events

    def ruling(self, kind, contract, **fields):
        signed = {"author": "Listing desk", "reason": "as agreed", "contract": contract}
        return read_ruling({"id": f"{kind}-{len(self.events)}", "kind": kind, **signed, **fields})

    def rule(self, kind, contract, **fields):
        """Returns its id."""
        applied, *_ = self.send(self.ruling(kind, contract, **fields))
        assert isinstance(applied, RulingApplied), applied
        return applied.ruling_id

    def send(self, ruling):
        return self._handle(ruling)

    def declare_closed(self, day):
        self._closed.add(day)
        rulebook = load_rulebook(closures(*self._closed))
        self.terms = self.lister.contracts = load_contracts(rulebook, self._contracts)
        self._handle(TermsInForce(from_offset=0, terms={}))

    def ledger(self, contract):
        """As a reader of the topic has it."""
        ledger = AnsweredLedger(contract)
        for event in self.events:
            if event.contract == contract:
                ledger.apply(event)
        return ledger

    def _handle(self, record):
        events = [output for output in self.lister.handle(record) if isinstance(output, Event)]
        self.events += events
        return events


def eventful_desk():
    """Every kind of ruling, each revoked where it can be, and closures. Adjustments come last."""
    desk = Desk()
    book = desk.rule("import", "VOD", series={"2016-07": ["2.2", "2.3", "220"]})
    desk.close(6, ESX=6360, VOD=220)
    desk.rule("revoke", "VOD", revokes=book)
    desk.rule("revoke", "ESX", revokes=desk.rule("veto", "ESX"))
    desk.rule("revoke", "ESX", revokes=desk.rule("add", "ESX", above=2))
    grant = desk.rule("request", "ESX", expiry="2016-07", strikes=[63000], decision="grant")
    desk.close(7, ESX=6480, VOD=2193)
    wrong = desk.rule("price", "VOD", price="291.3")
    desk.rule("revoke", "VOD", revokes=wrong)
    desk.rule("price", "VOD", price="291.3")
    desk.rule("price", "VOD", price="219.3")
    desk.rule("revoke", "ESX", revokes=grant)
    desk.rule("delist", "ESX", expiry="2016-07", strikes=[6350])
    desk.rule("delist", "VOD", expiry="2016-08")
    desk.close(8, ESX=6200, VOD=200)
    desk.declare_closed(june(9))
    desk.close(10, ESX=6200, VOD=200)
    desk.rule("revoke", "VOD", revokes=desk.rule("adjust", "VOD", date=june(13), old=2, new=1))
    desk.rule("adjust", "VOD", date=june(13), old=1, new=2)
    desk.close(13, VOD=100)
    adjusted = {"expiry": "2016-09", "strike": "77.7", "lot_size": "1250"}
    desk.rule("import", "VOD", adjusted=[adjusted])
    desk.rule("delist", "VOD", expiry="2016-07", strikes=[110], series_version=1)
    desk.declare_closed(date(2016, 7, 15))
    return desk
