import json
import signal
import zlib

from streams.kafka.topics.names import partition_of
from tests.support.admin import age_out, committed_offset, delete_snapshots, delete_topics
from tests.support.command import of_type, refusal, replay_lines
from tests.support.ticks import evening, walk, whole_day, write_ticks

MONDAY, TUESDAY, WEDNESDAY = "2008-10-06", "2008-10-07", "2008-10-08"
UKX_PARTITION, ESX_PARTITION = partition_of("UKX", 4), partition_of("ESX", 4)
TWO_DAYS = whole_day(MONDAY, [4600, 4610]) + whole_day(TUESDAY, [4600, 4450, 4300])
THIRD_DAY = whole_day(WEDNESDAY, [4300, 4150, 4100])


def run_two_days(service, *arguments):
    worker = service.start(*arguments)
    service.send(TWO_DAYS)
    service.wait_for_close(TUESDAY)
    worker.stop()
    return service.values()


def failure_of(service, *arguments):
    return service.start(*arguments, wait=False).failure()


def test_with_no_snapshots_and_no_old_ticks_the_book_comes_from_the_kept_topics(service, tmp_path):
    run_two_days(service)
    delete_snapshots(service)
    age_out(service, service.ticks, UKX_PARTITION, before=len(TWO_DAYS) - 1)
    service.send(THIRD_DAY)
    service.start()
    service.wait_for_close(WEDNESDAY)
    assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", TWO_DAYS + THIRD_DAY))


def test_a_changed_rulebook_neither_contradicts_nor_repeats_what_was_published(service, tmp_path):
    published = run_two_days(service)
    delete_snapshots(service)
    rulebook = tmp_path / "rulebook.toml"
    rulebook.write_text("[products.ftse100.policies.2007]\ntop_up = true\nbreach = false\n")
    service.send(THIRD_DAY)
    service.start("--rulebook", rulebook)
    service.wait_for_close(WEDNESDAY)

    events = service.events()
    assert service.values()[: len(published)] == published
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    series = [(e["expiry"], e["strike"]) for e in of_type(events, "series.listed")]
    assert len(series) == len(set(series))
    since = of_type(events[len(published) :], "series.listed")
    assert {(e["session_date"], e["reason"]) for e in since} == {(WEDNESDAY, "ladder")}


def test_contracts_are_added_and_retired_without_disturbing_others(service, tmp_path):
    def contracts_file(name, *others):
        tables = (f'{c} = {{ product = "index", underlying = "UKX" }}\n' for c in others)
        esx = '[contracts]\nESX = { product = "ftse100", underlying = "UKX" }\n'
        (tmp_path / name).write_text(esx + "".join(tables))
        return tmp_path / name

    worker = service.start("--contracts", contracts_file("before.toml", "OLD"))
    service.send(TWO_DAYS)
    service.wait_for_close(TUESDAY)
    service.wait_for_close(TUESDAY, "OLD")
    worker.stop()
    service.send(THIRD_DAY)
    assert "the built-in contracts would drop or change OLD" in failure_of(service)
    log = service.start("--contracts", contracts_file("after.toml", "NEW")).log
    assert [line.split(maxsplit=2)[2] for line in log.splitlines() if "same files" in line] == [
        f"{change}; every worker must have the same files"
        for change in ("Retiring OLD", "Adding NEW")
    ]
    service.wait_for_close(WEDNESDAY)
    service.wait_for_close(WEDNESDAY, "NEW")

    replayed = replay_lines(write_ticks(tmp_path / "t.jsonl", TWO_DAYS + THIRD_DAY))
    assert [value for value in service.values() if b'"contract":"ESX"' in value] == replayed
    closes = [
        (e["contract"], e["session_date"]) for e in of_type(service.events(), "session.closed")
    ]
    assert [day for name, day in closes if name == "OLD"] == [MONDAY, TUESDAY]
    assert [day for name, day in closes if name == "NEW"] == [WEDNESDAY]


def test_a_session_whose_ticks_aged_out_is_held_and_raises_an_alert(service):
    worker = service.start()
    service.send(whole_day(MONDAY, [4600]) + walk(TUESDAY, [4600, 4590]))
    service.wait_for(lambda: committed_offset(service, UKX_PARTITION) == 4, "a snapshot")
    worker.stop()
    service.send(walk(TUESDAY, [4450, 4300, 4450], start="11:00"))
    age_out(service, service.ticks, UKX_PARTITION)
    service.send(walk(TUESDAY, [4580], start="15:00") + evening(TUESDAY, 4580) + THIRD_DAY)
    service.start()

    closed = service.wait_for_close(TUESDAY)
    assert (closed["status"], closed["held_because"], closed["listed"]) == ("held", "incomplete", 0)
    assert "offsets 4 to 6" in service.wait_for_event("alerts", type="alert.ticks_lost")["detail"]
    assert service.wait_for_close(WEDNESDAY)["listed"] > 0


