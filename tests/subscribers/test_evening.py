import shlex
from datetime import UTC, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import orjson
import pytest

from streams.desk.evening import evening
from streams.desk.rejects import read_reject
from streams.events.journal import TrackedPrices
from tests.subscribers.desk import CONTRACTS, LONG_AFTER, Desk, june


def view(desk, *names, now=LONG_AFTER, opened=None, tracked=None):
    terms, ledgers = {n: desk.terms[n] for n in names}, {n: desk.ledger(n) for n in names}
    return evening(terms, ledgers, now, opened or {}, tracked or {})


def obey(desk, remedy, price):
    _, _, kind, *words = shlex.split(remedy.command.replace("PRICE", str(price)))
    fields = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    desk.rule(kind, **fields)


def test_a_contract_that_never_had_a_tick_blocks_the_file_until_a_price_launches_it():
    desk = Desk()
    listed = desk.close(6, ESX=6360)[-1].listed
    esx, vod = view(desk, "ESX", "VOD")
    assert (esx.day, esx.state, esx.listed, esx.blocks) == (june(7), "ok", listed, False)
    assert (vod.day, vod.state, vod.blocks) == (june(7), "no_tick", True)
    obey(desk, *vod.remedies, 220)
    assert [row.state for row in view(desk, "ESX", "VOD")] == ["ok", "ok"]


@pytest.mark.parametrize("choice", range(3))
def test_each_ruling_that_is_offered_for_a_held_close_clears_it(choice):
    desk = Desk()
    desk.close(6, VOD=220)
    desk.close(7, VOD=110)
    (held,) = view(desk, "VOD")
    assert (held.state, held.blocks, len(held.remedies)) == ("held", True, 3)
    obey(desk, held.remedies[choice], 219)
    (cleared,) = view(desk, "VOD")
    assert (cleared.state, bool(cleared.adjusted)) == ("ok", choice == 2)


def test_a_contract_blocks_the_file_until_it_has_closed_like_the_rest_of_its_venue():
    desk = Desk()
    desk.close(7, ESX=6360, VOD=220, ETF="2.1")
    desk.close(8, ESX=6360, ETF="2.1")
    assert [(row.day.day, row.state) for row in view(desk, "ESX", "ETF", "VOD")] == [
        (9, "ok"),
        (13, "ok"),
        (9, "not_closed"),
    ]


@pytest.mark.parametrize(
    ("clock", "opened", "expected"),
    [
        (datetime(2016, 6, 7, 6, 59, tzinfo=UTC), None, (7, "ok")),
        (datetime(2016, 6, 7, 7, 0, tzinfo=UTC), None, (8, "not_closed")),
        (datetime(2016, 6, 10, 20, 0, tzinfo=UTC), None, (13, "not_closed")),
        (LONG_AFTER, {"ESX": june(6)}, (7, "ok")),
        (LONG_AFTER, {"ESX": june(7)}, (8, "not_closed")),
    ],
)
def test_the_next_day_is_the_first_that_has_not_opened(clock, opened, expected):
    desk = Desk()
    desk.close(6, ESX=6360)
    (row,) = view(desk, "ESX", now=clock, opened=opened)
    assert (row.day.day, row.state) == expected


@pytest.mark.parametrize(
    ("clock", "opened", "needs_attention"),
    [
        (datetime(2016, 6, 6, 20, 0, tzinfo=UTC), None, False),
        (datetime(2016, 6, 7, 12, 0, tzinfo=UTC), None, False),
        (datetime(2016, 6, 7, 17, 0, tzinfo=UTC), {"ESX": june(7)}, True),
        (datetime(2016, 6, 8, 12, 0, tzinfo=UTC), None, True),
        (LONG_AFTER, {"ESX": june(7)}, False),
    ],
)
def test_a_missing_close_needs_attention_only_once_its_session_is_over(
    clock, opened, needs_attention
):
    desk = Desk()
    desk.close(6, ESX=6360)
    esx, tickless = view(desk, "ESX", "VOD", now=clock, opened=opened)
    assert (esx.needs_attention, tickless.needs_attention) == (needs_attention, True)


def test_a_session_at_half_price_needs_attention_until_a_split_waits_for_it():
    desk = Desk()
    desk.close(6, VOD=220)
    desk.close(7, VOD=220)
    halved = {"spot": TrackedPrices(high=111, low=109, reference=110)}
    session = {"opened": {"VOD": june(8)}, "tracked": {"VOD": halved}}
    (row,) = view(desk, "VOD", **session)
    assert (row.state, row.needs_attention) == ("not_closed", True)
    assert row.detail.startswith("it would be held if it closed now: the price went from 220")
    desk.rule("adjust", "VOD", date=june(8), old=1, new=2)
    (row,) = view(desk, "VOD", **session)
    assert (row.would_be_held, row.needs_attention) == (None, False)


def test_a_ruling_is_pending_until_its_close():
    desk = Desk()
    desk.close(6, VOD=220)
    split = desk.rule("adjust", "VOD", date=june(8), old=1, new=2)
    assert view(desk, "VOD")[0].pending == (
        (june(8), "adjust", split, "Listing desk", "as agreed"),
    )
    desk.close(7, VOD=220)
    assert view(desk, "VOD")[0].pending == ()


def test_a_price_in_pounds_is_first_offered_in_pence():
    desk = Desk()
    desk.close(6, VOD=220)
    desk.close(7, VOD="2.21")
    (held,) = view(desk, "VOD")
    assert (held.needs_attention, held.remedies[0].command[-11:]) == (True, "--price 221")


@pytest.mark.parametrize("key", ["suspended_from", "wind_down_from"])
def test_a_contract_that_can_list_nothing_blocks_nothing(key):
    desk = Desk(CONTRACTS.replace('"VOD" }', f'"VOD", {key} = 2016-06-07 }}'))
    desk.close(6, ESX=6360)
    assert [(row.state, row.blocks) for row in view(desk, "ESX", "VOD")][1] == ("suspended", False)


@pytest.mark.parametrize(
    ("reason", "original", "day"),
    [
        ("spike", '{"symbol":"UKX","ts":"2016-06-06T09:00:00+00:00","price":"1"}', 6),
        ("late", '{"ts": "2016-06-06T23:30:00Z"}', 7),
        ("bad_price", '{"ts": "2016-06-06", "price": "n/a"}', 6),
        ("bad_price", '{"ts": 1465203600000, "price": "n/a"}', 6),
        ("bad_price", '{"body": {"when": "2016-06-06T10:00:00+01:00", "px', 6),
        ("bad_price", '{"eventTime": 1465203600, "px": null}', 6),
        ("bad_price", '{"ts": "9999-12-31T23:59:59Z"}', 20),
        ("future", '{"ts": "2061-06-06T09:00:00Z"}', 20),
        ("not_json", "6360", 20),
    ],
)
def test_a_rejects_date_is_its_ticks_where_that_can_be_read(reason, original, day):
    place = {"topic": "ticks", "partition": 0, "offset": 3, "symbol": "UKX", "version": 1}
    value = orjson.dumps({"reason": reason, "detail": "", "original": original, **place})
    written = datetime(2016, 6, 20, 12, tzinfo=UTC).timestamp() * 1000
    reject = read_reject(SimpleNamespace(value=value, timestamp=written, offset=0))
    assert reject.day(ZoneInfo("Europe/London")) == june(day)
