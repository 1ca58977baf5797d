"""What version 0.1.0 stored still opens, and what it could read it can still read."""

import csv
import json
import re

import pytest

from tests.support.command import of_type, strikeline
from tests.upgrade.scenario import FRIDAY, IMPORTED, THURSDAY, UNCHANGED, Desk


def without_additions(today, older):
    """Today's value, less the fields that the older one lacks."""
    if isinstance(today, dict) and isinstance(older, dict):
        return {key: without_additions(today.get(key), older[key]) for key in older}
    if isinstance(today, list) and isinstance(older, list) and len(today) == len(older):
        return list(map(without_additions, today, older))
    return today


def test_the_events_are_those_of_an_unbroken_run(upgraded, service):
    desk = Desk(service)
    desk.start()
    desk.until_midday()
    desk.rest_of_the_day()
    desk.next_day()
    for contract in UNCHANGED:
        unbroken, carried_on, older = (
            [event for event in events if event["contract"] == contract]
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


def test_verify_passes(upgraded):
    assert "matches the journal" in upgraded.service.command("verify").stdout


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
    listed = of_type(upgraded.service.events(), "series.listed")
    due = {
        (e["contract"], e["expiry"], e["strike"]) for e in listed if e["effective_date"] == FRIDAY
    }
    assert {(row["contract"], row["expiry"], row["strike"]) for row in rows} == due
    assert {contract for contract, _, _ in due} == set(UNCHANGED)
