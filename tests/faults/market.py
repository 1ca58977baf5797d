"""A live feed of synthetic ticks and rulings."""

import json
import random
import threading
import time
from collections import defaultdict
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from confluent_kafka import KafkaException, Producer

from rules.rulebook.calendar import Calendar
from streams.kafka.topics.names import partition_of
from tests.faults.plan import MOST_ADDED_PARTITIONS
from tests.faults.subscriber import IMPATIENT
from tests.support.broker import wait_for
from tests.support.ticks import tick, walk

FIRST_PARTITIONS = 4

_STEPS = 4  # in a session: one for each of an exchange's hours
_TICKS_A_STEP = 12


class Exchange(NamedTuple):
    """Hours are in UTC. A ruling at half past the second hour falls within the session."""

    calendar: Calendar
    first_day: date
    hours: tuple[int, ...]
    evening: int


LONDON = Exchange(Calendar("XLON"), date(2007, 2, 1), (9, 10, 11, 12), 18)
SHANGHAI = Exchange(Calendar("XSHG"), date(2015, 2, 9), (2, 2, 5, 6), 9)


class SyntheticContract(NamedTuple):
    """A symbol trades once the tick topic has its partition."""

    product: str
    symbol: str
    first_price: float
    partition: int
    exchange: Exchange = LONDON
    is_adjusted: bool = False


# These get no ruling, so a replay of the ticks says what each must publish.
UNRULED = {
    "ESX": SyntheticContract("ftse100", "UKX", 6000, 0),
    "VOD": SyntheticContract("equity", "VOD", 150, 1),
    "RBS": SyntheticContract("equity", "RBS", 260, 2),
    "BUND": SyntheticContract("bond", "BUND", 120, 3),
    "ETF50": SyntheticContract("sse-etf", "510050", 2.5, 3, SHANGHAI),
    "MCX": SyntheticContract("index", "MCX", 3000, 1),
    "COCOA": SyntheticContract("cocoa", "COCOA", 1500, 2),
    "BP": SyntheticContract("equity", "BP", 550, 0),
    "AZN": SyntheticContract("equity", "AZN", 2800, 3),
    **{
        f"NEW{number}": SyntheticContract("equity", f"NEW{number}", 400, number)
        for number in range(FIRST_PARTITIONS, FIRST_PARTITIONS + MOST_ADDED_PARTITIONS)
    },
}
# Each of these has a twin with the same prices, whose rulings race its closes.
TWINS = {name: f"{name}R" for name in ("ESX", "VOD", "RBS", "BUND", "ETF50")}
CONTRACTS = UNRULED | {
    twin: UNRULED[name]._replace(is_adjusted=name in ("RBS", "ETF50"))
    for name, twin in TWINS.items()
}


def contracts_toml(contracts):
    return "".join(
        f'[contracts.{name}]\nproduct = "{each.product}"\nunderlying = "{each.symbol}"\n'
        for name, each in contracts.items()
    )


