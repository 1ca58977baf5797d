"""The grids and counts here are written out from the notices, apart from the rulebook."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules.strikes.required import required_series
from rules.values.book import Book
from rules.values.decimals import parse_price, plain
from tests.rules.support import terms_of

pytestmark = pytest.mark.long

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)

# 2835 §4: where each range starts, and its interval on Scale A. B is twice that, and C four times.
PENCE = {1: 1, 50: 2, 100: 5, 250: 10, 500: 20, 1000: 50, 2000: 100, 4000: 200}
SCALES_3260 = {"A": 25, "B": 50, "C": 100, "D": 200, "E": 400, "F": 800}
INTERVALS = {
    "bond": "0.5",
    "swapnote-2y": "0.1",
    "swapnote-5y": "0.25",
    "swapnote-10y": "0.5",
    "cocoa": "25",
    "white-sugar": "10",
    "wheat": "1",
}
PRODUCTS = ["ftse100", "index", "equity", "stir", "stir-midcurve", "robusta", *INTERVALS]

products = st.sampled_from(["ftse100", "equity"]) | st.sampled_from(PRODUCTS)
days = st.dates(date(2007, 1, 22), date(2010, 3, 7)) | st.dates(date(2010, 3, 8), date(2030, 1, 1))


def prices(low, high):
    """Many are halfway between two strikes."""
    return st.decimals(low, high, places=2) | st.integers(low // 25 + 1, high // 25).map(
        lambda count: count * 25 - Decimal("12.5")
    )


def is_on_scale(product, day, scale, strike):
    offset = 0
    if product == "equity":
        interval = PENCE[max(s for s in PENCE if s <= strike)] * {"A": 1, "B": 2, "C": 4}[scale]
    elif product == "ftse100" and day >= date(2010, 3, 8):
        interval = SCALES_3260[scale]
    elif product in ("ftse100", "index"):
        interval, offset = scale, 25 if product == "ftse100" else 0
    elif product == "robusta":
        interval = 25 if strike <= 1000 else 50
    else:
        interval = INTERVALS.get(product) or {"near": "0.125", "far": "0.25"}[scale]
    return strike > 0 and (Fraction(strike) - offset) % Fraction(interval) == 0


def stated_count(product, day, lifetime):
    if product == "ftse100":
        return 11 if day < date(2010, 3, 8) else 27 if lifetime <= 4 else 21
    if product == "equity":
        return 7 if lifetime <= 3 else 5 if lifetime <= 12 else 3
    return 9


def ladders(product, day, price):
    schedule = terms_of(product).schedule(day)
    return [(e, e.shape.around(price)) for e in map(schedule.expiry, schedule.open_expiries)]


@SEEDED
@given(products, days, prices(1, 60) | prices(1, 9000))
def test_strikes_rise_and_lie_on_their_grid(product, day, price):
    for _, ladder in ladders(product, day, price):
        assert all(lower < higher for lower, higher in pairwise(ladder.strikes))
        assert all(is_on_scale(product, day, rung.scale, rung.strike) for rung in ladder.rungs)


@SEEDED
@given(products, days, prices(4500, 9000))
def test_ladders_have_the_stated_counts(product, day, price):
    for expiry, ladder in ladders(product, day, price):
        count = stated_count(product, day, expiry.lifetime)
        centre = ladder.atm or price
        assert sum(strike < centre for strike in ladder.strikes) == count // 2
        assert sum(strike > centre for strike in ladder.strikes) == count // 2
        if ladder.atm is None:
            assert count in (27, 21, 7, 5, 3)
            assert sum(ladder.strikes[count // 2 - 1 : count // 2 + 1]) == 2 * price
        else:
            assert abs(ladder.atm - price) == min(abs(s - price) for s in ladder.strikes)


@SEEDED
@given(st.sampled_from("ABC"), prices(1, 300) | prices(1, 5000))
def test_a_step_on_an_equity_scale_skips_no_strike(scale, price):
    day = date(2007, 1, 22)
    grid = terms_of("equity").schedule(day).grids[scale]
    below, above = grid.below(price), grid.above(price)
    between = range(int(below or 0) + 1, int(above))
    assert (below or 0) < price < above
    assert [s for s in between if is_on_scale("equity", day, scale, s)] in ([], [price])


@SEEDED
@given(products, days, st.lists(st.tuples(*[prices(4000, 7000)] * 3), min_size=2, max_size=4))
def test_a_close_lists_nothing_twice_and_leaves_no_breach_and_no_ladder_short(product, day, bars):
    terms, book, seen = terms_of(product), Book(), set()
    for low, reference, high in map(sorted, bars):
        day = terms.calendar.after(day)
        schedule = terms.schedule(day)
        expiries = list(map(schedule.expiry, schedule.open_expiries))
        old = [expiry for expiry in expiries if expiry.name in book]
        references = dict.fromkeys(schedule.open_expiries, reference)
        for new in required_series(schedule, book, expiries, references, high, low, None, day):
            assert (new.expiry, plain(new.strike)) not in seen
            assert is_on_scale(product, day, new.why["scale"], new.strike)
            seen.add((new.expiry, plain(new.strike)))
            book.add(new.expiry, new.strike, terms.last_trading_day(new.expiry))
        for expiry in old:
            strikes = book.strikes(expiry.name)
            if product in ("ftse100", "index"):
                assert strikes[1] <= low <= high <= strikes[-2]
            if schedule.policy.top_up:
                assert set(expiry.shape.around(reference).strikes) <= set(strikes)


@SEEDED
@given(st.decimals("0.0001", "99999", places=4), st.integers(0, 5))
def test_a_price_has_one_spelling_whether_it_comes_as_a_float_or_with_zeros(price, zeros):
    spelled = plain(parse_price(f"{price}{'0' * zeros}"))
    assert spelled == plain(parse_price(float(price)))
    assert Decimal(spelled) == price
