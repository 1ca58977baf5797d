"""What version 0.1.0 stored still opens, and what it could read it can still read."""

import csv
import json
import re

import pytest
from click.testing import CliRunner

from streams.cli.commands.verify import verify
from streams.kafka.topics.names import partition_of
from tests.support.additions import without_additions
from tests.support.command import of_type, strikeline
from tests.support.tampering import copy_of
from tests.support.ticks import whole_day
from tests.upgrade.scenario import (
    FRIDAY,
    IMPORTED,
    MONDAY,
    THURSDAY,
    TUESDAY,
    UNCHANGED,
    WEDNESDAY,
    Desk,
)


def test_the_events_are_those_of_an_unbroken_run(upgraded, service):
    desk = Desk(service)
    desk.start()
    desk.until_midday()
    desk.rest_of_the_day()
    desk.next_day()
    for contract in UNCHANGED:
        unbroken, carried_on, older = (
            [event | {"at": None} for event in events if event["contract"] == contract]
            for events in (service.events(), upgraded.service.events(), upgraded.before_upgrade)
        )
        assert 0 < len(older) < len(carried_on)
        assert carried_on[len(older) :] == unbroken[len(older) :]
        for then, now in zip(carried_on[: len(older)], unbroken, strict=False):
            # The release cited some paragraphs that do not cover the product or the date.
            assert without_additions(now | {"rule": then.get("rule")}, then) == then


def test_the_releases_ruling_is_not_heard_again_when_it_is_sent_again(upgraded):
    again = upgraded.rule(
        "more", f"add --contract ESX --expiry 2008-12 --above 2 --date {THURSDAY}"
    )
    assert "was answered before" in again.stderr


def test_verify_passes_and_names_the_older_answers_that_it_cannot_recompute(upgraded):
    report = upgraded.service.command("verify").stdout
    assert f"matches the journal: {len(upgraded.service.events()):,} events\n" in report
    assert f"Version 0.1.0 published {len(upgraded.before_upgrade):,} events" in report
    assert "MCX: ruling sound was refused as not_held, and would now be applied" in report
    assert "MCX: ruling early was refused as malformed, and would now be applied" in report
    assert not re.search(f"ESX: the close of {MONDAY}", report)


def test_verify_passes_after_the_release_was_told_of_a_closure(service, released):
    """Today's code would have carried Monday's listing over to Wednesday."""
    service.env = released
    worker = service.start()
    service.send(whole_day(MONDAY, [4600, 4605, 4610]))
    service.wait_for_close(MONDAY)
    worker.stop()
    (rulebook := service.folder / "closure.toml").write_text(
        f"calendar.closures.{TUESDAY} = 'Shut'"
    )
    service.start("--rulebook", rulebook)
    service.send(whole_day(WEDNESDAY, [4500, 4450, 4400]))
    service.wait_for_close(WEDNESDAY)
    service.env = {}
    assert "Today's rules cannot recompute" in service.command("verify").stdout


def at(needle, change):
    """Changes the records from the first that holds the needle, which is then the wrong one."""

    def tamper(records):
        index = next(i for i, record in enumerate(records) if needle in record["value"])
        tamper.offset = index
        return records[:index] + change(*records[index:])

    return tamper


def replaced(needle, old, new):
    def change(record, *rest):
        assert old in record["value"]
        return [{"key": record["key"], "value": record["value"].replace(old, new)}, *rest]

    return at(needle, change)


LISTED, GRANTED = b'"ESX/2008-10/4425/2008-10-07"', b'"ESX/2008-12/5525/'
TAMPERINGS = {
    "a strike and its id": (replaced(LISTED, b"4425", b"9925"), "altered"),
    "a granted strike": (replaced(GRANTED, b'"5525"', b'"5575"'), "altered"),
    "a high": (replaced(b'"ESX/closed/2008-10-07"', b'"high":"4600"', b'"high":"4700"'), "altered"),
    "an author": (replaced(b'"ESX/ruling/more/', b'"Desk"', b'"Other"'), "altered"),
    "a space": (replaced(GRANTED, b',"seq"', b', "seq"'), "altered"),
    "a key": (at(LISTED, lambda first, *rest: [first | {"key": b"VOD"}, *rest]), "altered"),
    "a record left out": (at(LISTED, lambda first, *rest: [*rest]), "missing"),
    "a close cut off": (at(LISTED, lambda *rest: []), "missing"),
    "junk": (at(GRANTED, lambda *rest: [{"value": b"{"}, *rest]), "junk"),
    "a later close": (replaced(b'"ESX/closed/2008-10-09"', b'"3800"', b'"3700"'), "altered"),
}


@pytest.mark.parametrize(("tamper", "kind"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_verify_catches_tampering_on_either_side_of_the_upgrade(upgraded, service, tamper, kind):
    copy_of(upgraded.service, service, partition_of("ESX", 4), tamper)
    done = CliRunner().invoke(verify, [*service.where, "--format", "json"], catch_exceptions=False)
    (difference,) = json.loads(done.stdout)["differences"]
    assert (difference["kind"], difference["offset"]) == (kind, tamper.offset)


@pytest.fixture
def old_subscribe(upgraded, released):
    return lambda *options: strikeline("subscribe", *upgraded.service.where, *options, env=released)


def test_the_released_subscriber_reads_every_event(upgraded, old_subscribe):
    lines = old_subscribe("--to-end", "--format", "jsonl").stdout.splitlines()
    in_order = sorted(map(json.loads, lines), key=lambda event: (event["contract"], event["seq"]))
    events = upgraded.service.events()
    assert in_order == sorted(events, key=lambda event: (event["contract"], event["seq"]))
    table = old_subscribe("--to-end").stdout
    for event in of_type(events, "series.listed"):
        assert re.search(rf"{event['contract']} .*{event['expiry']} .*\b{event['strike']}\b", table)


def test_the_released_subscriber_gives_fix_for_every_call_and_put(upgraded, old_subscribe):
    fix, events = old_subscribe("--to-end", "--format", "fix").stdout, upgraded.service.events()
    changes = of_type(events, "series.listed") + of_type(events, "series.withdrawn")
    strikes = re.findall("\x01202=(.*?)\x01", fix)
    assert sorted(strikes) == sorted(2 * [*IMPORTED, *(event["strike"] for event in changes)])


def test_the_released_subscriber_writes_the_listing_file(upgraded, old_subscribe):
    listing = old_subscribe("--listing", FRIDAY, "--without", "MCX").stdout
    rows = csv.DictReader(listing.splitlines())
    due = set()
    for event in upgraded.service.events():
        if event["type"].startswith("series.") and event["effective_date"] == FRIDAY:
            change = due.add if event["type"] == "series.listed" else due.discard
            change((event["contract"], event["expiry"], event["strike"]))
    assert {(row["contract"], row["expiry"], row["strike"]) for row in rows} == due
    assert {contract for contract, _, _ in due} == set(UNCHANGED)
