"""The listing file through an evening's corrections."""

import csv
import io
from datetime import UTC, datetime

import pytest

from rules.errors import InputError
from streams.desk.evening import next_listing_days
from streams.events.series import RulingAnswer
from streams.subscribing.listing import DayListing
from tests.subscribers.desk import LONG_AFTER, Desk, eventful_desk, june


def listing_of(desk, day=None, *names, events=None, clock=lambda place: place):
    events = desk.events if events is None else events
    terms = {name: desk.terms[name] for name in names or {event.contract for event in events}}
    next_days = next_listing_days(terms, {name: desk.ledger(name) for name in terms}, LONG_AFTER)
    listing = DayListing(dict.fromkeys(terms, june(day)) if day else next_days, desk.terms)
    for place, event in enumerate(events):
        if event.contract in terms:
            listing.take(event, clock(place))
    return listing


def actions(rows):
    return [(row.action, row.expiry, float(row.strike)) for row in rows]


@pytest.fixture
def desk():
    desk = Desk()
    desk.close(6, ESX=6360, VOD=220)
    desk.close(7, ESX=6480, VOD=240)
    return desk


def test_the_first_eight_columns_stay_and_every_row_has_the_revision(desk):
    listing, text = listing_of(desk, 8, "VOD"), io.StringIO()
    listing.write(text, listing.rows(), {"VOD": "VOD.L"})
    header, first, *_ = csv.reader(text.getvalue().splitlines())
    assert dict(zip(header, first, strict=True)) == {
        "effective_date": "2016-06-08",
        "contract": "VOD",
        "expiry": "2016-06",
        "strike": "235",
        "reason": "ladder",
        "rule": "2835 §5-6",
        "last_trading_day": "2016-06-17",
        "session_date": "2016-06-07",
        "revision": listing.revision,
        "underlying": "VOD.L",
        "status": "ok",
        "action": "list",
        "lot_size": "1000",
        "version": "0",
        "series_id": "VOD/2016-06/235",
        "previous_strike": "",
    }
    assert header.index("revision") == 8


def test_a_revision_changes_only_with_the_days_listing(desk):
    first = listing_of(desk, 8).revision
    desk.rule("veto", "ESX", date=june(10))
    desk.send(desk.ruling("add", "ESX", strikes=[6361]))
    assert listing_of(desk, 8).revision == first
    desk.rule("add", "ESX", above=1)
    second = listing_of(desk, 8).revision
    assert (first[:2], second[:2]) == ("2-", "3-")
    desk.close(8, ESX=6500, VOD=240)
    assert listing_of(desk, 8).revision == second
    assert listing_of(desk, 8).changes_since(second) == []


def test_the_changes_have_vetoes_delists_and_revocations_as_deletions(desk):
    grant = desk.rule("request", "ESX", expiry="2016-07", strikes=[9000], decision="grant")
    sent = listing_of(desk, 8).revision
    desk.rule("revoke", "ESX", revokes=grant)
    desk.rule("delist", "ESX", expiry="2016-07", strikes=[6350])
    desk.rule("veto", "VOD", expiry="2016-06", strikes=[235])
    desk.rule("add", "VOD", expiry="2016-06", strikes=[400])
    listing = listing_of(desk, 8)
    assert actions(listing.changes_since(sent)) == [
        ("delete", "2016-07", 6350),
        ("delete", "2016-07", 9000),
        ("delete", "2016-06", 235),
        ("list", "2016-06", 400),
    ]
    assert {row.action for row in listing.rows()} == {"list"}
    assert list(listing.notes()) == ["ESX loses 1 older strike; --since 0 has those rows too"]
    assert ("delete", "2016-07", 6350) in actions(listing.changes_since("0"))


@pytest.mark.parametrize("strike", [220, 500])
def test_a_series_that_comes_back_is_in_the_changes_but_is_not_new(desk, strike):
    desk.rule("import", "VOD", series={"2016-07": [500]})
    whole = listing_of(desk, 8).rows()
    delist = desk.rule("delist", "VOD", expiry="2016-07", strikes=[strike])
    sent = listing_of(desk, 8).revision
    desk.rule("revoke", "VOD", revokes=delist)
    assert actions(listing_of(desk, 8).changes_since(sent)) == [("list", "2016-07", strike)]
    assert listing_of(desk, 8).rows() == whole


def test_a_revision_is_found_though_a_workers_clock_is_behind_or_a_contract_was_left_out(desk):
    sent, without_esx = listing_of(desk, 8).revision, listing_of(desk, 8, "VOD").revision
    desk.rule("add", "VOD", expiry="2016-06", strikes=[400])
    backwards = listing_of(desk, 8, clock=lambda place: -place)
    assert actions(backwards.changes_since(sent)) == [("list", "2016-06", 400)]
    rows = listing_of(desk, 8).changes_since(without_esx)
    assert rows[:-1] == listing_of(desk, 8, "ESX").rows()


