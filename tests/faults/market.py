"""A live feed of synthetic ticks and rulings."""

import json
import random
import threading
import time
from collections import defaultdict
from datetime import date
from typing import NamedTuple

from confluent_kafka import Producer

from rules.rulebook.calendar import Calendar
from streams.kafka.topics.names import partition_of
from tests.faults.subscriber import IMPATIENT
from tests.support.ticks import tick, walk

FIRST_PARTITIONS = 4


class Exchange(NamedTuple):
    """Hours are in UTC. A ruling at half past the second hour falls within the session."""

    calendar: Calendar
    first_day: date
    hours: tuple[int, ...]
    evening: int


LONDON = Exchange(Calendar("XLON"), date(2007, 2, 1), (9, 10, 11, 12), 18)
SHANGHAI = Exchange(Calendar("XSHG"), date(2015, 2, 9), (2, 2, 5, 6), 9)


class SyntheticContract(NamedTuple):
    product: str
    symbol: str
    first_price: float
    exchange: Exchange = LONDON
    is_adjusted: bool = False
    added_partition: int | None = None  # it trades there, once the tick topic has that partition


CONTRACTS = {
    "ESX": SyntheticContract("ftse100", "UKX", 6000),
    "MINI": SyntheticContract("index", "UKX", 6000),
    "MCX": SyntheticContract("index", "MCX", 3000),
    "VOD": SyntheticContract("equity", "VOD", 150),
    "BP": SyntheticContract("equity", "BP", 550),
    "RBS": SyntheticContract("equity", "RBS", 260, is_adjusted=True),
    "BUND": SyntheticContract("bond", "BUND", 120),
    "WHEAT": SyntheticContract("wheat", "WHEAT", 130),
    "COCOA": SyntheticContract("cocoa", "COCOA", 1500),
    "ETF50": SyntheticContract("sse-etf", "510050", 2.5, SHANGHAI, is_adjusted=True),
    **{
        f"NEW{number}": SyntheticContract("equity", f"NEW{number}", 400, added_partition=number)
        for number in range(FIRST_PARTITIONS, FIRST_PARTITIONS + 5)
    },
}


def contracts_toml():
    return "".join(
        f'[contracts.{name}]\nproduct = "{each.product}"\nunderlying = "{each.symbol}"\n'
        for name, each in CONTRACTS.items()
    )