class Market(threading.Thread):
    """Each symbol has its own seeded course, which waits for no worker and for no ruling."""

    def __init__(self, service, route, subscriber, seed, session_seconds):
        super().__init__(daemon=True)
        self.ticks, self.rulings = [], []
        self.ended = defaultdict(str)  # each symbol's last session whose closing tick was sent
        self.partitions = FIRST_PARTITIONS
        self.is_stopping = False
        self.errors = []
        self.seconds_to_close_by_clock = []
        self.cut_sessions = []  # each contract and day whose backlog came after its close
        self._service, self._route, self._subscriber, self._seed = service, route, subscriber, seed
        self._step_seconds = session_seconds / _STEPS
        self._steps_taken = 0
        self._due_rulings = defaultdict(list)  # by step
        self._held_before = {}  # by contract: the step of a session at which its feed is to stop
        self._held_on = {}  # by contract: the day on which it has stopped
        settings = {"enable.idempotence": True, "message.timeout.ms": 0, "request.timeout.ms": 3000}
        own = {"bootstrap.servers": route.address}
        self._producer = Producer(service.client | own | IMPATIENT | settings)

    def trading(self):
        """The contracts whose partition exists, and whose feed is not held up."""
        started = (name for name, each in CONTRACTS.items() if each.partition < self.partitions)
        return [name for name in started if name not in self._held_before]

    def cut_feed(self, seconds):
        """A fault: all ticks and rulings wait, and then come at once."""
        for relay in self._route.relays:
            relay.cut()
        time.sleep(seconds)
        for relay in self._route.relays:
            relay.mend()

    def fall_silent(self, name):
        """A fault: no tick follows a session's last, so only the clock can close it."""
        yield from self._hold(name, _STEPS)

    def cut_feed_across_close(self, name):
        """A fault: the clock closes half a session, and then the other half comes."""
        self.cut_sessions.append((name, (yield from self._hold(name, _STEPS // 2))))

    def _hold(self, name, step):
        self._held_before[name] = step
        day, since = wait_for(lambda: self._held_on.get(name), "the feed to stop"), time.monotonic()
        wait_for(lambda: self._subscriber.closed[name] >= day, "a close by the clock", 240, 0.2)
        self.seconds_to_close_by_clock.append(time.monotonic() - since)
        yield
        del self._held_before[name], self._held_on[name]
        return day

    def run(self):
        courses = list(map(self._course, UNRULED))
        while courses or self._due_rulings:
            courses = [course for course in courses if next(course, "ended") != "ended"]
            for ruling in self._due_rulings.pop(self._steps_taken, ()):
                self._send_ruling(ruling)
            self._producer.poll(0)
            self._steps_taken += 1
            time.sleep(self._step_seconds)
        if unsent := self._producer.flush(120):
            self.errors.append(f"{unsent} records were never delivered")

    def _course(self, name):
        contract, twin = UNRULED[name], TWINS.get(name)
        exchange, symbol = contract.exchange, contract.symbol
        chance = random.Random(f"{self._seed}/{symbol}")
        day, price = exchange.first_day, contract.first_price
        while not (self.is_stopping or self._has_partition(contract.partition)):
            yield
        while not self.is_stopping:
            is_jump = bool(twin) and chance.random() < 0.02 and day > exchange.first_day
            scale = 10 if is_jump else 1
            for step, hour in enumerate(exchange.hours):
                yield from self._wait_if_held(name, day, step)
                prices = []
                for _ in range(_TICKS_A_STEP):
                    pull = (contract.first_price / price - 1) * 0.0005
                    price *= 1 + chance.gauss(0, 0.003) + pull
                    prices.append(f"{price * scale:.3f}")
                if chance.random() < 0.05:
                    bad = chance.choice(["n/a", f"{price * 100:.2f}"])
                    prices[chance.randrange(_TICKS_A_STEP)] = bad
                start = f"{hour:02}:{'31' if step == 1 else '00'}"
                self._send_ticks(contract, walk(day, prices, symbol, start))
                if twin and step == 0 and chance.random() < 0.1:
                    rulings = [_discretion(chance, day, price)]
                    self._rule(twin, day, "opened", f"{hour:02}:30", rulings, steps_later=0)
                yield
            yield from self._wait_if_held(name, day, _STEPS)
            evening = tick(f"{day}T{exchange.evening:02}:00:00", f"{price:.3f}", symbol)
            self._send_ticks(contract, [evening])
            self.ended[symbol] = str(day)
            following = exchange.calendar.after(day)
            rulings = twin and _after_close(chance, CONTRACTS[twin], day, following, price, is_jump)
            if rulings:
                at = f"{exchange.evening + 1}:00"
                self._rule(twin, day, "summary", at, rulings, steps_later=chance.randrange(_STEPS))
                if rulings[-1]["kind"] == "adjust":
                    price *= float(rulings[-1]["ratio"])
            day = following

    def _wait_if_held(self, name, day, step):
        if self._held_before.get(name) == step:
            self._held_on[name] = str(day)
            while name in self._held_on and not self.is_stopping:
                yield

    def _has_partition(self, partition):
        """As the producer knows the topic."""
        if partition >= self.partitions:
            return False
        with suppress(KafkaException):
            topics = self._producer.list_topics(self._service.ticks, 0.2).topics
            return partition in topics[self._service.ticks].partitions
        return False

    def _rule(self, contract, day, after, at, rulings, steps_later):
        self._due_rulings[self._steps_taken + steps_later] += [
            {
                "version": 1,
                "type": "ruling",
                "id": f"{day}-{after}-{number}",
                "contract": contract,
                "author": "the fault run",
                "reason": "synthetic",
                "at": f"{day}T{at}:{number:02}Z",
                **fields,
            }
            for number, fields in enumerate(rulings)
        ]

    def _send_ruling(self, ruling):
        self.rulings.append(ruling)
        name, journal = ruling["contract"], f"{self._service.prefix}.journal"
        for _ in range(2):
            self._produce(journal, ruling, name, partition_of(name, FIRST_PARTITIONS))

    def _send_ticks(self, contract, ticks):
        self.ticks += ticks
        for each in ticks:
            self._produce(self._service.ticks, each, contract.symbol, contract.partition)

    def _produce(self, topic, value, key, partition):
        def note(error, _):
            return error and self.errors.append(error)

        self._producer.produce(topic, json.dumps(value), key, partition, on_delivery=note)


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
