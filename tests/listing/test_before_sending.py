"""What a ruling says of itself before it is sent: a doubt, or that it has lapsed."""

from datetime import date
from decimal import Decimal

import pytest

from rules.rulings.ruling import Effects
from rules.rulings.typo_checks import Outlook
from tests.listing.monday import FEB, MON, TUE, ruling


def outlook(share, listed=(), is_held=False):
    return Outlook(share.ledger.book, [Decimal(247)], listed, date(2008, 2, 5), is_held)


@pytest.mark.parametrize(
    ("kind", "fields", "doubt"),
    [
        ("adjust", {"date": MON, "ratio": "0.5"}, "has opened already"),
        ("adjust", {"date": TUE, "ratio": "0.5"}, None),
        ("adjust", {"date": TUE, "dividend": "124"}, "over half"),
        ("adjust", {"date": TUE, "ratio": "0.5", "price": "2.47"}, "--price 2.47 is far"),
        ("price", {"price": "2.47"}, "--price 2.47 is far"),
        ("price", {"price": "300"}, None),
        ("price", {"high": "300"}, "it would list 1000"),
        ("request", {"expiry": FEB, "strikes": ["2400"], "decision": "grant"}, "--strike 2400"),
        ("request", {"expiry": FEB, "strikes": ["2400"], "decision": "refuse"}, None),
        ("import", {"series": {FEB: ["2.4"]}}, "the book of X"),
    ],
)
def test_what_looks_like_a_typing_mistake(share, kind, fields, doubt):
    found = ruling(kind, **fields).doubt(outlook(share, [Decimal(1000)]))
    assert doubt in found if doubt else found is None


def test_a_past_ex_date_is_no_mistake_while_a_close_is_held(share):
    assert ruling("adjust", date=MON, ratio="0.5").doubt(outlook(share, is_held=True)) is None


def test_a_price_lapses_when_a_later_one_of_its_month_stands_or_its_day_has_gone(share):
    def lapse(name, is_dated=False):
        effects = Effects(date(2008, 2, 5), (), ())
        return ruling("price", id=name, price="1").lapse(share.ledger, effects, is_dated=is_dated)

    for name in ("first", "second"):
        share.rule("price", id=name, price="240")
    assert (lapse("first"), lapse("second")) == ("was superseded", None)
    share.close(TUE, "240")
    assert (lapse("second"), lapse("second", is_dated=True)) == (f"was for {TUE}", None)
