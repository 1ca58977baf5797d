"""On Apache Kafka. One service lives through an import, rulings and a change of terms."""

import json
import time
from pathlib import Path
from threading import Thread

import pytest
from confluent_kafka import TopicPartition

from streams.kafka.topics.names import partition_of
from streams.kafka.topics.snapshots import Snapshots
from streams.listing.lister import Lister
from tests.support.command import of_type
from tests.support.service import Service
from tests.support.tampering import changed, copy_of
from tests.support.ticks import whole_day

NARROW = "products.ftse100.policies.2010.ladders = [{ steps = [[2, 'A']] }]\n"
HOME = partition_of("ESX", 4)


@pytest.fixture(scope="module")
def history(brokers, tmp_path_factory):
    """The built-in ladders for Monday, then a restart with narrow ones for Tuesday."""
    service = Service(brokers, folder := tmp_path_factory.mktemp("history"))
    try:
        worker = service.start()
        (folder / "book.csv").write_text("Expiry,Strike\nApr10,5650\nApr10,5010\n")
        service.command("book", "import", folder / "book.csv", "--contract", "ESX")
        junk = {"key": "ESX", "value": b'{"type":"terms"', "partition": HOME}
        service.send([junk], f"{service.prefix}.journal")
        service.send(whole_day("2010-03-22", [5640, 5650]))
        service.wait_for_close("2010-03-22")
        worker.stop()
        (folder / "narrow.toml").write_text(NARROW)
        service.start("--rulebook", folder / "narrow.toml")
        service.send(whole_day("2010-03-23", [5700, 5800]))
        service.wait_for_close("2010-03-23")
        yield service
    finally:
        service.close()


def verified(run, service, status=0):
    return json.loads(run("verify", *service.where, "--format", "json", status=status).out)


def test_an_import_is_not_listed_again_and_sending_it_twice_does_nothing(run, history):
    before = history.values()
    book = history.folder / "book.csv"
    done = run("book", "import", book, "--contract", "ESX", *history.where)
    assert "2 strikes new to the book" in done.out and "nothing more was done" in done.err
    assert history.values() == before
    listed = {(e["expiry"], e["strike"]) for e in of_type(history.events(), "series.listed")}
    assert ("2010-04", "5625") in listed and ("2010-04", "5650") not in listed


def test_the_live_book_is_accepted_back_by_an_import(run, history):
    book = run("book", *history.where, "--format", "csv").out
    assert "ESX,2010-04,5010,,2010-04-16,import," in book
    Path("live.csv").write_text(book)
    assert "(0 strikes new to the book)" in run("book", "import", "live.csv", *history.where).out


def test_an_import_for_an_unknown_contract_is_refused(run, history):
    book = history.folder / "book.csv"
    done = run("book", "import", book, "--contract", "NONE", *history.where, status=1)
    assert 'contract "NONE" is unknown' in done.err
    assert "NONE" not in run("book", *history.where).err


def test_a_live_service_is_explained_under_its_own_rulebook(run, history):
    out = run("explain", *history.where, "--contract=ESX", "--expiry=2010-04", "--strike=7000").out
    assert "ran from 5750 to 5850" in out


def test_a_restart_with_another_rulebook_is_no_false_alarm(run, history):
    expected = {"pending_records": 0, "pending_events": 0, "differences": []}
    assert verified(run, history) == {"matched": len(history.values()), **expected}


TAMPERINGS = {
    "a changed field": (lambda r: [*r[:5], changed(r[5], b'"put"', b'"x"'), *r[6:]], "altered", 5),
    "a space": (lambda r: [*r[:5], changed(r[5], b",", b", "), *r[6:]], "altered", 5),
    "a changed key": (lambda r: [*r[:5], r[5] | {"key": b"VOD"}, *r[6:]], "altered", 5),
    "a record left out": (lambda r: r[:5] + r[6:], "missing", 5),
    "the end of a close cut off": (lambda r: r[:20], "missing", 20),
    "a forgery": (lambda r: [*r[:5], changed(r[5], b"2010-04", b"2019-01"), *r[5:]], "extra", 5),
    "a forgery at the end": (lambda r: [*r, changed(r[5], b"2010-04", b"2019-01")], "extra", None),
    "a repeat": (lambda r: [*r[:5], r[2], *r[5:]], "doubled", 5),
    "a swap": (lambda r: [*r[:5], r[9], *r[6:9], r[5], *r[10:]], "reordered", 5),
    "junk": (lambda r: [*r[:5], {"value": b"\xff\x1b[2J"}, *r[5:]], "junk", 5),
    "a tombstone": (lambda r: [*r[:5], {"key": b"ESX"}, *r[5:]], "junk", 5),
}


@pytest.mark.parametrize(("tamper", "kind", "offset"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_tampering_is_caught_at_its_first_record(run, history, service, tamper, kind, offset):
    found = verified(run, copy_of(history, service, HOME, tamper), status=1)
    (difference,) = found["differences"]
    assert (difference["kind"], difference["offset"]) == (kind, offset or found["matched"])


def test_the_first_difference_is_shown_with_both_records(run, history, service):
    copy_of(history, service, HOME, TAMPERINGS["a changed field"][0])
    first, expected, published, *_ = run("verify", *service.where, status=1).out.splitlines()
    assert first.endswith(f"series partition {HOME} offset 5: altered: it differs in rights")
    assert '["call","put"]' in expected and '["call","x"]' in published


def has_snapshot_of_a_close(service):
    table = {record.key(): record.value() for record in service.records("list-snapshots")}
    saved = Snapshots(table, "the snapshots").load(HOME)
    lister = Lister({})
    lister.restore(saved["state"]["contracts"] if saved else {})
    return lister.ledger("ESX").last_close


def test_lag_is_pending_but_a_series_topic_that_was_emptied_is_not(run, service):
    worker = service.start()
    service.send(whole_day("2010-03-22", [5650]))
    closed = service.wait_for_close("2010-03-22")
    service.wait_for(lambda: has_snapshot_of_a_close(service), "a snapshot")
    worker.stop()
    add = ("--contract=ESX", "--above=1", "--date=2010-03-23", "--author=Ann", "--reason=why")
    run("ruling", "add", *add, *service.where, "--wait=0", status=3)
    assert run("verify", *service.where).out.splitlines() == [
        f"{service.prefix}.series matches the journal: {closed['seq']} events, byte for byte",
        "Pending: 1 journal record not yet answered, for 12 events",
    ]

    everything = TopicPartition(f"{service.prefix}.series", HOME, -1)
    for deletion in service.admin.delete_records([everything]).values():
        deletion.result(30)
    assert verified(run, service, status=1)["differences"][0]["kind"] == "missing"


def test_a_busy_worker_is_no_false_alarm(run, history):
    days = [f"2010-{month:02}-{day:02}" for month in (4, 5) for day in range(1, 29)]

    def feed():
        for number, day in enumerate(days):
            history.send(whole_day(day, [5800 + 10 * number]))
            time.sleep(0.05)

    feeder = Thread(target=feed)
    feeder.start()
    counts = [verified(run, history)["matched"] for _ in range(3)]
    feeder.join()
    history.wait_for_close("2010-05-28")
    assert counts == sorted(counts) and counts[0] < verified(run, history)["matched"]
