from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from rules.rulebook.loading import load_rulebook
from rules.strikes.ladder import MAX_COVER_STEPS
from tests.rules.support import refusal, terms_of
from tests.support.command import of_type, replay_events, strikeline

ETF = terms_of("sse-etf")
DAY = date(2024, 3, 4)

OWN = """
[venues.OWN]
calendar = "{calendar}"
zone = "Asia/Riyadh"
closures = {{ 2024-03-05 = "A closure" }}
defaults.hours = {{ open = 10:00:00, close = 15:00:00 }}

[products.own]
based_on = "index"
venue = "OWN"
"""


def shanghai(time):
    return datetime.fromisoformat(f"{DAY}T{time}+08:00")


def test_a_session_is_on_the_venues_clock():
    assert ETF.session(DAY).opens == datetime(2024, 3, 4, 1, 30, tzinfo=UTC)
    assert ETF.day_of(datetime(2024, 3, 3, 16, tzinfo=UTC)) == DAY


def test_both_ends_of_a_break_are_trading_time_and_its_middle_is_not():
    times = ("11:30:00", "11:30:01", "12:59:59", "13:00:00", "15:00:01")
    trading = [ETF.session(DAY).is_trading(shanghai(time)) for time in times]
    assert trading == [True, False, False, True, False]


@pytest.mark.parametrize(
    ("since", "until", "minutes"),
    [("11:25", "13:05", 10), ("11:45", "12:45", 0), ("08:00", "17:00", 240), ("14:00", "10:00", 0)],
)
def test_trading_time_leaves_out_breaks_and_hours_outside_the_session(since, until, minutes):
    found = ETF.session(DAY).trading_time(shanghai(since), shanghai(until))
    assert found == timedelta(minutes=minutes)


def test_a_half_day_that_closes_within_a_break_has_only_its_morning():
    session = terms_of("index", "defaults.hours.breaks = [[12:00:00, 13:00:00]]").session(
        date(2024, 12, 24)
    )
    assert session.trading_time(session.opens, session.closes) == timedelta(hours=4)


def test_a_last_trading_day_rolls_forward_over_the_spring_festival():
    assert ETF.last_trading_day("2023-01") == date(2023, 1, 30)
    assert terms_of("cffex-index").last_trading_day("2024-02") == date(2024, 2, 19)


@pytest.mark.parametrize(
    ("ordinal", "month", "day"),
    [("first", "2017-10", 9), ("fifth", "2017-10", 13), ("twentieth", "2018-02", 28)],
)
def test_business_days_are_counted_past_holidays_but_not_past_the_month(ordinal, month, day):
    terms = terms_of("sse-etf", f'products.sse-etf.last_trading_day.day = "{ordinal} business day"')
    assert terms.last_trading_day(month) == date.fromisoformat(f"{month}-{day:02}")


@pytest.mark.parametrize(("start", "day"), [("2020-03-09", 9), ("2020-03-10", 20)])
def test_a_policys_own_last_day_holds_if_it_falls_under_that_policy(start, day):
    later = f'based_on = "2007", from = {start}, last_trading_day.day = "second monday"'
    terms = terms_of("index", f"products.index.policies.later = {{ {later} }}")
    days = [terms.last_trading_day(month).day for month in ("2020-02", "2020-03", "2020-04")]
    assert days == [21, day, 9]  # 13 April was Easter Monday


def test_a_month_stays_open_when_its_last_day_rolls_into_the_next():
    closures = ", ".join(f'2024-02-{day} = "A closure"' for day in (28, 29))
    terms = terms_of("sse-etf", f"venues.XSHG.closures = {{ {closures} }}")
    assert terms.schedule(date(2024, 3, 1)).open_expiries[0] == "2024-02"
    assert terms.schedule(date(2024, 3, 4)).open_expiries[0] == "2024-03"


