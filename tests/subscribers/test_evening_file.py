"""`strikeline listing`: whoever loads each evening's file has the right book."""

import random

import pytest

from streams.events.series import RulingApplied, SessionClosed
from streams.subscribing.listing import DayListing
from tests.subscribers.desk import Desk, june

SESSIONS = (6, 7, 8, 9, 10, 13, 14, 15, 16, 17, 20, 21)


def listing_of(desk, day, ledgers=None, first_event=0):
    listing = DayListing({"VOD": day}, desk.terms, ledgers)
    for event in desk.events[first_event:]:
        listing.take(event)
    return listing


def load(book, rows):
    for row in rows:
        book.pop(row.series_id, None)
        if row.action != "delete":
            book[row.series_id] = (row.strike, row.lot_size, row.version, row.last_trading_day)
    return book


def true_book(desk):
    return {
        series.id: (series.strike, series.lot_size, series.version, series.last_trading_day)
        for series in desk.lister.ledger("VOD").book.series()
    }


def told(desk, day):
    rows = listing_of(desk, june(day)).evening_rows()
    return [(row.action, row.series_id, row.reason, row.effective_date.day) for row in rows]


@pytest.fixture
def desk():
    desk = Desk()
    desk.rule("import", "VOD", series={"2016-07": [500]}, date=june(6))
    desk.close(6, VOD=220)
    desk.open(7, "VOD")
    return desk


def test_a_days_grant_and_delist_are_in_that_evenings_file_and_not_in_the_next(desk):
    assert ("list", "VOD/2016-07/500", "import", 6) in told(desk, 7)
    desk.rule("request", "VOD", expiry="2016-07", strikes=[400], decision="grant")
    desk.rule("delist", "VOD", expiry="2016-07", strikes=[500])
    desk.close(7, VOD=220)
    desk.close(8, VOD=220)
    assert told(desk, 8) == [
        ("list", "VOD/2016-07/400", "request", 7),
        ("delete", "VOD/2016-07/500", "delist", 7),
    ]
    assert told(desk, 9) == []


def test_an_expiry_that_ends_has_a_deletion_for_each_series(desk):
    desk.close(16, VOD=220)
    ending = [series.id for series in desk.ledger("VOD").book.series("2016-06")]
    desk.close(17, VOD=220)
    deleted = [row for row in told(desk, 20) if row[0] == "delete"]
    assert deleted == [("delete", series_id, "expired", 20) for series_id in ending] != []


def test_the_file_after_a_close_that_was_never_released_has_the_rulings_of_both_days(desk):
    desk.rule("request", "VOD", expiry="2016-07", strikes=[400], decision="grant")
    assert desk.close(7, VOD=2200)[-1].status == "held"
    desk.close(8, VOD=220)
    assert told(desk, 9) == [("list", "VOD/2016-07/400", "request", 7)]


def test_a_close_that_is_released_after_the_open_is_in_that_evenings_file(desk):
    assert desk.close(7, VOD=2200)[-1].status == "held"
    desk.open(8, "VOD")
    desk.rule("price", "VOD", price=260)
    desk.close(8, VOD=260)
    assert ("list", "VOD/2016-07/280", "ladder", 8) in told(desk, 9)


def test_the_last_ledger_knows_the_series_of_an_expiry_that_has_just_ended(desk):
    desk.close(16, VOD=220)
    desk.open(17, "VOD")
    desk.rule("request", "VOD", expiry="2016-06", strikes=[400], decision="grant")
    desk.rule("delist", "VOD", expiry="2016-06", strikes=[220])
    desk.close(17, VOD=220)
    short = listing_of(desk, june(20), {"VOD": desk.ledger("VOD")})
    assert not short.lacks_a_book
    assert short.evening_rows() == listing_of(desk, june(20)).evening_rows()
    desk.close(20, VOD=220)
    assert listing_of(desk, june(20), {"VOD": desk.ledger("VOD")}).lacks_a_book


def rule_at_random(desk, draw, price):
    """Many of these are refused, as they would be."""
    some = draw.choice(desk.lister.ledger("VOD").book.series() or [None])
    applied = [event.ruling_id for event in desk.events if isinstance(event, RulingApplied)]
    if some is None:
        return
    far = {"expiry": some.expiry, "strikes": [draw.choice([300, 320, 340, 400])]}
    near = {"expiry": some.expiry, "strikes": [some.strike]}
    day = desk.lister.ledger("VOD").effective_date
    kind, fields = draw.choice(
        [
            ("request", far | {"decision": "grant"}),
            ("add", far),
            ("import", {"series": {some.expiry: [*far["strikes"], some.strike]}}),
            ("delist", near),
            ("veto", {}),
            ("price", {"price": price + draw.choice([-30, 0, 30])}),
            ("adjust", {"date": day, "ratio": "0.9"}),
            *[("revoke", {"revokes": draw.choice(applied[-3:])})] * 3,
        ]
    )
    desk.send(desk.ruling(kind, "VOD", **fields))


def evenings(desk, seed):
    """Plays June, and yields the day of the next file whenever one could be written."""
    draw, price = random.Random(seed), 220
    for session in SESSIONS[1:]:
        if not desk.terms["VOD"].calendar.is_business_day(june(session)):
            continue
        desk.open(session, "VOD")
        for _ in range(draw.randrange(3)):
            rule_at_random(desk, draw, price)
        price += draw.choice([-15, 0, 15])
        desk.close(session, VOD=price * draw.choice([1] * 8 + [10]))
        for _ in range(draw.randint(1, 4)):
            ledger = desk.lister.ledger("VOD")
            if ledger.last_close.status == "ok":
                yield ledger.effective_date
            if draw.random() < 0.04:
                desk.declare_closed(draw.choice([ledger.effective_date, june(17)]))
            else:
                rule_at_random(desk, draw, price)
        if desk.lister.ledger("VOD").last_close.status == "ok":
            yield desk.lister.ledger("VOD").effective_date


@pytest.mark.parametrize("seed", range(4))
def test_a_reader_has_the_true_book_whichever_of_an_evenings_files_it_loads(desk, seed):
    takes_all = load({}, listing_of(desk, june(7)).evening_rows())
    takes_first, takes_changes, last_day, revision = dict(takes_all), dict(takes_all), None, "0"
    for day in evenings(desk, seed):
        listing = listing_of(desk, day)
        if day != last_day:
            assert load(takes_first, listing.evening_rows()) == true_book(desk)
            revision = "0"
        assert load(takes_all, listing.evening_rows()) == true_book(desk)
        assert load(takes_changes, listing.evening_rows(revision)) == true_book(desk)
        last_day, revision = day, listing.revision


@pytest.mark.parametrize("seed", range(4))
def test_the_last_closes_and_a_ledger_give_the_files_that_all_the_events_give(desk, seed):
    shortened = 0
    for day in evenings(desk, seed):
        finished = {
            event.session_date: place
            for place, event in enumerate(desk.events)
            if isinstance(event, SessionClosed)
            and event.status == "ok"
            and event.effective_date < day
            and not event.revision
        }
        first_event = ([0] * 3 + list(finished.values()))[-3]
        short = listing_of(desk, day, {"VOD": desk.lister.ledger("VOD")}, first_event)
        if not short.lacks_a_book:
            whole, shortened = listing_of(desk, day), shortened + 1
            assert (short.revision, short.rows()) == (whole.revision, whole.rows())
            assert short.evening_rows() == whole.evening_rows()
    assert shortened > 10
