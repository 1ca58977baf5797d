from datetime import date, timedelta

import pytest

from tests.rules.support import terms_of
from tests.support.command import of_type, replay_events
from tests.venues.support import example_terms

WEEKLY = terms_of("ftse100-weekly")


def open_on(terms, day):
    """Each open expiry, with the day and month of its last trading day."""
    schedule = terms.schedule(date.fromisoformat(day))
    return {name: f"{terms.last_trading_day(name):%d %b}" for name in schedule.open_expiries}


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2020-04-03", {"2020-04-03": "03 Apr", "2020-04-10": "09 Apr"}),
        ("2020-04-09", {"2020-04-10": "09 Apr", "2020-04-24": "24 Apr"}),
        ("2020-04-14", {"2020-04-24": "24 Apr", "2020-05-01": "01 May"}),
        ("2020-05-07", {"2020-05-08": "07 May", "2020-05-22": "22 May"}),
        ("2020-05-11", {"2020-05-22": "22 May", "2020-05-29": "29 May"}),
        ("2020-12-24", {"2020-12-25": "24 Dec", "2021-01-01": "31 Dec"}),
        ("2020-12-29", {"2021-01-01": "31 Dec", "2021-01-08": "08 Jan"}),
        ("2022-05-30", {"2022-06-03": "01 Jun", "2022-06-10": "10 Jun"}),
        # Good Friday is the third Friday, so it is no weekly.
        ("2022-04-11", {"2022-04-22": "22 Apr", "2022-04-29": "29 Apr"}),
    ],
)
def test_a_weekly_keeps_its_fridays_name_and_last_trades_before_a_holiday(day, expected):
    assert open_on(WEEKLY, day) == expected


def test_a_replay_opens_each_weekly_on_the_day_after_another_ends(tmp_path):
    days = (date(2020, 12, 21) + timedelta(count) for count in range(15))
    prices = tmp_path / "synthetic.csv"
    rows = (f"{day},6500" for day in days if WEEKLY.calendar.is_business_day(day))
    prices.write_text("\n".join(["date,close", *rows]))
    listed = of_type(replay_events(prices, "--product", "ftse100-weekly"), "series.listed")
    assert {(e["expiry"], e["effective_date"], e["last_trading_day"]) for e in listed} == {
        ("2020-12-25", "2020-12-22", "2020-12-24"),
        ("2021-01-01", "2020-12-22", "2020-12-31"),
        ("2021-01-08", "2020-12-29", "2021-01-08"),
        ("2021-01-22", "2021-01-04", "2021-01-22"),
    }
    assert len(listed) == 4 * 27


def test_a_weekly_may_roll_forward_and_stand_beside_months():
    terms = terms_of(
        "index",
        "[products.index.policies.2007]\nexpiries = [{ within = 1 }]\n"
        'weeklies = { weekday = "friday", nearest = 1, if_closed = "after" }',
    )
    assert open_on(terms, "2020-04-14") == {"2020-04": "17 Apr", "2020-04-10": "14 Apr"}


def test_no_weekly_opens_before_the_first_expiry():
    terms = terms_of("ftse100-weekly", first_expiry="2020-05-08")
    assert list(open_on(terms, "2020-04-14")) == ["2020-05-08", "2020-05-22"]


@pytest.mark.parametrize(
    ("product", "day", "expiry"),
    [
        ("ftse100-weekly", "2020-04-09", "2020-04-10"),
        ("ftse100-weekly", "2020-04-10", "2020-04-10"),
        ("ftse100-weekly", "2020-12-31", "2021-01-01"),
        ("ftse100", "2020-04-10", "2020-04"),
    ],
)
def test_a_date_names_the_weekly_that_ends_on_it_or_else_its_month(product, day, expiry):
    assert terms_of(product).expiry_of(date.fromisoformat(day)) == expiry


def test_each_weekday_has_its_own_count_and_a_date_left_out_is_not_counted():
    mini = example_terms("osaka", "nikkei225-mini")
    assert [name[5:] for name in open_on(mini, "2026-04-22") if name.day] == [
        *("04-24", "04-29", "05-01", "05-13", "05-15", "05-20", "05-22", "05-27"),
    ]
    assert mini.expiry_of(date(2026, 4, 27)) == "2026-04-29"


def test_weeklies_alone_need_no_monthly_day_and_each_weekday_has_its_own_roll():
    rulebook = """
        [products.own.policies.first]
        from = 2020-01-02
        cite = "A notice"
        top_up = true
        breach = false
        scales = { only = 5 }
        ladders = [{ steps = [[1, "only"]] }]
        weeklies = [
          { weekday = "monday", nearest = 1, if_closed = "after" },
          { weekday = "friday", nearest = 1 },
        ]
    """
    terms = terms_of("own", rulebook)
    assert open_on(terms, "2020-04-08") == {"2020-04-10": "09 Apr", "2020-04-13": "14 Apr"}
    assert terms.last_trading_day("2020-05") == date(2020, 5, 29)
