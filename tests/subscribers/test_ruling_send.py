"""A file of rulings that is sent, and sent again; and the register that they leave."""

import csv
import json
import subprocess
from datetime import UTC, date, datetime

import pytest

from rules.errors import InputError
from streams.cli.commands.ruling import send_file
from streams.cli.commands.rulings import print_register
from streams.desk.proposals import Proposer, file_rows
from streams.desk.register import Register
from streams.files.desk.ruling_files import read_rulings
from streams.kafka import ruling_client
from streams.kafka.ruling_client import RulingClient
from streams.kafka.topics.names import partition_of
from streams.kafka.topics.snapshots import Snapshots
from tests.subscribers.desk import LONG_AFTER, Desk, eventful_desk, june
from tests.support.command import COMMAND
from tests.support.ticks import whole_day

DEFAULTS = {"contract": "VOD", "author": "Ann", "reason": "as agreed"}


@pytest.fixture
def desk():
    desk = Desk()
    desk.close(7, ESX=6360, VOD=432)
    return desk


@pytest.fixture
def send(desk, tmp_path):
    def send(text, stop_after=None, **defaults):
        """Returns the ids that were sent."""
        (path := tmp_path / "rulings.csv").write_text(text)
        rulings = read_rulings(path, defaults=DEFAULTS | defaults)
        client = RulingClient(None, None, 0, desk.terms)
        client.ledgers = {name: desk.ledger(name) for name in desk.terms}
        proposals = Proposer(client).propose_file(file_rows("f", rulings, LONG_AFTER, desk.terms))
        unsent = [proposal for proposal in proposals if not proposal.earlier][:stop_after]
        for proposal in unsent:
            assert desk.send(proposal.ruling) == proposal.expected
        return [proposal.ruling.id for proposal in unsent]

    return send


SELF_CORRECTING = """kind,id,price,expiry,strikes,decision,revokes
price,,400,,,,
price,,410,,,,
add,,,2016-07,431,,
request,,,2016-07,600,grant,
delist,,,2016-07,600,,
veto,mine,,2016-08,,,
add,,,2016-08,700,,
revoke,,,,,,mine
"""


@pytest.mark.parametrize("stop_after", range(9))
def test_wherever_a_file_is_interrupted_each_row_is_heard_once(desk, send, stop_after):
    sent = send(SELF_CORRECTING, stop_after) + send(SELF_CORRECTING)
    assert len(sent) == 8
    assert send(SELF_CORRECTING) == []
    assert desk.ledger("VOD").last_close.reference == 410


def test_a_file_that_is_sent_again_does_not_undo_a_correction(desk, send):
    send("price\n400\n", kind="price")
    desk.rule("price", "VOD", price=410)
    assert send("price\n400\n", kind="price") == []


def test_a_refused_row_is_sent_again_once_it_would_pass(desk, send):
    closes = ("contract,price\nVOD,440\nESX,6400\n", None)
    first = send(*closes, kind="price", date=june(8))
    assert send(*closes, kind="price", date=june(8)) == []
    desk.close(8, VOD=432)
    assert send(*closes, kind="price", date=june(8)) == [f"{first[0]}-2"]
    assert send(*closes, kind="price", date=june(8)) == []


def test_an_undated_row_is_new_for_a_later_session(desk, send):
    (first,) = send("kind,above\nadd,1\n")
    desk.close(8, VOD=432)
    assert send("kind,above\nadd,1\n") == [f"{first}-2"]


def test_the_options_fill_in_only_what_a_row_lacks_and_a_doubled_row_counts_once(desk, send):
    text = "kind,above,author\nadd,1,\nadd,1,\n,,Bob\n"
    assert len(send(text, kind="veto")) == 2
    answers = [(e.kind, e.author) for e in desk.events if e.type == "ruling.applied"]
    assert answers == [("add", "Ann"), ("veto", "Bob")]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("contract,price\nVOD,400\nESX,n/a\n", "line 3"),
        ("contract,close\nVOD,400\n", '"close" holds "400", which may be the price'),
        ("id,price\na,400\na,410\n", 'two rulings for VOD have the id "a"'),
        ("contract,price\n", "no ruling"),
    ],
)
def test_one_bad_row_sends_nothing(send, text, error):
    with pytest.raises(InputError, match=error):
        send(text, kind="price")


