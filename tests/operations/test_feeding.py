"""`feed` tops a topic up without splitting a symbol between partitions."""

import json
import time
import zlib
from collections import defaultdict

from streams.kafka.topics.names import partition_of
from tests.support.ticks import tick, write_ticks

SYMBOLS = ("UKX", "VOD", "MCX", "BUND", "RBS", "COCOA", "WHEAT", "SUGAR")
LIBRDKAFKA = {"partitioner": "consistent_random"}


def ticks(*symbols):
    return [tick("2008-10-06T09:00:00", 100, symbol) for symbol in symbols]


def partitions_after_feeding(service, *symbols):
    service.feed(write_ticks(service.folder / "more.jsonl", ticks(*symbols)))
    found = defaultdict(set)
    for record in service.records(service.ticks):
        found[json.loads(record.value())["symbol"]].add(record.partition())
    return found


def test_librdkafkas_symbols_stay_put_and_a_new_one_goes_where_it_would_send_it(service):
    service.create_topic(service.ticks, 7)
    service.send(ticks(*SYMBOLS[:4]), **LIBRDKAFKA)
    theirs = {symbol: {zlib.crc32(symbol.encode()) % 7} for symbol in SYMBOLS}
    assert any(theirs[symbol] != {partition_of(symbol, 7)} for symbol in SYMBOLS[4:])
    assert partitions_after_feeding(service, *SYMBOLS) == theirs


def test_a_symbol_is_found_with_no_key_and_behind_thousands_of_other_ticks(service):
    service.create_topic(service.ticks, 4)
    odd = min(set(range(4)) - {partition_of("VOD", 4), zlib.crc32(b"VOD") % 4})
    earlier = ticks("VOD") + ticks("UKX") * 5000
    service.send({"value": json.dumps(each), "partition": odd} for each in earlier)
    assert partitions_after_feeding(service, "VOD", "UKX") == {"VOD": {odd}, "UKX": {odd}}


def test_a_symbol_that_has_moved_goes_to_its_latest_partition(service):
    service.create_topic(service.ticks, 4)
    value = json.dumps(ticks("UKX")[0])
    moves = [(0, 1000), (1, 3000), (3, 2000)]
    start = int(time.time() - 60) * 1000
    service.send({"value": value, "partition": p, "timestamp": start + ms} for p, ms in moves)
    service.feed(write_ticks(service.folder / "more.jsonl", ticks("UKX")))
    assert [record.partition() for record in service.records(service.ticks)] == [0, 1, 1, 3]
