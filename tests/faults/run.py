"""One fault run: faults on a live feed, then the series topic against a replay."""

import json
import random
import shutil
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import zip_longest

from tests.faults.fleet import Fleet
from tests.faults.market import CONTRACTS, Market, Subscriber, contracts_toml
from tests.support.broker import ROOT, Broker, wait_for
from tests.support.command import replay_lines
from tests.support.service import Service
from tests.support.ticks import write_ticks

# How many of each in a round, which is shuffled.
ROUND = {
    "kill": 4,
    "kill_at_any_moment": 4,
    "kill_while_publishing": 6,
    "terminate": 2,
    "wipe_state_folder": 1,
    "wipe_snapshots": 1,
    "scale": 3,
    "freeze": 3,
    "restart_broker": 1,
}

# A file, a line in it, and what the line becomes in a scratch copy.
SAFEGUARDS = {
    "duplicate-check": (
        "streams/worker/task.py",
        "async for output, record in self.outbox.unseen(self.shared.probe, self.topics.kept):",
        "for output, record in ():",
    ),
    "fencing": (
        "streams/worker/outbox.py",
        "transactional_id=transactional_id,",
        "transactional_id=f\"{transactional_id}.{__import__('uuid').uuid4()}\",",
    ),
}
_SESSIONS_BEFORE_TODAY = 4500
_MOST_SECONDS_A_FAULT = 12


@dataclass
class Outcome:
    faults: Counter = field(default_factory=Counter)
    problems: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)
    seconds_after_kill: list = field(default_factory=list)
    freezes_fenced: int = 0


def schedule(seed, count):
    chance, kinds = random.Random(seed), []
    while len(kinds) < count:
        one_round = list(Counter(ROUND).elements())
        kinds += chance.sample(one_round, len(one_round))
    return kinds[:count]


def fault_run(folder, kinds, seed, without=None, report=lambda line: None):
    outcome = Outcome()
    (folder / "contracts.toml").write_text(contracts_toml())
    with Broker(folder) as broker:
        service = Service(broker.address, folder)
        service.create_topic(service.ticks)
        for name in ("journal", "series"):
            service.create_topic(f"{service.prefix}.{name}", retention_ms="-1")
        subscriber = Subscriber(service)
        pace = max(0.5, len(kinds) * _MOST_SECONDS_A_FAULT / _SESSIONS_BEFORE_TODAY)
        market = Market(service, subscriber, seed, pace)

        def wait_until_closed(is_closed):
            def check():
                fleet.require_alive()
                return all(is_closed(subscriber.closed[c], CONTRACTS[c][1]) for c in CONTRACTS)

            wait_for(check, "every contract to close", 180)

        def progress():
            started, ended = time.monotonic(), market.ended.copy()
            wait_until_closed(lambda closed, symbol: closed > ended[symbol])
            return time.monotonic() - started

        fleet = Fleet(service, broker, _source(folder, without), random.Random(seed), progress)
        try:
            subscriber.start()
            market.start()
            fleet.grow()
            fleet.grow()
            progress()
            for number, kind in enumerate(kinds, 1):
                report(f"{number} {kind}")
                fleet.require_alive()
                getattr(fleet, kind)()
                outcome.faults[kind] += 1
            market.is_stopping = True
            market.join(180)
            assert not market.is_alive(), "the feed is still waiting for the workers"
            wait_until_closed(lambda closed, symbol: closed >= market.ended[symbol])
            wait_for(lambda: _answered(subscriber) >= len(market.rulings), "the last answers")
            time.sleep(1)
        except AssertionError as error:
            outcome.problems.append(f"the run stopped: {error}")
        finally:
            market.is_stopping = subscriber.is_stopping = True
            fleet.close()
        subscriber.join()
        _compare(service, market, subscriber, outcome)
    outcome.seconds_after_kill = fleet.seconds_after_kill
    outcome.freezes_fenced = fleet.freezes_fenced
    return outcome


def _source(folder, without):
    """The workers run from a copy, from which a safeguard can be taken out."""
    copy = folder / "source"
    for package in ("rules", "streams"):
        shutil.copytree(ROOT / package, copy / package)
    if without:
        name, line, replacement = SAFEGUARDS[without]
        text = (copy / name).read_text()
        assert text.count(line) == 1
        (copy / name).write_text(text.replace(line, replacement))
    return copy


def _answered(subscriber):
    values = (value for each in list(subscriber.values.values()) for value in each)
    return sum(value.startswith(b'{"type":"ruling.') for value in values)


def _compare(service, market, subscriber, outcome):
    folder = service.folder
    replayed = replay_lines(
        write_ticks(folder / "ticks.jsonl", market.ticks),
        *("--rulings", write_ticks(folder / "rulings.jsonl", market.rulings)),
        *("--contracts", folder / "contracts.toml", "--close-grace", 1800),
        timeout=900,
    )
    expected, published = _by_contract(replayed), _by_contract(service.values())
    counts = outcome.counts
    counts.update(ticks=len(market.ticks), rulings=len(market.rulings), events=len(replayed))
    for contract in CONTRACTS:
        wanted, found = expected[contract], published[contract]
        counts.update(differences(wanted, found))
        if subscriber.values[contract] != found:
            outcome.problems.append(f"{contract}: the live subscriber saw other events")
        for want, got in zip_longest(wanted, found):
            if want != got:
                outcome.problems.append(f"{contract}: expected {want}, but found {got}")
                break
    for topic, identity in (("alerts", ("id",)), ("rejects", ("partition", "offset", "reason"))):
        seen = Counter(tuple(map(each.get, identity)) for each in service.events(topic))
        counts[topic] = len(seen)
        if doubled := [key for key, times in seen.items() if times > 1]:
            outcome.problems.append(f"{len(doubled)} {topic} are doubled, such as {doubled[0]}")


def differences(wanted, found):
    by_id = {json.loads(value)["id"]: value for value in wanted}
    events = list(map(json.loads, found))
    times = Counter(event["id"] for event in events)
    return {
        "lost": len(by_id.keys() - times.keys()),
        "doubled": times.total() - len(times),
        "altered": sum(by_id.get(e["id"]) != v for e, v in zip(events, found, strict=True)),
        "breaks in seq": sum(
            event["seq"] != previous["seq"] + 1
            for previous, event in zip([{"seq": 0}, *events], events, strict=False)
        ),
    }


def _by_contract(values):
    grouped = defaultdict(list)
    for value in values:
        grouped[json.loads(value)["contract"]].append(value)
    return grouped