def test_an_empty_tick_partition_keeps_its_snapshot_abreast_of_the_journal(service):
    journal, empty = f"{service.prefix}.journal", (UKX_PARTITION + 1) % 4

    def journal_marks():
        values = [r.value() for r in service.records("track-snapshots") if r.partition() == empty]
        saved = values and json.loads(zlib.decompress(values[-1].partition(b"\n")[2]))
        return saved and [mark for topic, _, mark in saved["marks"] if topic == journal]

    service.patch_workers("from streams.worker import task\ntask._SECONDS_BETWEEN_MARKS = 0.5")
    service.start()
    service.wait_for(journal_marks, "a snapshot of the empty partition", 20)
    service.send([{"value": b"junk", "partition": 0}] * 1100, journal)
    service.wait_for(lambda: sum(journal_marks()) > 1100, "it to pass the new records", 20)


def test_a_torn_snapshot_only_means_more_to_read(service, tmp_path):
    run_two_days(service)
    torn = b'{"version":1,"chunks":2,"crc32":1}\nabc'
    for stage, number in (("track", UKX_PARTITION), ("list", ESX_PARTITION)):
        record = {"key": f"{number}/0", "value": torn, "partition": number}
        service.send([record], f"{service.prefix}.{stage}-snapshots")
    service.send(THIRD_DAY)
    worker = service.start()
    service.wait_for_close(WEDNESDAY)
    assert worker.log.count("is torn") == 2
    assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", TWO_DAYS + THIRD_DAY))


def test_a_journal_record_from_a_later_release_stops_the_worker_and_junk_does_not(service):
    journal = f"{service.prefix}.journal"
    worker = service.start()
    service.send([{"key": "ESX", "value": b"junk"}], journal)
    assert service.wait_for_event("rejects", reason="bad_record")["topic"] == journal
    worker.stop(signal.SIGKILL)

    service.send([{"key": "ESX", "value": json.dumps({"version": 99, "type": "summary"})}], journal)
    line = failure_of(service)
    assert f"{journal} partition {ESX_PARTITION} offset" in line
    assert "format version 99 is newer than this release reads" in line


def test_a_journal_that_has_lost_its_start_stops_the_worker(service):
    published = run_two_days(service)
    delete_snapshots(service)
    age_out(service, f"{service.prefix}.journal", ESX_PARTITION, before=3)
    assert "the journal must be kept for good" in failure_of(service)
    assert service.values() == published


def test_a_lost_series_topic_stops_the_worker_until_it_is_rebuilt_from_the_journal(service):
    worker = service.start()
    service.send(TWO_DAYS)
    service.wait_for_close(TUESDAY)

    def has_a_book():
        snapshots = (value.partition(b"\n")[2] for value in service.values("list-snapshots"))
        marks = (mark for s in snapshots for mark in json.loads(zlib.decompress(s))["marks"])
        return any(topic.endswith(".series") and offset for topic, _, offset in marks)

    service.wait_for(has_a_book, "a snapshot")
    worker.stop()
    published = service.values()
    delete_topics(service, f"{service.prefix}.series")
    assert "it has lost records" in failure_of(service)
    delete_snapshots(service)
    assert "it has lost records" in failure_of(service)

    delete_snapshots(service)
    delete_topics(service, f"{service.prefix}.alerts", f"{service.prefix}.rejects")
    service.start()
    service.wait_for_close(TUESDAY)
    assert service.values() == published


def test_a_recreated_tick_topic_stops_the_worker_and_a_new_one_carries_on(service, tmp_path):
    run_two_days(service)
    delete_topics(service, service.ticks)
    assert "has been recreated or truncated" in failure_of(service)

    service.ticks += "-2"
    service.start()
    service.send(THIRD_DAY)
    service.wait_for_close(WEDNESDAY)
    assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", TWO_DAYS + THIRD_DAY))


def test_a_bad_contracts_file_is_refused_before_any_topic_is_made(service, tmp_path):
    contracts = tmp_path / "contracts.toml"
    contracts.write_text('[contracts.VOD]\nproduct = "equty"\nunderlying = "VOD"\n')
    line = refusal("run", *service.where, "--contracts", contracts)
    assert line.endswith('contracts.toml: VOD: product "equty" is unknown; did you mean "equity"?')
    assert f"{service.prefix}.journal" not in service.admin.list_topics().topics
