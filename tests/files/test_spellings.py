from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest


def column(*stamps, header="Date"):
    return f"{header}|Close\n" + "".join(f"{stamp}|1\n" for stamp in stamps)


def numbers(*cells, separator=";"):
    rows = (f'{1578902400 + at}{separator}"{cell}"\n' for at, cell in enumerate(cells))
    return f"ts{separator}price\n" + "".join(rows)


@pytest.mark.parametrize(
    "stamp",
    [
        "2016-06-23",
        "2016/6/23",
        "2016.06.23",
        "20160623",
        "20160623.0",
        "23062016",
        "23/06/2016",
        "6/23/2016",
        "23.06.2016",
        "23-Jun-16",
        "23JUN2016",
        "Jun 23, 2016",
        "Thursday, June 23rd 2016",
        "23 juin 2016",
        "23. Juni 2016",
        "42544",
        "2016年6月23日",
        "2016-06-23 00:00:00",
        "2016-06-23T00:00:00+01:00",
        "2016-06-23T00:00:00-04:00",
        "2016-06-22T23:00:00Z",
        "6/23/2016 12:00:00 AM",
        "23.06.2016 00:00:00.000 GMT+0100",
        "1466640000",
        "1466636400000",
        '="2016-06-23"',
    ],
)
def test_a_daily_row_is_a_date_however_it_is_spelled(read, stamp):
    assert read(column(stamp)).times == [date(2016, 6, 23)]


@pytest.mark.parametrize(
    "stamp",
    [
        "2016-06-23T13:05:00Z",
        "2016-06-23 14:05:00+01:00",
        "2016-06-23 13:05:00 UTC",
        "2016-06-23 15:05",
        "2016-06-23T13:05:00.000000000Z",
        "23.06.2016 14:05:00.000 GMT+0100",
        "23/06/2016 14:05 BST",
        "6/23/2016 3:05 PM",
        "2016-06-23 14:05:00 Europe/London",
        "20160623 150500",
        "20160623150500",
        "20160623-15:05:00.000",
        "20160623T130500Z",
        "20160623 150500000",
        "1466687100",
        "1466687100.0",
        "1466687100000",
        "1466687100000000",
        "1466687100000000000",
        "42544.628472222",
        "2016-06-23 15:05:00,000",
        "Thu, 23 Jun 2016 13:05:00 GMT",
        "23.06.2016 15.05.00",
        "Jun 23, 2016, 3:05:00 p.m.",
        "Thu Jun 23 2016 14:05:00 GMT+0100 (British Summer Time)",
        "Thu Jun 23 13:05:00 UTC 2016",
        "2016.06.23D15:05:00.000000000",
        "20160623 150500 0000000",
        "2016-06-23-15.05.00.000000",
        "23-JUN-16 03.05.00.000000 PM",
        "2016-06-23 0 days 15:05:00",
    ],
)
@pytest.mark.parametrize("with_bad_row", [False, True])
def test_a_time_is_the_same_instant_however_it_is_spelled(read, stamp, with_bad_row):
    found = read(column(stamp, *["?"] * with_bad_row), zone="Europe/Berlin")
    assert found.times == [datetime(2016, 6, 23, 13, 5, tzinfo=UTC)]


def test_times_with_no_zone_need_the_zone_option(refusal):
    message = refusal(column("2016-06-23 08:00:00"))
    assert "line 2" in message and "--zone" in message


@pytest.mark.parametrize("header", ["Gmt time", "Time[G]", "Time (UTC)"])
def test_a_header_can_state_the_zone(read, header):
    found = read(column("23.06.2016 08:00:00.000", header=header))
    assert found.times == [datetime(2016, 6, 23, 8, tzinfo=UTC)]


def test_the_zones_offset_changes_with_summer_time(read):
    found = read(column("2016-03-25 08:00:00", "2016-03-29 08:00:00"), zone="Europe/London")
    assert [at.astimezone(UTC).hour for at in found.times] == [8, 7]


def test_a_tick_at_midnight_among_others_stays_a_tick(read):
    found = read(column("2016-06-23T00:00:00Z", "2016-06-23T08:00:00Z"))
    assert found.times[0] == datetime(2016, 6, 23, tzinfo=UTC)


