import csv
import json
import signal
from datetime import date, timedelta
from decimal import Decimal

import pytest

from rules.errors import InputError
from streams.events.encoding import event_from
from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics
from streams.subscribing import catching_up
from streams.subscribing.listing import DayListing
from streams.subscribing.reading_listing import read_listing
from streams.subscribing.scope import Scope
from tests.subscribers.planting import plant
from tests.subscribers.scenario import (
    AWKWARD,
    FRIDAY,
    MONDAY,
    THURSDAY,
    rule,
    ruling,
    write_contracts,
)
from tests.support.broker import end_process, wait_for
from tests.support.command import COMMAND, of_type
from tests.support.ticks import walk, whole_day

UNPRICED = ("--without", "IDLE", "--without", "QUIET")


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def listing_of(events, day, *in_force):
    listing = DayListing(dict.fromkeys(in_force, date.fromisoformat(day)))
    for event in events:
        listing.take(event_from(event))
    return listing


def test_the_file_has_the_days_strikes_in_order_net_of_withdrawals(played, published, tmp_path):
    path = tmp_path / "listing.csv"
    done = played.command("subscribe", "--listing", THURSDAY, "--output", path, *UNPRICED)
    rows = rows_of(path.read_text(encoding="utf-8"))
    found = [(r["contract"].removeprefix("'"), r["expiry"], Decimal(r["strike"])) for r in rows]
    listed = {
        (event["contract"], event["expiry"], Decimal(event["strike"]))
        for event in of_type(published, "series.listed")
        if event["effective_date"] == THURSDAY
    }
    withdrawn, late_add = ("ESX", "2008-11", 4475), ("ESX", "2008-11", 3025)
    assert {withdrawn, late_add} < listed
    assert found == sorted(listed - {withdrawn})
    assert rows[0]["contract"] == f"'{AWKWARD}"
    assert (done.stdout, list(tmp_path.iterdir())) == ("", [path])
    assert done.stderr.splitlines() == [
        "NEW has nothing for this date: it began on 2008-10-20",
        "BUND had no price for 2009-01, 2009-03",
        f"{len(rows)} new strikes for 2008-10-16.",
    ]


def test_held_unpriced_and_tickless_contracts_are_named_and_nothing_is_written(played, tmp_path):
    path = tmp_path / "listing.csv"
    path.write_text("yesterday's")
    done = played.command("subscribe", "--listing", MONDAY, "--output", path, status=1)
    idle, quiet, vod, _ = done.stderr.splitlines()
    assert idle.startswith("IDLE: it has never closed a session")
    assert quiet.startswith("QUIET: its session of 2008-10-17 has no price")
    assert vod.startswith("VOD: its session of 2008-10-17 is held: the reference went from 135")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("yesterday's", [path])


def test_a_price_ruling_finishes_a_held_contracts_listing(played):
    rows = rows_of(played.command("subscribe", "--listing", FRIDAY, "--contract", "VOD").stdout)
    assert {(row["contract"], row["reason"]) for row in rows} == {("VOD", "ladder")}
    assert [row["strike"] for row in rows if row["expiry"] == "2008-11"] == ["135", "150", "160"]


def test_a_retired_contract_is_not_awaited_but_its_strikes_are_kept(played, tmp_path):
    contracts = write_contracts(tmp_path / "contracts.toml", "ESX")
    chosen = ("--contracts", contracts, "--without", AWKWARD)
    done = played.command("subscribe", "--listing", MONDAY, *chosen)
    assert {row["contract"] for row in rows_of(done.stdout)} == {"ESX", "BUND", "NEW"}
    assert "BUND is not in force, but has strikes for this date" in done.stderr


def test_half_a_close_is_no_listing_and_wait_sees_the_rest_arrive(service, launch, esx):
    closed = of_type(esx, "session.closed")[0]
    plant(service, esx[:20])
    command = ("subscribe", "--listing", THURSDAY, "--contract", "ESX")
    assert service.command(*command, "--wait", 0.1, status=1).stdout == ""

    stopped, waiting = (launch(*COMMAND, *command, "--wait", 60, *service.where) for _ in range(2))
    wait_for(lambda: all("Waiting" in p.err.read_text() for p in (stopped, waiting)), "both")
    assert (end_process(stopped, signal.SIGINT), stopped.out.read_text()) == (130, "")
    plant(service, esx[20 : closed["seq"]])
    assert waiting.wait(60) == 0
    assert len(rows_of(waiting.out.read_text())) == closed["listed"]


def test_a_day_that_has_not_closed_yet_is_unfinished(published):
    assert listing_of(published, "2008-10-21", "ESX").unfinished() == {
        "ESX": "it has not closed yet; its last close was for 2008-10-20"
    }


def test_a_day_before_every_close_is_not_an_empty_listing(published):
    assert list(listing_of(published, "2008-10-01", "ESX", "VOD").unfinished()) == ["ESX", "VOD"]


def test_a_stale_close_finishes_the_listing_with_a_note(published):
    listing = listing_of(published, "2008-10-08", "QUIET")
    assert listing.unfinished() == {}
    assert list(listing.notes()) == ["QUIET closed on a stale price, 51"]


@pytest.mark.parametrize("folder", ["missing", "a-file"])
def test_a_file_that_cannot_be_written_is_named(published, tmp_path, folder):
    (tmp_path / "a-file").touch()
    with pytest.raises(InputError, match=rf"{folder}/listing\.csv: (No such file|Not a directory)"):
        listing_of(published, THURSDAY, "ESX").save(tmp_path / folder / "listing.csv", [], {})


@pytest.mark.parametrize("day", [THURSDAY, FRIDAY, MONDAY])
async def test_the_snapshots_and_the_last_events_give_the_listing_of_the_whole_topic(
    played, published, day, monkeypatch
):
    restored, restore = [], catching_up.restore_ledger
    monkeypatch.setattr(catching_up, "FEW_RECORDS", 4)
    monkeypatch.setattr(
        catching_up, "restore_ledger", lambda *both: restored.append(restore(*both))
    )
    scope = Scope(Connection(played.brokers), Topics(played.prefix), (), None)
    terms = await scope.terms()
    days = dict.fromkeys(terms, date.fromisoformat(day))
    short = await read_listing(scope, terms, days, (), days["ESX"], timedelta(), pytest.fail)
    whole = DayListing(days, terms)
    for event in published:
        whole.take(event_from(event))
    assert restored
    assert (short.revision, short.unfinished()) == (whole.revision, whole.unfinished())
    assert (short.rows(), short.evening_rows()) == (whole.rows(), whole.evening_rows())


def test_status_can_show_only_what_needs_attention(played):
    done = played.command("status", "--attention", "--format", "jsonl", status=1)
    states = {row["contract"]: row["state"] for row in map(json.loads, done.stdout.splitlines())}
    assert (states["IDLE"], "ESX" in states) == ("no_tick", False)


def test_status_shows_a_waiting_ruling_and_a_session_that_would_be_held(service):
    service.start("--contracts", write_contracts(service.folder / "vod.toml", "VOD"))
    service.send(whole_day(THURSDAY, [220, 221], "VOD") + walk(FRIDAY, [110] * 4, "VOD"))
    service.wait_for_close(THURSDAY, "VOD")
    rule(service, ruling("quiet", "veto", "VOD", date="2008-10-21"))

    def warned():
        table = service.command("status", "--attention", status=1).stdout
        return "would be held if it closed now" in table and table

    table = service.wait_for(warned, "the warning")
    assert table.splitlines()[-1].split()[:4] == ["VOD", "2008-10-21", "veto", "quiet"]
