"""What a release stored must open in every later one. Never change a sample: add a folder.

Each folder was saved from a worker on Apache Kafka, on synthetic ticks. It stopped on 8 October
2008, with a low of 4210, a spike waiting, and a veto and an add waiting for the close.
"""

import json
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition

from rules.errors import NewerVersionError
from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from rules.values.decimals import plain
from streams.events.alerts import Alert
from streams.events.encoding import document
from streams.events.journal import TermsInForce, decode_record
from streams.events.recorded_terms import recorded_contracts
from streams.events.saved_ledger import is_from_earlier_release, save_ledger
from streams.kafka.topics.messages import read_event
from streams.kafka.topics.snapshots import Snapshots
from streams.listing.lister import Lister
from streams.tracking.tracker import Tracker
from tests.support.additions import without_additions

SERIES = TopicPartition("sample.series", 0)


@pytest.fixture(params=sorted(Path(__file__).parent.glob("v*")), ids=lambda folder: folder.name)
def saved(request):
    return request.param


def contracts_in(saved):
    rulebook = load_rulebook((saved / "rulebook.toml").read_text())
    return load_contracts(rulebook, (saved / "contracts.toml").read_text()).deployed_as("sample")


def events_in(saved, version="1"):
    headers = [("ce_strikelineversion", version.encode())]
    return [
        read_event(SERIES, SimpleNamespace(value=line, headers=headers, offset=0))
        for line in (saved / "series.jsonl").read_bytes().splitlines()
    ]


def state_in(saved, stage):
    table = {b"0/0": (saved / f"{stage}-snapshot.bin").read_bytes()}
    return Snapshots(table, stage).load(0)["state"]


def test_the_journal_gives_the_series_under_its_own_terms_and_under_the_files(saved):
    records = list(map(decode_record, (saved / "journal.jsonl").read_bytes().splitlines()))
    (recorded,) = (record for record in records if isinstance(record, TermsInForce))
    # Today's rulebook cites no paragraph that was not yet in force, as the first release's did.
    for contracts, corrected in (
        (recorded_contracts(recorded.terms, "sample"), ()),
        (contracts_in(saved), ("rule",)),
    ):
        lister = Lister(contracts, contracts.desk)
        events = [event for record in records for event in lister.handle(record)]
        series = [event for event in events if not isinstance(event, Alert)]
        lines = (saved / "series.jsonl").read_text().splitlines()
        for event, line in zip(series, lines, strict=True):
            then = {key: value for key, value in json.loads(line).items() if key not in corrected}
            assert without_additions(document(event), then) == then


def test_a_first_release_list_snapshot_is_rebuilt_whole_from_the_series_topic():
    saved = Path(__file__).parent / "v1"
    lister = Lister(contracts_in(saved))
    for event in events_in(saved):
        lister.adopt(event)
    for name, parts in state_in(saved, "list")["contracts"].items():
        then, now = parts["ledger"], lister.ledger(name)
        assert is_from_earlier_release(then)
        assert now.seq == then["seq"]
        assert {expiry: list(map(plain, now.book.strikes(expiry))) for expiry in now.book} == {
            expiry: listed["strikes"] for expiry, listed in then["book"].items()
        }
        for kind, key in (("veto", "vetoes"), ("add", "adds")):
            waiting = {
                one["ruling_id"] for one in then[key] if one["effective_date"] > "2008-10-08"
            }
            assert waiting == {s.ruling.id for s in now.pending() if s.ruling.kind == kind}


def test_a_second_release_list_snapshot_is_rebuilt_whole_from_the_series_topic():
    saved = Path(__file__).parent / "v2"
    lister = Lister(contracts_in(saved))
    for event in events_in(saved):
        lister.adopt(event)
    for name, parts in state_in(saved, "list")["contracts"].items():
        then, now = parts["ledger"], lister.ledger(name)
        assert is_from_earlier_release(then)
        assert (now.seq, now.answered) == (then["seq"], then["answered"])
        for expiry, (_, strikes, adjusted) in then["expiries"].items():
            assert {*" ".join(strikes.values()).split()} == {*map(plain, now.book.strikes(expiry))}
            assert {series[0] for series in adjusted} == {s.id for s in now.book.adjusted(expiry)}
        waiting = [kept for kept in then["instructions"] if kept["effective_date"] > "2008-10-08"]
        assert [kept["ruling_id"] for kept in waiting] == [s.ruling.id for s in now.pending()]


def test_the_open_session_closes_from_the_snapshots_and_the_series_topic(saved):
    contracts = contracts_in(saved)
    tracker, lister = Tracker(contracts, lambda *ignored: None), Lister(contracts)
    state, books = state_in(saved, "track"), state_in(saved, "list")["contracts"]
    tracker.restore(state if saved.name == "v1" else state["sessions"])
    for event in events_in(saved):
        lister.adopt(event)
    if not any(is_from_earlier_release(parts["ledger"]) for parts in books.values()):
        from_events, lister = lister, Lister(contracts)
        lister.restore(books)
        for name in books:
            assert save_ledger(lister.ledger(name)) == save_ledger(from_events.ledger(name))

    tracker.close_due(datetime(2008, 10, 8, 18, tzinfo=UTC), 0, lambda symbol: symbol == "UKX")
    (summary,), (spike,) = tracker.drain()
    *listed, closed = (document(e) for e in lister.handle(summary) if not isinstance(e, Alert))
    assert spike.reason == "spike"
    assert (closed["high"], closed["low"]) == ("4380", "4210")
    assert [(event["expiry"], event["strike"], event["reason"]) for event in listed] == [
        ("2008-10", "4125", "breach_low"),
        ("2008-10", "4175", "breach_low"),
        ("2008-10", "4225", "breach_low"),
        ("2008-10", "4275", "breach_low"),
        # In the later samples, 4875 had been delisted.
        ("2008-10", "4925" if saved.name == "v1" else "4875", "discretion"),
    ]
    assert listed[0]["seq"] == 1 + sum(event.contract == "ESX" for event in events_in(saved))


@pytest.mark.parametrize(
    "read",
    [
        lambda saved: load_rulebook("version = 99"),
        lambda saved: load_contracts(load_rulebook(), "version = 99"),
        lambda saved: decode_record(b'{"version": 99, "type": "summary"}'),
        lambda saved: events_in(saved, version="99"),
        lambda saved: Snapshots({b"0/0": b'{"version": 99}\n'}, "list").load(0),
    ],
    ids=["rulebook", "contracts", "journal", "series", "snapshot"],
)
def test_a_newer_version_is_refused(saved, read):
    with pytest.raises(NewerVersionError, match=r"version 99 is newer .* upgrade Strikeline"):
        read(saved)
