"""Which session a daily bar is of."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import load_rulebook

DAY = timedelta(days=1)
# Six weeks, of which the first three are in summer time.
DAYS = [day for n in range(42) if (day := date(2018, 10, 8) + n * DAY).weekday() < 5]


def bars(stamps, header="Date"):
    return f"{header},High,Low,Close\n" + "".join(f"{stamp},3,1,2\n" for stamp in stamps)


def in_utc(days, hour, zone):
    return [datetime.combine(day, time(hour), ZoneInfo(zone)).astimezone(UTC) for day in days]


LONDON_MIDNIGHTS = in_utc(DAYS, 0, "Europe/London")
NEW_YORK_EVENINGS = in_utc([day - DAY for day in DAYS], 17, "America/New_York")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (bars((f"{at:%d.%m.%Y %H:%M}" for at in LONDON_MIDNIGHTS), "Gmt time"), {}),
        (bars(f"{at:%F %T}" for at in LONDON_MIDNIGHTS), {"zone": "UTC"}),
        (bars(f"{at:%F %T}" for at in LONDON_MIDNIGHTS), {}),
        (bars(NEW_YORK_EVENINGS), {}),
        (bars(NEW_YORK_EVENINGS), {"zone": "Europe/London"}),
        (bars(int(at.timestamp()) for at in NEW_YORK_EVENINGS), {"is_daily": True}),
        (bars(f"{day - DAY} 17:00" for day in DAYS), {}),
        (bars(in_utc(DAYS, 16, "America/New_York")), {}),
        (bars(f"{day}T23:59:59Z" for day in DAYS), {}),
    ],
    ids=range(9),
)
def test_a_bar_is_of_its_session_however_it_is_stamped(read, content, options):
    assert read(content, **options).times == DAYS


def test_moving_bars_to_the_next_day_is_said_and_can_be_turned_off(read):
    (warning,) = read(bars(NEW_YORK_EVENINGS)).warnings
    assert "--shift-days 0" in warning
    assert read(bars(NEW_YORK_EVENINGS), shift_days=0).times[0] == DAYS[0] - DAY


@pytest.mark.parametrize(("shift", "seen"), [(1, "Sundays"), (-1, "Saturdays")])
def test_plain_dates_that_are_a_day_out_are_refused_with_the_mend(read, refusal, shift, seen):
    content = bars(day - shift * DAY for day in DAYS)
    assert seen in refusal(content) and f"--shift-days {shift} to mend" in refusal(content)
    assert read(content, shift_days=shift).times == DAYS


def test_dates_that_are_out_only_in_summer_are_not_offered_a_shift(refusal):
    assert "only some are out" in refusal(bars(at.date() for at in LONDON_MIDNIGHTS))


def test_a_weekend_row_beside_whole_weeks_moves_nothing(read):
    days = sorted([*DAYS, *(day - DAY for day in DAYS if day.weekday() == 0)])
    assert read(bars(days)).times == days


def test_evening_bars_with_no_weekend_to_go_by_need_the_shift(read, refusal):
    content = bars(NEW_YORK_EVENINGS[1:4])
    assert "may be of that day or the next" in refusal(content)
    assert read(content, shift_days=1).times == DAYS[1:4]


def test_two_bars_at_the_same_time_of_day_are_daily(read):
    assert read(bars(f"{day} 16:30" for day in DAYS[:2]), zone="UTC").times == DAYS[:2]


def test_midnight_is_that_of_the_contracts_venue(read):
    entry = {"ETF50": {"product": "sse-etf", "underlying": "UKX"}}
    closes = "".join(f"{at},2\n" for at in in_utc(DAYS[1:3], 0, "Asia/Shanghai"))
    found = read("ts,close\n" + closes, contracts=Contracts(load_rulebook(), entry, "a test"))
    assert found.times == DAYS[1:3]


@pytest.mark.parametrize("times", [("08:03.4", "15:07.4"), ("08:03", "29:50", "45:10")])
def test_times_that_a_spreadsheet_cut_to_minutes_are_refused(refusal, times):
    rows = "".join(f"15/10/2018,{cell},7000\n" for cell in times)
    assert "lost the hour" in refusal("Date,Time,Price\n" + rows, zone="UTC")


def test_a_date_order_that_the_file_contradicts_gives_way(read):
    found = read(bars(f"{day:%m/%d/%Y}" for day in DAYS), date_order="dmy")
    assert (found.times, len(found.warnings)) == (DAYS, 1)
