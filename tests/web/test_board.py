"""The board, given the machines' own events and a clock."""

from decimal import Decimal

import pytest

from streams.web import board as board_module
from streams.web.evening_view import evening_view
from streams.web.row_choice import RowChoice
from tests.web.market import PARTITION, PRODUCTS, Market, moment, record
from tests.web.site import MONDAY, TUESDAY, WEDNESDAY


@pytest.fixture
def market():
    market = Market()
    market.close("ESX", MONDAY, 4625)
    return market


def test_problems_come_first_and_then_the_nearest_to_a_breach(market):
    for name in ("MCX", "NEAR"):
        market.close(name, MONDAY, 3000)
    market.trade("ESX", f"{TUESDAY}T10:00", 4600, 4400)
    market.trade("MCX", f"{TUESDAY}T10:00", 3000, 3010)
    market.trade("NEAR", f"{TUESDAY}T10:00", 3000, 3070)
    market.close("VOD", MONDAY, 120)
    market.close("VOD", TUESDAY)
    rows = sorted(map(market.status, PRODUCTS), key=lambda row: row.rank)
    assert [(row.contract, row.attention, row.breach_side) for row in rows] == [
        ("BUND", ["no_ticks"], None),
        ("VOD", ["stale"], None),
        ("ESX", [], "low"),
        ("NEAR", [], "high"),
        ("MCX", [], "high"),
    ]
    assert rows[2].breach_distance == pytest.approx(-25 / 4400)
    assert rows[3].breach_distance == pytest.approx(5 / 3070)


def test_touching_the_second_lowest_strike_is_no_breach(market):
    market.trade("ESX", f"{TUESDAY}T10:00", 4600, 4425)
    assert market.status("ESX").breach_distance == 0
    assert market.detail("ESX")["if_closed_now"]["listed"] == []


@pytest.mark.parametrize(
    ("name", "key", "monday", "tuesday"),
    [
        ("MCX", "spot", 3000, (3130, 2880, 2900)),
        ("VOD", "spot", 120, (120, 104)),
        ("BUND", "2008-12", 115, (115, 117)),
    ],
)
def test_the_dry_run_is_what_the_close_then_lists(market, name, key, monday, tuesday):
    market.close(name, MONDAY, monday, key=key)
    market.trade(name, f"{TUESDAY}T16:00", *tuesday, key=key)
    runs = market.detail(name)["if_closed_now"]["listed"]
    planned = [(run["expiry"], strike) for run in runs for strike in run["strikes"]]

    events = market.close(name, TUESDAY, *tuesday, key=key)
    assert planned
    assert planned == [(e["expiry"], Decimal(e["strike"])) for e in events if "strike" in e]
    book = market.detail(name)["book"]
    assert planned == [(row["expiry"], Decimal(strike)) for row in book for strike in row["new"]]


def test_strikes_are_new_only_until_the_next_close(market):
    assert all(row["new"] == row["strikes"] for row in market.detail("ESX")["book"])
    market.close("ESX", TUESDAY, 4625)
    assert not any(row["new"] for row in market.detail("ESX")["book"])


def test_a_closed_session_is_drawn_until_the_next_one_trades(market):
    market.trade("ESX", f"{TUESDAY}T08:30", 4600)
    market.trade("ESX", f"{TUESDAY}T10:00", 4600, 4610)
    market.close("ESX", TUESDAY, 4600, 4610)
    assert market.detail("ESX")["chart"]["points"] == [(30, 4600), (120, 4610)]
    market.trade("ESX", f"{WEDNESDAY}T08:01", 4620)
    assert market.detail("ESX")["chart"]["points"] == [(1, 4620)]


@pytest.mark.parametrize(
    ("now", "attention"),
    [
        (f"{TUESDAY}T07:00", []),
        (f"{TUESDAY}T08:05", []),
        (f"{TUESDAY}T08:06", ["silent"]),
        (f"{TUESDAY}T16:46", []),
        (f"{TUESDAY}T16:47", ["overdue"]),
        (f"{WEDNESDAY}T09:00", ["overdue", "silent"]),
        ("2008-10-11T12:00", ["overdue"]),
        ("2008-10-20T12:00", []),
    ],
)
def test_silence_counts_in_trading_hours_and_history_is_never_overdue(market, now, attention):
    market.trade("ESX", f"{MONDAY}T16:39", 4625)
    assert market.status("ESX", now).attention == attention


@pytest.mark.parametrize(
    "junk",
    [
        {"type": "series.listed", "strike": "NaN", "expiry": "2008-10"},
        {"type": "series.listed", "strike": "4000", "expiry": ["2008-10"]},
        {"type": "session.closed", "session_date": "soon"},
        {"type": "ruling.applied"},
    ],
)
def test_an_unreadable_event_changes_nothing_that_is_shown(market, junk):
    before = market.detail("ESX")
    with pytest.raises((ValueError, TypeError, KeyError)):
        market.board.take_event(
            PARTITION, record({"id": "x", "contract": "ESX", "seq": 999} | junk)
        )
    assert market.detail("ESX") == before