def test_a_tick_that_lost_its_time_is_no_daily_bar(read):
    found = read(column("2016-06-23T08:00:00Z", "2016-06-23", "2016-06-23T09:00:00Z"))
    assert found.rejects == [(3, "bad_time", 'date "2016-06-23" has no time of day')]


def test_daily_bars_may_lead_up_to_a_day_of_ticks(read):
    found = read(column("2016-06-22", "2016-06-23T08:00:00Z", "2016-06-23T09:00:00Z"))
    assert list(map(type, found.times)) == [date, datetime, datetime]


def test_one_bar_a_day_is_daily_whatever_its_time(read):
    rows = "".join(f"2016-06-{day}T@,2,1,1\n" for day in range(20, 25))
    content = "time,high,low,close\n" + rows
    assert read(content.replace("@", "16:30:00")).times[0] == date(2016, 6, 20)
    late = content.replace("@", "22:00:00Z")
    assert read(late).times[0] == date(2016, 6, 20)  # it has a Friday and no Sunday
    assert read(late, zone="Europe/Berlin").times[0] == date(2016, 6, 21)


def test_dates_that_all_fit_both_ways_need_the_date_order(read, refusal):
    content = column("01/02/2020", "02/02/2020")
    assert refusal(content) == (
        'prices.csv line 2: every date, such as "01/02/2020", fits both day first and month '
        "first; give --date-order dmy or mdy"
    )
    assert read(content, date_order="mdy").times[0] == date(2020, 1, 2)


def test_one_date_anywhere_in_the_file_settles_the_order(read):
    found = read(column(*["01/02/2020 08:00:00Z"] * 20_000, "13/02/2020 08:00:00Z"))
    assert found.times[0].month == 2


def test_a_file_of_both_orders_is_refused(refusal):
    assert "write the dates one way" in refusal(column("13/01/2020", "01/02/2020", "02/13/2020"))


def test_spellings_may_be_mixed(read):
    found = read(column("31/07/2024", "1/8/24", "2024-08-02", "5 Aug 2024"))
    assert [at.day for at in found.times] == [31, 1, 2, 5]


@pytest.mark.parametrize("spelling", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%y%m%d", "%d-%b-%y"])
@pytest.mark.parametrize("start", [date(1999, 12, 20), date(2016, 6, 13)])
def test_two_digit_years_are_found_at_either_end(read, spelling, start):
    days = [start + timedelta(days) for days in range(16)]
    assert read(column(*(day.strftime(spelling) for day in days))).times == days


@pytest.mark.parametrize(
    "cell",
    ["7617.6", "7,617.60", "7617,6", "7.617,60", "7 617,6", "7\xa0617.6", "7'617.6", "£7,617.6"],
)
@pytest.mark.parametrize("with_bad_row", [False, True])
def test_a_price_is_the_same_however_it_is_spelled(read, cell, with_bad_row):
    found = read(numbers(cell, *["?"] * with_bad_row))
    assert [tick.price for tick in found.ticks] == [Decimal("7617.6")]


def test_a_price_keeps_digits_that_a_float_would_lose(read):
    assert read(numbers("0.12345678901234567890123")).prices == ["0.12345678901234567890123"]


@pytest.mark.parametrize(("cell", "with_point"), [("1,234", "1234"), ("1.234", "1.234")])
def test_three_digits_after_every_mark_need_the_decimal_mark(read, refusal, cell, with_point):
    assert "--decimal-mark" in refusal(numbers(cell, "999"))
    assert read(numbers(cell), decimal_mark=".").prices == [with_point]


def test_between_commas_a_point_is_the_decimal_mark(read):
    assert read(numbers("97.125", separator=",")).prices == ["97.125"]


def test_one_number_anywhere_in_the_file_settles_the_mark(read):
    assert read(numbers(*["1.234"] * 20_000, "999,5")).prices[0] == "1234"


def test_a_number_with_the_other_mark_is_rejected_not_misread(read):
    found = read(numbers("1,5", "1.5", "2,5"))
    assert (found.prices, found.rejects[0][:2]) == (["1.5", "2.5"], (3, "bad_price"))
