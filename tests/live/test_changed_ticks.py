"""The tick topic is another team's, and they may recreate, compact, grow or mirror it."""

import json
import signal

from streams.kafka.topics.names import partition_of
from tests.support.admin import (
    add_partitions,
    committed_offset,
    delete_snapshots,
    delete_topics,
    set_setting,
)
from tests.support.command import of_type, replay_lines
from tests.support.ticks import evening, walk, whole_day, write_ticks

MONDAY, TUESDAY, WEDNESDAY = "2008-10-06", "2008-10-07", "2008-10-08"
HOME = partition_of("UKX", 4)
UNTIL_TUESDAY_MORNING = whole_day(MONDAY, [4600]) + walk(TUESDAY, [4600, 4590])
# The high is among the first four ticks, which a worker that trusted its offset would skip.
TUESDAY_AFTERNOON = walk(TUESDAY, [4600, 4750, 4600, 4600, 4610], start="14:00")
THE_REST = evening(TUESDAY, 4610) + whole_day(WEDNESDAY, [4610, 4500, 4400])


def read_until_tuesday_morning(service):
    worker = service.start()
    service.send(UNTIL_TUESDAY_MORNING)
    service.wait_for_close(MONDAY)
    service.wait_for(lambda: committed_offset(service, HOME) == 4, "a snapshot")
    return worker


def recreate_longer(service):
    delete_topics(service, service.ticks)
    service.create_topic(service.ticks)
    service.send(TUESDAY_AFTERNOON + THE_REST)


def assert_only_tuesday_is_held(service):
    service.wait_for_close(WEDNESDAY)
    closes = of_type(service.events(), "session.closed")
    assert [(close["session_date"], close.get("held_because")) for close in closes] == [
        (MONDAY, None),
        (TUESDAY, "incomplete"),
        (WEDNESDAY, None),
    ]


def test_a_recreated_topic_is_noticed_though_it_has_grown_and_a_new_epoch_reads_it(service):
    read_until_tuesday_morning(service).stop()
    published = service.values()
    recreate_longer(service)
    assert "has another record at offset 3" in service.start(wait=False).failure()
    delete_snapshots(service)
    assert "raise --tick-epoch by 1" in service.start(wait=False).failure()
    assert service.values() == published

    service.start("--tick-epoch", 1)
    assert_only_tuesday_is_held(service)
    assert service.wait_for_close(TUESDAY)["high"] == "4750"


def test_a_topic_that_is_recreated_between_two_fetches_closes_nothing(service):
    service.group_timeout = 60  # so that no rebalance makes it check
    worker = read_until_tuesday_morning(service)
    published = service.values()
    worker.process.send_signal(signal.SIGSTOP)
    recreate_longer(service)
    worker.process.send_signal(signal.SIGCONT)
    assert "has been recreated or truncated" in worker.failure()
    assert service.values() == published


def test_a_session_whose_ticks_were_compacted_unread_is_held(service):
    service.create_topic(service.ticks, segment_ms="100", min_cleanable_dirty_ratio="0")
    read_until_tuesday_morning(service).stop()
    service.send(TUESDAY_AFTERNOON + evening(TUESDAY, 4610))
    set_setting(service, service.ticks, "cleanup.policy", "compact")

    def is_compacted():
        service.send([{"key": "other", "value": None, "partition": HOME}])  # rolls the segment
        return not any(b"4750" in value for value in service.values(service.ticks) if value)

    service.wait_for(is_compacted, "the high to be compacted away")
    set_setting(service, service.ticks, "cleanup.policy", "delete")
    service.start()
    assert service.wait_for_close(TUESDAY)["held_because"] == "incomplete"
    assert "offsets 4 to 8" in service.wait_for_event("alerts", type="alert.ticks_lost")["detail"]


def test_added_partitions_are_read_and_saved_with_no_change_to_our_topics(service, tmp_path):
    worker = read_until_tuesday_morning(service)
    service.send(evening(TUESDAY, 4590))
    service.wait_for_close(TUESDAY)
    add_partitions(service, service.ticks, 6)
    moved = whole_day(WEDNESDAY, [4590, 4500, 4400])
    service.send({"value": json.dumps(each), "partition": 5} for each in moved[:2])
    service.wait_for(lambda: committed_offset(service, 5) == 2, "a snapshot")
    worker.stop()

    worker = service.start()
    service.send({"value": json.dumps(each), "partition": 5} for each in moved[2:])
    service.wait_for_close(WEDNESDAY)
    assert f"Reading {service.ticks} partition 5 offset 2" in worker.log
    assert len(service.partitions(f"{service.prefix}.track-snapshots")) == 4
    ticks = UNTIL_TUESDAY_MORNING + evening(TUESDAY, 4590) + moved
    assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", ticks))


def fail_over(service, *mirrored):
    """Leaves what a mirror of these topics would hold: the committed records, with their
    partitions, times and headers, but at other offsets. Our other topics go."""
    copies = {topic: service.records(topic) for topic in mirrored}
    topics = service.admin.list_topics().topics
    delete_topics(service, *(name for name in topics if name.startswith(service.prefix)))
    for topic, records in copies.items():
        service.create_topic(topic, retention_ms="-1")
        # A mirror sends some records twice, and it drops the transaction markers.
        service.send(map(as_produced, records[:1] + records), topic)


def as_produced(record):
    parts = {name: getattr(record, name)() for name in ("key", "value", "partition")}
    return parts | {"timestamp": record.timestamp()[1], "headers": record.headers() or []}


def test_on_a_mirror_a_worker_refuses_the_old_offsets_and_then_publishes_the_same_events(service):
    read_until_tuesday_morning(service).stop()
    published = service.values()
    journal, *others = (
        f"{service.prefix}.{name}"
        for name in ("journal", "series", "alerts", "track-snapshots", "list-snapshots")
    )
    fail_over(service, service.ticks, journal, *others)
    service.send(TUESDAY_AFTERNOON + THE_REST)
    assert "docs/operator/failures.md" in service.start(wait=False).failure()
    assert service.values()[1:] == published

    delete_topics(service, *others)
    service.start("--tick-epoch", 1)
    assert_only_tuesday_is_held(service)
    assert service.values()[: len(published)] == published