def test_a_record_that_spoils_a_contract_is_flagged_on_it(market):
    close = market.close("MCX", MONDAY, 3000)[-1]
    spoilt = close | {"contract": "NEAR", "seq": 1, "session_date": "0001-01-01"}
    market.board.take_event(PARTITION, record(spoilt))
    assert market.status("NEAR").attention == ["unreadable"]
    assert market.status("MCX").attention == []


def test_a_low_that_came_and_went_between_two_statuses_is_drawn(market):
    market.trade("ESX", f"{TUESDAY}T09:00", 4600)
    market.trade("ESX", f"{TUESDAY}T11:00", 4600, 4500, 4590)
    chart = market.detail("ESX")["chart"]
    assert (chart["points"], chart["extremes"]) == ([(60, 4600), (180, 4590)], [(120, 4500)])


def test_the_evening_names_what_lists_what_blocks_the_file_and_the_ruling_to_clear_it(market):
    def evening():
        days = market.board.listing_days(moment(f"{TUESDAY}T18:00"))
        return evening_view([market.board.evening(name, days[name]) for name in days])

    for name in ("MCX", "NEAR", "VOD"):
        market.close(name, MONDAY, 3000)
    market.close("ESX", TUESDAY, 4400)
    market.close("MCX", TUESDAY, 3000)
    market.close("VOD", TUESDAY, 750)
    view = evening()
    held, never = view["blocks"]["first"]
    assert (view["can_go"], view["waiting"]["first"], view["listed"]) == (False, ["NEAR"], 4)
    assert (held["contract"], never["contract"], never["state"]) == ("VOD", "BUND", "no_tick")
    assert held["remedies"][-1]["command"].endswith("--old 1 --new 4")


def test_neither_a_long_history_nor_a_flood_of_names_is_kept_whole(market, monkeypatch):
    day = moment(f"{MONDAY}T12:00").date()
    for _ in range(100):
        day = market.contracts["ESX"].calendar.after(day)
        market.close("ESX", day, 4625)
    events = market.detail("ESX")["events"]
    assert (len(events), events[0]["session_date"]) == (40, str(day))

    monkeypatch.setattr(board_module, "MAX_NAMES", 1)
    with pytest.raises(ValueError, match="no room"):
        market.board.history("another")


def test_a_stale_close_is_no_trouble_once_the_next_session_trades(market):
    market.close("ESX", TUESDAY)
    assert market.status("ESX").attention == ["stale"]
    market.trade("ESX", f"{WEDNESDAY}T08:01", 4620)
    assert market.status("ESX").attention == []


def test_the_change_is_from_the_reference_before_as_any_split_has_adjusted_it(market):
    market.close("VOD", MONDAY, 200)
    assert market.status("VOD").change is None
    market.rule("VOD", "adjust", date=WEDNESDAY, old="1", new="2")
    market.close("VOD", TUESDAY, 220)
    assert market.status("VOD").change == pytest.approx(0.1)
    market.trade("VOD", f"{WEDNESDAY}T08:01", 99)
    assert market.status("VOD").change == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({"sort": "last"}, "VOD MCX ESX NEAR BUND"),
        ({"sort": "-last", "limit": "4"}, "ESX MCX VOD NEAR"),
        ({"state": "no_ticks", "sort": "contract"}, "BUND NEAR"),
        ({"state": "closed", "match": "X ", "sort": "-contract"}, "MCX ESX"),
    ],
)
def test_rows_are_picked_by_state_and_sorted_with_those_that_lack_the_figure_last(
    market, query, names
):
    market.close("MCX", MONDAY, 3000)
    market.close("VOD", MONDAY, 900)
    rows = RowChoice.of(query).rows([*map(market.status, PRODUCTS)])["contracts"]
    assert " ".join(row.contract for row in rows) == names


def test_the_very_name_that_was_sought_comes_first():
    market = Market({"ABP": "equity", "BP": "equity"})
    rows = RowChoice.of({"match": "bp"}).rows([*map(market.status, ["ABP", "BP"])])["contracts"]
    assert [row.contract for row in rows] == ["BP", "ABP"]


@pytest.mark.parametrize("query", [{"state": "hold"}, {"sort": "__class__"}, {"sort": "--last"}])
def test_an_unknown_state_or_column_is_refused(query):
    with pytest.raises(ValueError, match="is unknown"):
        RowChoice.of(query)


def test_a_session_that_would_be_held_is_flagged_until_its_adjustment_is_pending(market):
    def front_page():
        return evening_view([], [market.status("VOD")])

    market.close("VOD", MONDAY, 200)
    market.trade("VOD", f"{TUESDAY}T09:00", 101)
    assert market.status("VOD").attention == ["would_be_held"]
    (warning,) = front_page()["would_be_held"]["first"]
    assert warning["detail"].endswith("a 2-for-1 split would explain it")

    market.open("VOD", TUESDAY)
    market.rule("VOD", "adjust", date=TUESDAY, old="1", new="2")
    (pending,) = front_page()["pending"]["first"]
    assert (pending["contract"], pending["kind"], pending["date"]) == ("VOD", "adjust", TUESDAY)
    assert market.status("VOD").states == {"all", "open", "pending"}

    assert market.close("VOD", TUESDAY, 101)[-1]["status"] == "ok"
    assert market.status("VOD").states == {"all", "closed"}
