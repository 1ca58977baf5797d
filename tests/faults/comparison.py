"""What was published in a fault run, against a replay of the same ticks and rulings."""

import csv
import json
from collections import Counter, defaultdict
from decimal import Decimal
from itertools import zip_longest

from tests.faults.market import CONTRACTS
from tests.faults.subscriber import released_book
from tests.faults.workers import CLOSE_GRACE_SECONDS
from tests.support.command import replay_lines
from tests.support.ticks import write_ticks


def compare(service, market, subscriber, outcome):
    folder = service.folder
    replayed = replay_lines(
        write_ticks(folder / "ticks.jsonl", market.ticks),
        *("--rulings", write_ticks(folder / "rulings.jsonl", market.rulings)),
        *("--contracts", folder / "contracts.toml", "--close-grace", CLOSE_GRACE_SECONDS),
        timeout=900,
    )
    expected, published = _by_contract(replayed), _by_contract(service.values())
    counts = outcome.counts
    counts.update(ticks=len(market.ticks), rulings=len(market.rulings), events=len(replayed))
    answers = (json.loads(line) for line in replayed if line.startswith(b'{"type":"ruling.applied'))
    counts.update(f"{answer['kind']} rulings applied" for answer in answers)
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

    if unlike := _unlike_released_subscriber(service, published):
        outcome.problems.append(f"the released subscriber has other books for {unlike}")


def _unlike_released_subscriber(service, published):
    """It knows nothing of adjustments, so contracts that have them are left out."""
    names = [name for name, contract in CONTRACTS.items() if not contract.is_adjusted]
    theirs = {
        (name, expiry, Decimal(strike))
        for name in names
        for expiry, strikes in released_book(published[name]).items()
        for strike in strikes
    }
    rows = csv.DictReader(service.command("book", "--format", "csv").stdout.splitlines())
    ours = {(row["contract"], row["expiry"], Decimal(row["strike"])) for row in rows}
    return sorted({name for name, *_ in theirs ^ ours if name in names})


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
