"""Keeps a book of listed series in a JSON file, by contract and series id.

Usage: python subscriber.py BROKERS TOPIC FILE
"""

import json
import os
import sys
from contextlib import closing, suppress
from itertools import zip_longest
from pathlib import Path
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, TopicPartition

Json = dict[str, Any]

FILE_VERSION = 3
TERMS = ("expiry", "strike", "lot_size", "version", "last_trading_day")


def follow(brokers: str, topic: str, path: Path) -> None:
    state = json.loads(path.read_bytes()) if path.exists() else {}
    if state.get("version") != FILE_VERSION:  # the topic is kept for good, so just read it again
        state = {"version": FILE_VERSION, "offsets": {}, "contracts": {}}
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
    contract = contracts.setdefault(event["contract"], {"seq": 0, "series": {}})
    if event["seq"] != contract["seq"] + 1:
        sys.exit(f"{event['id']} has seq {event['seq']}, after {contract['seq']}")
    contract["seq"], book = event["seq"], contract["series"]

    match event["type"]:  # any other type changes no book
        case "series.listed" | "series.adjusted":
            put(book, event)
        case "series.withdrawn":
            del book[id_of(event)]
        case "expiry.moved":
            for series in book.values():
                if series["expiry"] == event["expiry"]:
                    series["last_trading_day"] = event["last_trading_day"]
        case "expiry.ended":
            contract["series"] = {k: s for k, s in book.items() if s["expiry"] != event["expiry"]}
        case "ruling.applied":
            for expiry, imported in event.get("series", {}).items():  # only an import has any
                shared = event | imported | {"expiry": expiry, "version": 0}
                for strike, key in zip_longest(imported["strikes"], imported.get("series_ids", [])):
                    put(book, shared | {"strike": strike, "series_id": key})
                for adjusted in imported.get("adjusted", []):
                    put(book, shared | adjusted)
        case "session.closed":  # with "ok" or "stale", that day's listing is whole
            print(event["contract"], event["effective_date"], event["status"], flush=True)


def put(book: Json, series: Json) -> None:
    book[id_of(series)] = {term: series.get(term) for term in TERMS}


def id_of(series: Json) -> str:
    """Events of earlier releases may lack the id."""
    spelled = "{contract}/{expiry}/{strike}".format_map(series) + series.get("id_suffix", "")
    return str(series.get("series_id") or spelled)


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
