"""What was published in a fault run, against what an unbroken run would have published."""

import csv
import json
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from itertools import zip_longest

from tests.faults.market import CONTRACTS, TWINS, UNRULED, contracts_toml
from tests.faults.subscriber import released_book
from tests.support.command import strikeline
from tests.support.ticks import write_ticks


def compare(service, market, subscriber, outcome):
    counts, problems = outcome.counts, outcome.problems
    with ThreadPoolExecutor() as pool:
        replay = pool.submit(_replay, service.folder, market.ticks)
        verification = pool.submit(service.command, "verify", timeout=900)
        published, replayed = _by_contract(service.values()), replay.result()
    if error := verification.exception():
        problems.append(f"`strikeline verify` failed: {error}")
    events = sum(map(len, published.values()))
    counts.update(ticks=len(market.ticks), rulings=len(market.rulings), events=events)
    for name in CONTRACTS:
        if subscriber.values[name] != published[name]:
            problems.append(f"{name}: the live subscriber saw other events")
        cut_days = [day for contract, day in market.cut_sessions if contract == name]
        # With no replay to equal, its events are held to `verify`, and here to their ids and seq.
        wanted = replayed[name] if name in UNRULED and not cut_days else published[name]
        damage = differences(wanted, published[name])
        counts.update(damage)
        if wanted != published[name] or any(damage.values()):
            first = next((p for p in zip_longest(wanted, published[name]) if p[0] != p[1]), None)
            problems.append(f"{name}: {damage}; expected and found: {first}")
        if cut_days:
            problems += _check_cut_feed(name, cut_days, replayed[name], published[name])
    problems += _check_rulings(subscriber.journal, published, counts)
    for topic, identity in (("alerts", ("id",)), ("rejects", ("partition", "offset", "reason"))):
        seen = Counter(tuple(map(each.get, identity)) for each in service.events(topic))
        counts[topic] = len(seen)
        if doubled := [key for key, times in seen.items() if times > 1]:
            problems.append(f"{len(doubled)} {topic} are doubled, such as {doubled[0]}")
    if unlike := _unlike_released_subscriber(service, published):
        problems.append(f"the released subscriber has other books for {unlike}")
    if seconds := market.seconds_to_close_by_clock:
        spread = f"after {min(seconds):.0f} to {max(seconds):.0f} s of silence"
        counts[f"closes by the clock, {spread}"] = len(seconds)
        counts["of them closed again by a backlog"] = len(market.cut_sessions)


def _replay(folder, ticks):
    (contracts := folder / "unruled.toml").write_text(contracts_toml(UNRULED))
    given = (write_ticks(folder / "ticks.jsonl", ticks), "--contracts", contracts)
    done = strikeline("replay", *given, "--format", "jsonl", timeout=900)
    return _by_contract(done.stdout.encode().splitlines())


def _check_cut_feed(name, cut_days, replayed, published):
    """A replay closes such a session once, so only the end of it can be the same."""

    def closes(values):
        return [e for e in map(json.loads, values) if e["type"] == "session.closed"]

    def last_figures(values):
        keys = ("status", "high", "low", "reference")
        return {close["session_date"]: list(map(close.get, keys)) for close in closes(values)}

    def strikes(values):
        return {expiry: set(listed) for expiry, listed in released_book(values).items() if listed}

    times = Counter(close["session_date"] for close in closes(published))
    if (again := {day: n for day, n in times.items() if n > 1}) != dict.fromkeys(cut_days, 2):
        yield f"{name}: {cut_days} should each have closed twice, but the closes were {again}"
    if last_figures(published) != last_figures(replayed):
        yield f"{name}: a session ended on other prices than in the replay"
    if strikes(published) != strikes(replayed):
        yield f"{name}: the book differs from the replay's"


def _check_rulings(journal, published, counts):
    """The journal settles each race. `verify` holds the events to it, and this its prices."""

    def summaries(name):
        return [r | {"contract": None} for r in journal[name] if r["type"] == "summary"]

    for name, twin in TWINS.items():
        if summaries(name) != summaries(twin):
            yield f"{twin}: the journal has other sessions than for {name}"
        closed, seen = "", set()
        for record in journal[twin]:
            if record["type"] == "summary":
                closed = record["session_date"]
            elif record["type"] == "ruling" and record["id"] not in seen:
                seen.add(record["id"])
                day, is_evening, _ = record["id"].partition("-summary")
                if is_evening:
                    side = "after" if closed >= day else "before"
                    counts[f"evening rulings that came {side} their close"] += 1
        answers = (e for e in map(json.loads, published[twin]) if e["type"] == "ruling.applied")
        counts.update(f"{answer['kind']} rulings applied" for answer in answers)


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