def test_a_repeat_is_known_when_the_sender_starts_from_a_snapshot(service, monkeypatch, capfd):
    def sent(text):
        (path := service.folder / "adds.csv").write_text(f"contract,above\n{text}\n")
        words = ["--kind=add", "--author=Ann", "--reason=why", "--format=jsonl", *service.where]
        assert send_file.main([str(path), *words], standalone_mode=False) == 0
        return list(map(json.loads, capfd.readouterr().out.splitlines()))

    def is_saved(ruling_id):
        table = {record.key(): record.value() for record in service.records("list-snapshots")}
        return ruling_id in str(Snapshots(table, "the snapshots").load(partition_of("ESX", 4)))

    monkeypatch.setattr(ruling_client, "FEW_RECORDS", 0)
    service.start()
    service.send(whole_day("2010-03-22", [5650]))
    service.wait_for_close("2010-03-22")
    first = sent("ESX,1")
    service.wait_for(lambda: is_saved(first[0]["ruling_id"]), "a snapshot")
    assert sent("ESX,1") == first
    second = sent("ESX,2")
    assert service.events()[-len(first + second) :] == first + second


def register_of(desk, first=date.min, last=date.max):
    register = Register()
    for event in desk.events:
        register.take(event, datetime(2020, 1, 2, tzinfo=UTC))
    return list(register.rows(first, last))


def test_the_register_has_every_answer_of_an_eventful_month():
    desk = eventful_desk()
    answers = [event for event in desk.events if event.type.startswith("ruling.")]
    rows = register_of(desk)
    assert [row.ruling_id for row in rows] == [answer.ruling_id for answer in answers]
    revoked = {row.ruling_id for row in rows if row.state == "revoked"}
    assert revoked == {answer.revokes for answer in answers if answer.kind == "revoke"}
    assert {"series 2016-07 (3 strikes)", "date 2016-06-13, old 1, new 2"} < {r.terms for r in rows}


def test_a_split_is_pending_until_its_close(desk):
    desk.rule("adjust", "VOD", date=june(9), old=1, new=2)
    desk.send(desk.ruling("add", "VOD", strikes=[431]))
    assert [(row.state, row.cause) for row in register_of(desk)] == [
        ("pending", None),
        ("refused", "off_grid"),
    ]
    desk.close(8, VOD=432)
    assert register_of(desk)[0].state == "applied"
    days = (june(8), june(9), date(2020, 1, 2))
    assert [len(register_of(desk, day, day)) for day in days] == [0, 1, 2]


def test_users_text_stays_text_in_the_register(desk, capfd):
    reason = '=HYPERLINK("x")\n\x1b[2J,'
    desk.rule("veto", "VOD", id="@id", author="+Ann", reason=reason, at=LONG_AFTER)

    def printed(form):
        print_register(register_of(desk), form)
        return capfd.readouterr().out

    (row,) = csv.DictReader(printed("csv").splitlines(keepends=True))
    assert (row["ruling_id"], row["author"], row["reason"]) == ("'@id", "'+Ann", f"'{reason}")
    assert json.loads(printed("jsonl"))["reason"] == reason
    _, line = printed("table").splitlines()
    assert line.isprintable() and line.startswith("2020-01-01 00:00 UTC")


def test_an_applied_ruling_exits_0_though_nobody_reads_its_output(service):
    service.start()
    service.send(whole_day("2008-10-06", [4600, 4605, 4610]))
    service.wait_for_close("2008-10-06")
    words = ("ruling", "veto", "--contract", "ESX", "--author", "Ann", "--reason", "Synthetic")
    with subprocess.Popen([*COMMAND, *words, *service.where], stdout=subprocess.PIPE) as command:
        command.stdout.close()
        assert command.wait(60) == 0
