import csv
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from rules.rulebook.calendar import FIRST_SESSION, LAST_SESSION, Calendar, require_covered
from rules.rulebook.loading import load_rulebook
from tests.rules.support import refusal, terms_of

XLON = Calendar("XLON")
LONDON = ZoneInfo("Europe/London")


@pytest.mark.parametrize(
    "day", ["2020-05-08", "2022-06-02", "2022-06-03", "2022-09-19", "2023-05-08"]
)
def test_moved_and_royal_holidays_are_closed(day):
    assert not XLON.is_business_day(date.fromisoformat(day))


@pytest.mark.parametrize("day", ["2020-05-04", "2022-05-30"])
def test_the_days_that_holidays_were_moved_from_are_open(day):
    assert XLON.is_business_day(date.fromisoformat(day))


def test_half_days_move_to_friday_when_the_eves_fall_on_sunday():
    december = (date(2028, 12, day) for day in range(1, 32))
    assert [day.day for day in december if XLON.is_half_day(day)] == [22, 29]


def test_business_days_and_half_days_equal_the_published_sessions(shared_data):
    with (shared_data / "xlon_sessions_1990_2023.csv").open() as file:
        closes = [
            datetime.fromisoformat(r["close"]).astimezone(LONDON) for r in csv.DictReader(file)
        ]
    published = {at.date(): at.time() == time(12, 30) for at in closes if at.year >= 2007}
    first = date(2007, 1, 1)
    days = (first + timedelta(count) for count in range((max(published) - first).days + 1))
    assert len(published) > 4000
    assert {day: XLON.is_half_day(day) for day in days if XLON.is_business_day(day)} == published


def test_the_next_business_day_skips_easter():
    assert XLON.after(date(2008, 3, 20)) == date(2008, 3, 25)
    assert XLON.before(date(2008, 3, 25)) == date(2008, 3, 20)


@pytest.mark.parametrize(
    ("product", "day", "in_utc"),
    [
        ("ftse100", date(2016, 1, 4), "08:00 16:30 16:40"),
        ("ftse100", date(2016, 6, 23), "07:00 15:30 15:40"),
        ("ftse100", date(2015, 12, 24), "08:00 12:30 12:40"),
        ("equity", date(2016, 1, 4), "08:00 16:40 16:40"),
        ("equity", date(2015, 12, 24), "08:00 12:40 12:40"),
    ],
)
def test_open_reference_and_close_are_in_london_time(product, day, in_utc):
    _, *times, _ = terms_of(product).session(day)
    assert " ".join(f"{at:%H:%M}" for at in times) == in_utc


def test_a_year_that_the_calendar_lacks_is_refused_and_not_taken_to_have_no_holidays():
    assert "2000 to 2100, not 1999" in refusal(XLON.is_business_day, date(1999, 12, 27))
    assert "2090-01-02 is outside the calendar" in refusal(require_covered, date(2090, 1, 2))


@pytest.mark.parametrize("product", load_rulebook().products)
def test_every_expiry_of_the_last_session_is_within_the_calendar(product):
    schedule = terms_of(product).schedule(XLON.after(LAST_SESSION))
    assert all(schedule.expiry(m).last_trading_day > LAST_SESSION for m in schedule.open_expiries)


@pytest.mark.parametrize("product", ["ftse100", "index", "equity", "stir", "bond", "cocoa"])
def test_no_policy_is_in_force_before_22_january_2007(product):
    terms = terms_of(product)
    assert terms.schedule(FIRST_SESSION) is terms.schedule(date(2007, 1, 19)) is None
    assert terms.schedule(date(2007, 1, 22)).policy_name == "2007"


def test_lifetimes_are_those_of_the_table_in_notice_3260():
    schedule = terms_of("ftse100").schedule(date(2010, 3, 22))
    lifetimes = [schedule.expiry(month).lifetime for month in schedule.open_expiries]
    assert lifetimes == [1, 2, 3, 4, 6, 9, 12, 15, 18, 21, 24]


def test_a_front_month_five_weeks_away_has_a_lifetime_of_one():
    expiry = terms_of("ftse100").schedule(date(2010, 4, 19)).expiry("2010-05")
    assert (expiry.last_trading_day, expiry.lifetime) == (date(2010, 5, 21), 1)
