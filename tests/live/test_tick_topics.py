"""The tick topic is another team's, so it may be written in any way that Kafka allows."""

import json

from confluent_kafka import Producer

from streams.kafka.topics.names import partition_of
from tests.support.admin import committed_offset
from tests.support.command import of_type, replay_lines
from tests.support.ticks import evening, tick, walk, whole_day

MONDAY, TUESDAY = "2008-10-06", "2008-10-07"
HOME = partition_of("UKX", 4)


def test_aborted_ticks_never_count_and_markers_do_not_stall_the_close_or_the_lag(service):
    service.start("--close-grace", 2)
    producer = Producer(service.client | {"transactional.id": f"{service.prefix}-feed"})
    producer.init_transactions(30)
    for start, prices, end in (
        ("09:00", [4600, 4610], producer.commit_transaction),
        ("10:00", [4700, 4800], producer.abort_transaction),
        ("11:00", [4590], producer.commit_transaction),
        ("12:00", [4500], producer.abort_transaction),
    ):
        producer.begin_transaction()
        for each in walk(MONDAY, prices, start=start):
            producer.produce(service.ticks, json.dumps(each), partition=HOME)
        producer.flush(30)
        end(30)

    closed = service.wait_for_close(MONDAY)
    assert (closed["high"], closed["low"], closed["reference"]) == ("4610", "4590", "4590")
    service.wait_for(lambda: committed_offset(service, HOME) == 6 + 4, "the group's offset")
    assert replay_lines(*service.where, "--ticks", service.ticks) == service.values()


def test_every_compression_codec_is_read(service):
    service.create_topic(service.ticks)
    days = {"gzip": "06", "snappy": "07", "lz4": "08", "zstd": "09"}
    for number, (codec, day) in enumerate(days.items()):
        ticks = whole_day(f"2008-10-{day}", [4600] * 200 + [4601 + number])
        service.send(ticks, **{"compression.type": codec, "linger.ms": 200})
    service.start()
    service.wait_for_close("2008-10-09")
    highs = [closed["high"] for closed in of_type(service.events(), "session.closed")]
    assert highs == ["4601", "4602", "4603", "4604"]


def test_junk_of_every_kind_leaves_the_close_as_it_would_have_been(service):
    service.start()
    good = walk(MONDAY, [4600, 4620, 4580, 4610])
    service.send(
        [
            good[0],
            good[2],
            good[1],
            good[1],
            {"key": "UKX", "value": None},
            tick("2088-01-05T09:00:00", 4600),
            {"key": "UKX", "value": "[" * 30_000},
            {"key": "UKX", "value": json.dumps(good[0] | {"note": "x" * 100_000})},
            tick(f"{MONDAY}T09:02:10", "1" * 400),
            tick(f"{MONDAY}T09:02:30", 460_000),
            *(tick(f"{MONDAY}T09:02:40", 1, f"OTHER{number}") for number in range(2000)),
            good[3],
            *evening(MONDAY, 4610),
        ]
    )
    closed = service.wait_for_close(MONDAY)
    assert (closed["high"], closed["low"], closed["reference"]) == ("4620", "4580", "4610")
    assert service.events()[-1] == closed
    reasons = sorted(reject["reason"] for reject in service.events("rejects"))
    assert reasons == ["bad_price", "future", "not_json", "spike", "too_large"]


def test_a_future_tick_whose_record_has_the_same_time_closes_nothing(service):
    service.create_topic(service.ticks, message_timestamp_after_max_ms=str(2**62))
    service.start()
    value = json.dumps(tick("2088-01-05T09:00:00", 4600))
    future = {"key": "UKX", "value": value, "timestamp": 3_724_131_600_000}
    service.send([*walk(MONDAY, [4600]), future, *whole_day(MONDAY, [4600, 4610])])
    assert service.wait_for_close(MONDAY)["high"] == "4610"
    assert [reject["reason"] for reject in service.events("rejects")] == ["future"]


def test_a_symbol_in_two_partitions_is_held_with_the_figures_of_both(service):
    service.start()
    elsewhere = {"value": json.dumps(tick(f"{TUESDAY}T10:00:00", 4400)), "partition": HOME ^ 1}
    service.send([*whole_day(MONDAY, [4600]), *walk(TUESDAY, [4600, 4610]), elsewhere])

    def opened_on_tuesday():
        records = of_type(service.events("journal"), "opened")
        return len([record for record in records if record["session_date"] == TUESDAY]) == 2

    service.wait_for(opened_on_tuesday, "both partitions to open the session")
    service.send(evening(TUESDAY, 4610))
    assert service.wait_for_close(TUESDAY)["held_because"] == "split_feed"

    service.send([{"value": json.dumps(evening(TUESDAY, 4400)[0]), "partition": HOME ^ 1}])
    service.wait_for_event("alerts", type="alert.split_feed")
    _, _, both = of_type(service.events(), "session.closed")
    assert (both["held_because"], both["high"], both["low"]) == ("split_feed", "4610", "4400")
    assert both["listed"] == 0


def test_a_feed_with_its_own_field_names_and_epoch_times(service):
    fields = ["--tick-field", "symbol=ric", "--tick-field", "ts=t", "--tick-field", "price=px"]
    service.start(*fields)
    nine_on_monday_ms = 1_223_283_600_000
    ticks = [(0, 4600.1), (1000, 4610.25), (10 * 3_600_000, 4610)]
    values = ({"ric": "UKX", "t": nine_on_monday_ms + ms, "px": price} for ms, price in ticks)
    service.send({"key": "UKX", "value": json.dumps(value)} for value in values)
    closed = service.wait_for_close(MONDAY)
    assert (closed["high"], closed["low"]) == ("4610.25", "4600.1")
    assert replay_lines(*service.where, "--ticks", service.ticks, *fields) == service.values()
