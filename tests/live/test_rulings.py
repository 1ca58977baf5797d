import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

from tests.support.command import COMMAND, environment, of_type, refusal
from tests.support.ticks import evening, walk, whole_day

MONDAY, TUESDAY, WEDNESDAY, THURSDAY = (f"2008-10-0{day}" for day in (6, 7, 8, 9))
SIGNED = {"author": "Listing Desk", "reason": 'see <b>"notice"</b> §4'}
BY_THE_DESK = ("--contract", "ESX", "--author", "A", "--reason", "R")


def rule(service, kind, *arguments, status=0, contract="ESX"):
    signature = ("--author", SIGNED["author"], "--reason", SIGNED["reason"])
    given = ("ruling", kind, "--contract", contract, *signature, *arguments, "--format", "jsonl")
    return list(map(json.loads, service.command(*given, status=status).stdout.splitlines()))


def listed_for(service, day, expiry):
    events = of_type(service.events(), "series.listed")
    chosen = (e for e in events if (e["effective_date"], e["expiry"]) == (day, expiry))
    return [(event["strike"], event["reason"]) for event in chosen]


def test_each_kind_of_ruling_has_its_effect_and_survives_a_restart(service):
    worker = service.start()
    service.send(whole_day(MONDAY, [4625]) + walk(TUESDAY, [4600, 4450, 4380]))
    service.wait_for_event("alerts", type="alert.breach")

    request = ("--expiry", "2008-12", "--strike", 5025, "--decision")
    (declined,) = rule(service, "request", *request, "refuse")
    granted, at_once = rule(service, "request", *request, "grant")
    (veto,) = rule(service, "veto", "--expiry", "2008-10")
    (add,) = rule(service, "add", "--expiry", "2008-11", "--above", 2)
    for answer in (declined, granted, veto, add):
        assert answer["type"] == "ruling.applied"
        assert SIGNED.items() <= answer.items()
    assert (at_once["strike"], at_once["effective_date"]) == ("5025", TUESDAY)

    worker.stop(signal.SIGKILL)
    worker = service.start()
    service.send(evening(TUESDAY, 4380))
    service.wait_for_close(TUESDAY)
    assert listed_for(service, WEDNESDAY, "2008-10") == []
    assert listed_for(service, WEDNESDAY, "2008-11") == [
        ("4325", "breach_low"),
        ("4925", "discretion"),
        ("4975", "discretion"),
    ]

    _, withdrawn = rule(service, "veto", "--expiry", "2008-11", "--strike", 4975)
    assert (withdrawn["type"], withdrawn["strike"]) == ("series.withdrawn", "4975")

    service.send(whole_day(WEDNESDAY, [43.8, 43.9, 43.7]))
    assert service.wait_for_close(WEDNESDAY)["status"] == "held"
    worker.stop()
    service.start()
    applied, *_, closed = rule(service, "price", "--price", 4370)
    assert SIGNED.items() <= applied.items()
    assert (closed["status"], closed["reference"]) == ("ok", "4370")
    assert listed_for(service, THURSDAY, "2008-10") == [
        ("4275", "breach_low"),
        ("4325", "breach_low"),
    ]


def test_a_wrong_ruling_is_refused_with_the_cause_and_a_repeat_does_nothing(service):
    service.start()
    service.send(whole_day(MONDAY, [4625]) + walk(TUESDAY, [4600, 4450, 4380]))
    service.wait_for_event("alerts", type="alert.breach")

    def cause(*arguments, **options):
        (answer,) = rule(service, *arguments, status=1, **options)
        return answer["cause"]

    assert cause("add", "--strike", 4611) == "off_grid"
    assert cause("add", "--expiry", "2008-10", "--strike", 4625) == "duplicate"
    assert cause("veto", "--date", TUESDAY) == "too_late"
    assert cause("veto", contract="NOPE") == "unknown_contract"

    first = rule(service, "add", "--above", 1)
    published = service.values()
    assert rule(service, "add", "--above", 1) == first
    assert service.values() == published


def test_what_looks_like_a_typo_is_not_sent_without_force(service, tmp_path):
    service.start()
    service.send(whole_day(MONDAY, [4625]) + whole_day(TUESDAY, [46.1, 46.2, 46.3]))
    service.wait_for_close(TUESDAY)
    signed = (*BY_THE_DESK, *service.where)
    typo = refusal("ruling", "price", "--price", 46300, *signed)
    assert "--price 46300 is far from the last reference, 4625" in typo
    assert "--strike 55225 is far" in refusal("ruling", "add", "--strike", 55225, *signed)
    for row, cause in (
        ("2080-12,4625", "over ten years away"),
        ("2008-12,4.625", "far from others"),
    ):
        (tmp_path / "book.csv").write_text(f"expiry,strike\n2008-12,4525\n2008-12,4575\n{row}\n")
        assert cause in refusal("book", "import", tmp_path / "book.csv", *signed)
    assert of_type(service.events("journal"), "ruling") == []
    assert rule(service, "add", "--strike", 55225, "--force")[0]["type"] == "ruling.applied"


def test_a_ruling_that_no_worker_answers_stays_in_the_journal(service):
    service.start().stop()
    assert rule(service, "veto", "--date", TUESDAY, "--wait", 0.5, status=3) == []
    service.start()
    assert service.wait_for_event(type="ruling.applied")["effective_date"] == TUESDAY


def on_a_terminal(service, reply, *arguments):
    """The exit status, and all that was shown."""
    ours, theirs = pty.openpty()
    command = [*COMMAND, "ruling", *arguments, *BY_THE_DESK, *service.where]
    process = subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment()
    )
    os.close(theirs)
    os.write(ours, reply)
    shown = b""
    with suppress(OSError):  # which is how a terminal says that the command has gone
        while more := os.read(ours, 4096):
            shown += more
    os.close(ours)
    return process.wait(), shown.decode()


def test_a_person_is_shown_a_large_change_and_asked_first(service):
    service.start()
    service.send(whole_day(MONDAY, [4625]))
    listed = service.wait_for_close(MONDAY)["listed"]
    status, shown = on_a_terminal(service, b"n\n", "veto")
    assert (status, of_type(service.events(), "ruling.applied")) == (2, [])
    assert shown.index("withdrawn") < shown.index(f"It changes {listed} strikes. Send it?")

    assert on_a_terminal(service, b"y\n", "veto")[0] == 0
    assert len(of_type(service.events(), "series.withdrawn")) == listed