def test_another_days_revision_is_refused(desk):
    with pytest.raises(InputError, match="not a revision of this listing for 2016-06-08"):
        listing_of(desk, 8).changes_since(listing_of(desk, 7).revision)


def test_a_corrected_price_gives_the_file_that_the_right_one_would_have(desk):
    right = Desk()
    right.close(6, ESX=6360, VOD=220)
    right.close(7, ESX=6200, VOD=219.3)
    desk.rule("add", "ESX", expiry="2016-06", strikes=[5500])
    right.rule("add", "ESX", expiry="2016-06", strikes=[5500])
    desk.rule("price", "ESX", price=6200, high=6200, low=6200)
    desk.rule("price", "VOD", price="219.3")
    assert listing_of(desk, 8).rows() == listing_of(right, 8).rows()


def test_a_close_that_is_held_again_blocks_the_file_again(desk):
    desk.close(8, ESX=6480, VOD=2400)
    price = desk.rule("price", "VOD", price=300)
    assert listing_of(desk, 9).unfinished() == {}
    desk.rule("revoke", "VOD", revokes=price)
    assert "is held" in listing_of(desk, 9).unfinished()["VOD"]


def test_an_adjustment_has_a_row_for_each_series_and_its_revocation_takes_it_back(desk):
    before = listing_of(desk, 8, "VOD")
    adjustment = desk.rule("adjust", "VOD", date=june(8), old=1, new=2)
    sent = listing_of(desk, 8, "VOD")
    (row,) = (row for row in sent.rows() if row.series_id == "VOD/2016-07/220")
    assert row[8:] == ("adjust", 2000, 1, "VOD/2016-07/220", 220)
    desk.rule("revoke", "VOD", revokes=adjustment)
    after = listing_of(desk, 8, "VOD")
    assert after.rows() == before.rows()
    (row,) = (r for r in after.changes_since(sent.revision) if r.series_id == row.series_id)
    assert (row.strike, *row[8:]) == (220, "adjust", 1000, 0, "VOD/2016-07/220", 110)


def test_a_closure_carries_the_listing_and_its_adjustments_to_the_next_day(desk):
    desk.rule("adjust", "VOD", date=june(8), old=1, new=2)
    announced = listing_of(desk)
    desk.declare_closed(june(8))
    moved = listing_of(desk)
    assert (announced.days, moved.days, moved.unfinished()) == ("2016-06-08", "2016-06-09", {})
    assert moved.rows() == [row._replace(effective_date=june(9)) for row in announced.rows()]
    assert moved.changes_since(announced.revision) == moved.rows() == listing_of(desk, 9).rows()


def test_a_moved_last_trading_day_is_in_the_file_for_each_series_of_the_expiry(desk):
    desk.declare_closed(june(17))
    rows = [row for row in listing_of(desk, 8, "VOD").rows() if row.expiry == "2016-06"]
    assert [row.strike for row in rows] == list(desk.ledger("VOD").book.strikes("2016-06"))
    assert {(row.action, row.last_trading_day) for row in rows} == {
        ("list", june(16)),
        ("move", june(16)),
    }


def test_each_venue_has_its_own_next_day_and_one_that_is_closed_is_not_awaited():
    desk = Desk()
    desk.close(8, ESX=6360, ETF="2.1")  # Shanghai is closed on the 9th and the 10th
    listing = listing_of(desk)
    assert {(r.contract, r.effective_date.day) for r in listing.rows()} == {("ESX", 9), ("ETF", 13)}
    assert listing_of(desk, 9).unfinished() == {}


def test_next_is_tomorrow_once_today_has_opened(desk):
    ledgers, now = {"ESX": desk.ledger("ESX")}, datetime(2016, 6, 8, 15, 35, tzinfo=UTC)
    days = next_listing_days({"ESX": desk.terms["ESX"]}, ledgers, now)
    listing = DayListing(days, desk.terms, ledgers)
    assert (listing.days, list(listing.unfinished())) == ("2016-06-09", ["ESX"])
    for event in desk.close(8, ESX=6600):
        listing.take(event)
    assert (listing.unfinished(), {row.effective_date for row in listing.rows()}) == ({}, {june(9)})


@pytest.mark.parametrize("day", [7, 8, 10, 13, 14])
def test_the_changes_since_any_revision_bring_its_reader_to_the_present_file(day):
    desk = eventful_desk()
    final = listing_of(desk, day)
    cuts = [at for at, event in enumerate(desk.events) if isinstance(event, RulingAnswer)]

    def applied(*files):
        rows = {row.series_id: row for rows in files for row in rows}
        present = (row for row in rows.values() if row.action != "delete")
        changed = (row for row in present if row.action != "adjust" or row.version)
        return {row.series_id: row[:-1] for row in changed}

    for cut in cuts:
        sent = listing_of(desk, day, events=desk.events[:cut])
        changes = final.changes_since(sent.revision)
        assert applied(sent.rows(), changes, changes) == applied(final.rows())
