"""Keeps a book of listed strikes in a JSON file.

For each contract, "book" has the strike of every series by expiry, "adjusted" has the terms of
those that a corporate action has changed, and "last_trading_days" has each expiry's.

Usage: python subscriber.py BROKERS TOPIC FILE
"""

import json
import os
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

Json = dict[str, Any]


def follow(brokers: str, topic: str, path: Path) -> None:
    state = json.loads(path.read_bytes()) if path.exists() else {"offsets": {}, "contracts": {}}
    settings: Json = {
        "bootstrap.servers": brokers,
        "isolation.level": "read_committed",  # or a crashed worker's events would be seen twice
        "enable.auto.commit": False,  # our offsets are saved with the book
        "auto.offset.reset": "error",
        "group.id": "unused",  # the client demands one
    }
    with closing(Consumer(settings)) as consumer:
        found = consumer.list_topics(timeout=30).topics
        if topic not in found:
            sys.exit(f"there is no topic {topic}")
        starts = {
            n: state["offsets"].get(str(n), OFFSET_BEGINNING) for n in found[topic].partitions
        }
        consumer.assign([TopicPartition(topic, n, offset) for n, offset in starts.items()])
        while True:
            records = consumer.consume(1000, timeout=0.5)
            for record in records:
                value, offset = record.value(), record.offset()
                if record.error() or value is None or offset is None:
                    raise KafkaException(record.error() or "the record is empty")
                take(state["contracts"], json.loads(value))
                state["offsets"][str(record.partition())] = offset + 1
            if records:
                save(state, path)


def take(contracts: Json, event: Json) -> None:
    new = {"seq": 0, "listed_for": "", "pending": [], "book": {}}
    contract = contracts.setdefault(event["contract"], new)
    for later_key in ("adjusted", "last_trading_days"):  # an older file lacks them
        contract.setdefault(later_key, {})
    if event["seq"] != contract["seq"] + 1:
        sys.exit(f"{event['id']} has seq {event['seq']}, after {contract['seq']}")
    contract["seq"] = event["seq"]

    if event["type"] == "session.closed":
        for waiting in contract["pending"]:
            apply(contract, waiting)
        contract["pending"] = []
        if event["status"] in ("ok", "stale"):  # otherwise, a price ruling may close it again
            contract["listed_for"] = event["effective_date"]
        print(event["contract"], event["effective_date"], event["status"], flush=True)
    elif contract["pending"] or starts_close(event, contract["listed_for"]):
        contract["pending"].append(event)
    else:
        apply(contract, event)


def starts_close(event: Json, listed_for: str) -> bool:
    """Whether a `session.closed` will end what this event begins."""
    match event["type"]:
        case "series.listed" if event["reason"] == "discretion":  # no close follows a late add
            return bool(event["effective_date"] > listed_for)
        case "series.listed":
            return bool(event["reason"] != "request")
        case "series.withdrawn":
            return bool(event["reason"] == "correction")
        case "ruling.applied":
            return "session_date" in event
    return event["type"] in ("series.adjusted", "expiry.ended", "listing.moved")


def apply(contract: Json, event: Json) -> None:
    match event["type"]:  # any other type changes no book
        case "series.listed":
            put(contract, event["expiry"], event["last_trading_day"], event)
        case "series.withdrawn":
            remove(contract, event, event["strike"])
        case "series.adjusted":
            remove(contract, event, event["previous_strike"])
            put(contract, event["expiry"], event["last_trading_day"], event)
        case "expiry.moved":
            contract["last_trading_days"][event["expiry"]] = event["last_trading_day"]
        case "expiry.ended":
            for by_expiry in ("book", "adjusted", "last_trading_days"):
                contract[by_expiry].pop(event["expiry"], None)
        case "ruling.applied" if event["kind"] == "import":
            for expiry, imported in event["series"].items():
                standard = [{"strike": strike} for strike in imported["strikes"]]
                for series in standard + imported.get("adjusted", []):
                    put(contract, expiry, imported["last_trading_day"], series)


def put(contract: Json, expiry: str, last_trading_day: str, series: Json) -> None:
    """A strike can be there twice: once standard, and once adjusted."""
    contract["book"].setdefault(expiry, []).append(series["strike"])
    contract["last_trading_days"][expiry] = last_trading_day
    if series.get("version"):
        terms = {key: series[key] for key in ("strike", "lot_size", "version")}
        contract["adjusted"].setdefault(expiry, {})[series["series_id"]] = terms


def remove(contract: Json, event: Json, strike: str) -> None:
    contract["book"][event["expiry"]].remove(strike)
    contract["adjusted"].get(event["expiry"], {}).pop(event.get("series_id"), None)


def save(state: Json, path: Path) -> None:
    """The book and the offsets change together or not at all, so a crash loses and repeats none."""
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("w") as file:
        json.dump(state, file)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt):
        follow(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