class Market(threading.Thread):
    """Each symbol has its own seeded course. Only its pace depends on the faults."""

    def __init__(self, service, subscriber, seed, session_seconds):
        super().__init__(daemon=True)
        self.ticks, self.rulings = [], []
        self.ended = defaultdict(str)  # each symbol's last session whose closing tick was sent
        self.partitions = FIRST_PARTITIONS
        self.is_stopping = False
        self.errors = []
        self._service, self._subscriber, self._seed = service, subscriber, seed
        self._step_seconds = session_seconds / len(LONDON.hours)
        settings = {"enable.idempotence": True, "message.timeout.ms": 0, "request.timeout.ms": 3000}
        self._producer = Producer(service.client | IMPATIENT | settings)

    def trading(self):
        """The contracts whose partition exists."""
        return [n for n, c in CONTRACTS.items() if (c.added_partition or 0) < self.partitions]

    def run(self):
        by_symbol = {each.symbol: name for name, each in reversed(CONTRACTS.items())}
        courses = list(map(self._course, by_symbol.values()))
        while courses:
            courses = [course for course in courses if next(course, "ended") != "ended"]
            self._producer.poll(0)
            time.sleep(self._step_seconds)
        if unsent := self._producer.flush(120):
            self.errors.append(f"{unsent} records were never delivered")

    def _course(self, name):
        contract = CONTRACTS[name]
        exchange, symbol = contract.exchange, contract.symbol
        chance = random.Random(f"{self._seed}/{symbol}")
        day, price = exchange.first_day, contract.first_price
        while not (self.is_stopping or self._has_partition(name)):
            yield
        while not self.is_stopping:
            is_jump = chance.random() < 0.02 and day > exchange.first_day
            scale = 10 if is_jump else 1
            for step, hour in enumerate(exchange.hours):
                prices = []
                for _ in range(25):
                    pull = (contract.first_price / price - 1) * 0.0002
                    price *= 1 + chance.gauss(0, 0.002) + pull
                    prices.append(f"{price * scale:.3f}")
                if chance.random() < 0.05:
                    prices[chance.randrange(25)] = chance.choice(["n/a", f"{price * 100:.2f}"])
                start = f"{hour:02}:{'31' if step == 1 else '00'}"
                self._send(contract, walk(day, prices, symbol, start))
                if step == 0 and chance.random() < 0.1:
                    rulings = [_discretion(chance, day, price)]
                    yield from self._rule(name, day, "opened", f"{hour:02}:30", rulings)
                yield
            evening = tick(f"{day}T{exchange.evening:02}:00:00", f"{price:.3f}", symbol)
            self._send(contract, [evening])
            self.ended[symbol] = str(day)
            following = exchange.calendar.after(day)
            rulings = _after_close(chance, contract, day, following, price, is_jump)
            if rulings:
                yield from self._rule(name, day, "summary", f"{exchange.evening + 1}:00", rulings)
                if rulings[-1]["kind"] == "adjust":
                    price *= float(rulings[-1]["ratio"])
            day = following

    def _has_partition(self, name):
        if name not in self.trading():
            return False
        self._producer.list_topics(self._service.ticks, 60)  # so that the producer knows of it
        return True

    def _rule(self, contract, day, after, at, rulings):
        """The symbol's feed waits, so that each ruling has one possible place in the journal."""
        while (after, contract, str(day)) not in self._subscriber.journalled:
            yield
        outcomes = []
        for number, fields in enumerate(rulings):
            ruling = {
                "version": 1,
                "type": "ruling",
                "id": f"{day}-{after}-{number}",
                "contract": contract,
                "author": "the fault run",
                "reason": "synthetic",
                "at": f"{day}T{at}:{number:02}Z",
                **fields,
            }
            self.rulings.append(ruling)
            for _ in range(2):
                self._producer.produce(
                    f"{self._service.prefix}.journal",
                    json.dumps(ruling),
                    contract,
                    partition_of(contract, FIRST_PARTITIONS),
                    on_delivery=lambda error, _: outcomes.append(error),
                )
        while len(outcomes) < 2 * len(rulings):
            yield
        self.errors += filter(None, outcomes)

    def _send(self, contract, ticks):
        self.ticks += ticks
        partition = contract.added_partition or partition_of(contract.symbol, FIRST_PARTITIONS)
        for each in ticks:
            self._producer.produce(
                self._service.ticks,
                json.dumps(each),
                contract.symbol,
                partition,
                on_delivery=lambda error, _: error and self.errors.append(error),
            )


def _after_close(chance, contract, day, following, price, is_jump):
    if is_jump:
        return [{"kind": "price", "price": f"{price:.3f}"}]
    if chance.random() > 0.2:
        return []
    expiry, strike = _expiry_after(day), _round_strike(price)
    choices = [
        _discretion(chance, day, price),
        {"kind": "price", "price": f"{price * chance.uniform(0.9, 1.1):.3f}"},
        {"kind": "delist", "expiry": expiry, **chance.choice([{}, {"strikes": [strike]}])},
    ]
    if contract.is_adjusted:
        choices.append({"kind": "adjust", "date": str(following), "ratio": "0.97"})
    rulings = [chance.choice(choices)]
    if chance.random() < 0.25:
        rulings.append({"kind": "revoke", "revokes": f"{day}-summary-0"})
    return rulings


def _discretion(chance, day, price):
    strike = _round_strike(price * chance.uniform(0.5, 1.6))
    request = {"expiry": _expiry_after(day), "strikes": [strike], "decision": "grant"}
    return chance.choice(
        [{"kind": "veto"}, {"kind": "add", "above": 1, "below": 1}, {"kind": "request", **request}]
    )


def _expiry_after(day):
    return f"{day.year + day.month // 12}-{day.month % 12 + 1:02}"


def _round_strike(price):
    return f"{float(f'{price:.2g}'):g}"
