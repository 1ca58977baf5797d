"""A surprise closure, and a contract that is wound down or suspended."""

from datetime import date

import pytest

from tests.listing.exchange import Exchange, plain_book, strikes_in

FEB = "2008-02"


def closure(day):
    return f'calendar.closures.{day} = "A storm"'


@pytest.mark.parametrize(
    ("before", "session", "closed"),
    [("2008-02-07", "2008-02-08", "2008-02-11"), ("2008-02-13", "2008-02-14", "2008-02-15")],
    ids=["a Monday", "an expiry's last day"],
)
def test_a_surprise_closure_gives_the_book_of_one_that_was_known(before, session, closed):
    surprised, warned = Exchange("ftse100"), Exchange("ftse100", closure(closed))
    following = warned.lister.contracts["X"].calendar.after(date.fromisoformat(closed))
    for exchange, day in ((surprised, closed), (warned, str(following))):
        exchange.close(before, "6025")
        exchange.rule("veto", date=day, strikes=["6375"])
        exchange.close(session, "6400")
        exchange.rule("add", date=day, expiry="2008-03", below=1)
    events = surprised.change_terms(closure(closed))
    (moved,) = (event for event in events if event.type == "listing.moved")
    assert (str(moved.previous_effective_date), moved.effective_date) == (closed, following)
    assert events[-1].effective_date == following
    assert surprised.book() == warned.book()
    assert plain_book(surprised.events) == plain_book(warned.events)
    assert surprised.change_terms(closure(closed)) == []


def test_a_last_trading_day_moves_by_the_products_own_rule():
    london = Exchange("ftse100")
    london.close("2008-02-04", "6025")
    (moved,) = london.change_terms(closure("2008-02-15"))
    assert (moved.expiry, moved.last_trading_day) == (FEB, date(2008, 2, 14))
    assert london.close("2008-02-14", "6025")[0].type == "expiry.ended"


def test_a_veto_for_a_day_that_is_then_closed_holds_for_the_next():
    exchange = Exchange("ftse100")
    exchange.close("2008-02-04", "6025")
    exchange.rule("veto", date="2008-02-06")
    exchange.change_terms(closure("2008-02-06"))
    assert exchange.close("2008-02-05", "6400")[-1].listed == 0


def test_a_contract_that_is_wound_down_keeps_its_expiries_up_and_opens_none():
    exchange = Exchange("equity", keys="wind_down_from = 2008-02-18")
    exchange.close("2008-02-14", "247")
    events = exchange.close("2008-02-15", "290")
    assert {event.reason for event in events if event.type == "series.listed"} == {"ladder"}
    assert exchange.close("2010-12-17", "290")[-1].status == "suspended"
    assert exchange.book() == []


def test_a_suspended_contract_lists_nothing_until_it_is_restored():
    exchange = Exchange("equity", keys="suspended_from = 2008-02-06")
    exchange.close("2008-02-04", "247")
    (closed,) = exchange.close("2008-02-05", "290")
    assert (closed.status, exchange.alerts) == ("suspended", [])
    assert exchange.refusal("add", above=1) == "suspended"
    exchange.change_terms()
    assert strikes_in(exchange.close("2008-02-06", "290"), "listed", FEB) == "290 300 320 340"
