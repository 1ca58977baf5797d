"""A live feed of synthetic ticks and rulings, and a subscriber that watches what comes of them."""

import json
import random
import threading
import time
from collections import defaultdict
from datetime import date

from confluent_kafka import Consumer, Producer, TopicPartition

from rules.calendar import Calendar
from tests.support.ticks import evening, walk

# Each contract's product, underlying and first price.
CONTRACTS = {
    "ESX": ("ftse100", "UKX", 6000),
    "MINI": ("index", "UKX", 6000),
    "MCX": ("index", "MCX", 3000),
    "AEX": ("index", "AEX", 900),
    "VOD": ("equity", "VOD", 150),
    "BP": ("equity", "BP", 550),
    "RBS": ("equity", "RBS", 260),
    "BUND": ("bond", "BUND", 120),
    "WHEAT": ("wheat", "WHEAT", 130),
    "COCOA": ("cocoa", "COCOA", 1500),
}
FIRST_DAY = date(2007, 2, 1)
STEPS_IN_SESSION = 4
CALENDAR = Calendar()


def contracts_toml():
    return "".join(
        f'[contracts.{name}]\nproduct = "{product}"\nunderlying = "{underlying}"\n'
        for name, (product, underlying, _) in CONTRACTS.items()
    )


class Subscriber(threading.Thread):
    """Follows the series topic and the journal, `read_committed`, through every fault."""

    def __init__(self, service):
        super().__init__(daemon=True)
        self.values = defaultdict(list)
        self.closed = defaultdict(str)
        self.journalled = set()
        self.is_stopping = False
        self._consumer = Consumer(
            service.client
            | {
                "group.id": "unused",
                "enable.auto.commit": False,
                "isolation.level": "read_committed",
                "fetch.wait.max.ms": 50,
                "reconnect.backoff.max.ms": 500,
            }
        )
        topics = (f"{service.prefix}.{name}" for name in ("series", "journal"))
        self._consumer.assign([TopicPartition(t, p, -2) for t in topics for p in range(4)])

    def run(self):
        while not self.is_stopping:
            for record in self._consumer.consume(500, 0.05):
                if not record.error():
                    self._take(record.topic(), record.value())
        self._consumer.close()

    def _take(self, topic, value):
        event = json.loads(value)
        if topic.endswith("journal"):
            self.journalled.add((event["type"], event.get("contract"), event.get("session_date")))
            return
        self.values[event["contract"]].append(value)
        if event["type"] == "session.closed":
            self.closed[event["contract"]] = event["session_date"]


class Market(threading.Thread):
    """Each symbol has its own seeded course. Only its pace depends on the faults."""

    def __init__(self, service, subscriber, seed, session_seconds):
        super().__init__(daemon=True)
        self.ticks, self.rulings = [], []
        self.ended = defaultdict(str)  # each symbol's last session whose closing tick was sent
        self.is_stopping = False
        self._service, self._subscriber, self._seed = service, subscriber, seed
        self._step_seconds = session_seconds / STEPS_IN_SESSION
        self._producer = Producer(
            service.client
            | {
                "enable.idempotence": True,
                "partitioner": "murmur2_random",
                "reconnect.backoff.max.ms": 500,
            }
        )

    def run(self):
        firsts = {underlying: price for _, underlying, price in CONTRACTS.values()}
        courses = [self._course(symbol, price) for symbol, price in firsts.items()]
        while courses:
            courses = [course for course in courses if next(course, "ended") != "ended"]
            self._producer.poll(0)
            time.sleep(self._step_seconds)
        assert self._producer.flush(120) == 0

    def _course(self, symbol, first_price):
        chance = random.Random(f"{self._seed}/{symbol}")
        contract = next(name for name, terms in CONTRACTS.items() if terms[1] == symbol)
        day, price = FIRST_DAY, first_price
        while not self.is_stopping:
            is_jump = chance.random() < 0.02 and day > FIRST_DAY
            scale = 10 if is_jump else 1
            for hour in range(9, 9 + STEPS_IN_SESSION):
                prices = []
                for _ in range(25):
                    price *= 1 + chance.gauss(0, 0.002) + (first_price / price - 1) * 0.0002
                    prices.append(f"{price * scale:.2f}")
                if chance.random() < 0.05:
                    prices[chance.randrange(25)] = chance.choice(["n/a", f"{price * 100:.2f}"])
                self._send(walk(day, prices, symbol, f"{hour:02}:00"))
                if hour == 10 and chance.random() < 0.1:
                    ruling = _ruling(chance, day, price)
                    yield from self._rule(contract, day, "opened", "10:30", ruling)
                yield
            self._send(evening(day, f"{price:.2f}", symbol))
            self.ended[symbol] = str(day)
            if is_jump:
                ruling = {"kind": "price", "price": f"{price:.2f}"}
                yield from self._rule(contract, day, "summary", "19:00", ruling)
            elif chance.random() < 0.1:
                ruling = _ruling(chance, day, price)
                yield from self._rule(contract, day, "summary", "19:00", ruling)
            day = CALENDAR.after(day)

    def _rule(self, contract, day, after, at, fields):
        """The symbol's feed waits, so that the ruling has one possible place in the journal."""
        while (after, contract, str(day)) not in self._subscriber.journalled:
            yield
        ruling = {
            "version": 1,
            "type": "ruling",
            "id": f"{day}-{after}",
            "contract": contract,
            "author": "the fault run",
            "reason": "synthetic",
            "at": f"{day}T{at}:00Z",
            **fields,
        }
        self.rulings.append(ruling)
        outcomes = []
        for _ in range(2):
            self._producer.produce(
                f"{self._service.prefix}.journal",
                json.dumps(ruling),
                contract,
                on_delivery=lambda error, _: outcomes.append(error),
            )
        while len(outcomes) < 2:
            yield
        assert outcomes == [None, None]

    def _send(self, ticks):
        self.ticks += ticks
        for each in ticks:
            self._producer.produce(self._service.ticks, json.dumps(each), each["symbol"])


def _ruling(chance, day, price):
    expiry = f"{day.year + (day.month > 10)}-{(day.month + 1) % 12 + 1:02}"
    strike = str(round(price * chance.uniform(0.5, 1.6) / 100) * 100 + 100)
    return chance.choice(
        [
            {"kind": "veto"},
            {"kind": "add", "above": 1, "below": 1},
            {"kind": "request", "expiry": expiry, "strikes": [strike], "decision": "grant"},
        ]
    )
