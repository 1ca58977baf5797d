"""A board that is given the list machine's own events, on synthetic prices."""

import asyncio
import json
import random
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from threading import Thread
from types import SimpleNamespace

from aiohttp import web
from aiokafka import TopicPartition

from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import load_rulebook
from streams.events.alerts import Alert
from streams.events.encoding import document
from streams.events.journal import Opened, Summary, TrackedPrices, decode_record
from streams.events.recorded_terms import record_terms
from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics
from streams.listing.lister import Lister
from streams.web.board import Board
from streams.web.detail import detail_of
from streams.web.following import Follower
from streams.web.routes import Routes
from streams.web.server import address_of, listen
from tests.web.site import MONDAY, TUESDAY

PARTITION = TopicPartition("topic", 0)
PRODUCTS = {"ESX": "ftse100", "MCX": "index", "NEAR": "index", "VOD": "equity", "BUND": "bond"}


def record(value, key=None):
    return SimpleNamespace(key=key, value=json.dumps(value).encode(), headers=[], offset=0)


def moment(spelled):
    return datetime.fromisoformat(f"{spelled}+01:00")


class Market:
    """Each contract's underlying has the contract's name."""

    def __init__(self, products=PRODUCTS):
        entries = {name: {"product": kind, "underlying": name} for name, kind in products.items()}
        self.contracts = Contracts(load_rulebook(), entries, "the test")
        self.lister, self.board = Lister(self.contracts), Board()
        terms = {"version": 1, **record_terms(self.contracts)}
        self.board.take_status(PARTITION, record(terms, b"terms"))

    def close(self, name, day, *prices, key="spot"):
        day = moment(f"{day}T12:00").date()
        keys = prices and {
            key: TrackedPrices(high=max(prices), low=min(prices), reference=prices[-1])
        }
        summary = Summary(
            contract=name,
            partition=0,
            session_date=day,
            previous_session=self.contracts[name].calendar.before(day),
            underlying=name,
            product=self.contracts[name].product_name,
            next_offset=0,
            prices=keys or {},
        )
        return self._publish(summary)

    def open(self, name, day):
        self._publish(Opened(contract=name, partition=0, session_date=day))

    def rule(self, name, kind, **fields):
        heading = {"version": 1, "type": "ruling", "author": "Desk", "reason": "Announced"}
        ruling = heading | {"id": f"{name}-{kind}", "contract": name, "kind": kind, **fields}
        return self._publish(decode_record(json.dumps(ruling).encode()))

    def _publish(self, journal_record):
        for event in (events := self.lister.handle(journal_record)):
            take = self.board.take_alert if isinstance(event, Alert) else self.board.take_event
            take(PARTITION, record(document(event)))
        return list(map(document, events))

    def trade(self, name, at, *prices, key="spot"):
        session, last = self.contracts[name].session(moment(at).date()), str(prices[-1])
        figures = {"high": str(max(prices)), "low": str(min(prices)), "reference": last}
        status = {
            "version": 1,
            "underlying": name,
            "product": self.contracts[name].product_name,
            "session_date": str(session.day),
            "opens": session.opens.isoformat(),
            "closes": session.closes.isoformat(),
            "due": session.closes.replace(minute=41).isoformat(),
            "heard_at": moment(at).isoformat(),
            "prices": {key: {**figures, "last": last, "at": moment(at).isoformat()}},
        }
        self.board.take_status(PARTITION, record(status))

    def status(self, name, now="2020-01-01T12:00"):
        return self.board.status(name, moment(now))

    def detail(self, name):
        return detail_of(self.board, name, moment("2020-01-01T12:00"))


def busy_evening():
    """154 contracts after Tuesday's close, of which six are held."""
    indices = {"ESX": "ftse100", "MCX": "index", "NEAR": "index"}
    shares = {f"S{number:03}": 100 + 7 * number for number in range(151)}
    market, chance = Market(indices | dict.fromkeys(shares, "equity")), random.Random(1)
    held = {"S010": 0.5, "S020": 0.01, "S030": 0.58, "S040": 10, "S050": 0.33, "S060": 100}
    for name, price in ({"ESX": 4625, "MCX": 3000, "NEAR": 3040} | shares).items():
        market.close(name, MONDAY, price)
        moved = price * held.get(name, 1)
        prices = [f"{moved * chance.gauss(1, 0.015):.2f}" for _ in range(3)]
        market.trade(name, f"{TUESDAY}T16:29", *map(Decimal, prices))
        market.close(name, TUESDAY, *map(Decimal, prices))
    return market


@contextmanager
def served(market):
    """Yields the address of the real routes, on a board that needs no Kafka."""
    follower = Follower(Connection("unused:1"), Topics())
    follower.board, follower.state = market.board, "live"
    follower._caught_up.set()
    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever)
    thread.start()
    runner = web.AppRunner(Routes(follower, 120).application(is_local=True), shutdown_timeout=1)

    def run(coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, loop).result(30)

    try:
        run(runner.setup())
        run(web.SockSite(runner, listener := listen("127.0.0.1", 0)).start())
        yield address_of(listener)
    finally:
        run(runner.cleanup())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