@pytest.mark.parametrize(
    ("product", "day", "months"),
    [
        ("sse-etf", "2024-01-24", "2024-01 2024-02 2024-03 2024-06"),
        ("sse-etf", "2024-01-25", "2024-02 2024-03 2024-06 2024-09"),
        ("cffex-index", "2024-09-20", "2024-09 2024-10 2024-11 2024-12 2025-03 2025-06"),
        ("cffex-index", "2024-09-23", "2024-10 2024-11 2024-12 2025-03 2025-06 2025-09"),
    ],
)
def test_the_quarterlies_are_counted_after_the_running_months(product, day, months):
    assert terms_of(product).schedule(date.fromisoformat(day)).open_expiries == months.split()


def test_the_first_expiry_is_the_front_month_until_it_has_passed():
    terms = terms_of("sse-etf", first_expiry="2015-03")
    launch = terms.schedule(date(2015, 2, 9))
    assert launch.open_expiries == ["2015-03", "2015-04", "2015-06", "2015-09"]
    assert terms.schedule(date(2015, 3, 26)).front_month == "2015-04"


def test_a_cover_around_a_wild_price_stops_beyond_any_limit_for_one_close():
    shape = terms_of("cffex-index").schedule(DAY).expiry("2024-03").shape
    assert len(shape.around(Decimal(10**11)).rungs) == 2 * MAX_COVER_STEPS + 1


def test_a_plain_calendar_and_defaults_amend_london_alone():
    text = 'calendar.closures.2024-03-04 = "A closure"\ndefaults.guards.stale_days = 1'
    london, etf = terms_of("index", text), terms_of("sse-etf", text)
    assert (london.calendar.is_business_day(DAY), london.guards.stale_days) == (False, 1)
    assert (etf.calendar.is_business_day(DAY), etf.guards.stale_days) == (True, 5)


def test_a_version_1_product_keeps_its_meaning_though_its_name_is_now_built_in():
    terms = terms_of("sse-etf", 'version = 1\nproducts.sse-etf.based_on = "index"')
    assert terms.product == terms_of("index").product
    assert terms_of("sse-etf", "products.sse-etf.lot_size = 5").venue.mic == "XSHG"


@pytest.mark.parametrize(("calendar", "days"), [("XSAU", [3, 4, 6, 7]), ("weekdays", [4, 6, 7, 8])])
def test_a_venue_has_the_weekend_of_its_calendar_and_its_own_closures(calendar, days):
    business = terms_of("own", OWN.format(calendar=calendar)).calendar.is_business_day
    assert [day for day in range(3, 10) if business(date(2024, 3, day))] == days


def test_each_venue_guards_the_years_that_its_own_calendar_covers():
    day = date(2000, 6, 1)
    assert terms_of("index").calendar.require_covered(day) == day
    assert "covers 2001-03-01 to" in refusal(ETF.calendar.require_covered, day)
    assert "XSHG calendar covers the years 2001" in refusal(ETF.calendar.is_business_day, day)
    what_if = load_rulebook().with_policy_throughout("2018").products["sse-etf"]
    assert what_if.first_effective_date == date(2001, 3, 1)


def test_prices_from_before_a_venues_calendar_are_skipped(tmp_path):
    rulebook, prices = tmp_path / "rulebook.toml", tmp_path / "synthetic.csv"
    rulebook.write_text(OWN.format(calendar="XETR"))
    prices.write_text("date,close\n2015-12-30,9000\n2016-06-01,9000")
    events = replay_events(prices, "--rulebook", rulebook, "--product", "own")
    assert [e["session_date"] for e in of_type(events, "session.closed")] == ["2016-06-01"]


def test_a_year_whose_holidays_are_not_announced_is_said_to_be_provisional():
    given = ("ladder", "--product=sse-etf", "--price=3", "--date=2027-09-01")
    assert "provisional for 2028-03\n" in strikeline(*given).stderr
    assert not terms_of("index").venue.is_provisional(date(2060, 1, 1))


@pytest.mark.parametrize(
    ("by", "due"), [("18:00:00", "2024-03-04T18:00+08:00"), ("06:00:00", "2024-03-05T06:00+08:00")]
)
def test_late_prices_are_due_that_evening_or_the_next_morning(by, due):
    assert terms_of("sse-etf", prices_by=by).prices_by(DAY) == datetime.fromisoformat(due)


def test_a_contract_may_have_its_own_lot_size():
    assert (terms_of("equity").lot_size, terms_of("equity", lot_size=100).lot_size) == (1000, 100)
