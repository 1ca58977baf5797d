"""What each kind of ruling does. The desk has closed Monday, and announced Tuesday's series."""

import pytest

from tests.machines.harness import (
    BUND,
    FEB,
    MON,
    TUE,
    VOD,
    WED,
    Desk,
    bar,
    closed,
    london,
    of_type,
    strikes,
    tick,
    ticks,
)

GRANT = {"expiry": FEB, "decision": "grant"}


def test_a_veto_keeps_one_strike_out_and_nothing_replaces_it(desk):
    (applied,) = desk.rule("veto", id="v", date=WED, expiry=FEB, strikes=["6375.0"])
    assert (applied["author"], applied["reason"], applied["rule"]) == ("Desk", "A test", "Lo.3.5")
    events = desk.close(bar(TUE, "6300"))
    assert (strikes(events), strikes(events, "2008-03")) == ("6325", "6325 6375")
    assert closed(events, "vetoed") == [{"expiry": FEB, "strike": "6375", "ruling_id": "v"}]


@pytest.mark.parametrize(
    ("scope", "listed"), [({"expiry": FEB}, 6), ({"strikes": ["6325"]}, 4), ({}, 0)]
)
def test_a_veto_may_cover_an_expiry_a_strike_in_every_expiry_or_the_contract(desk, scope, listed):
    desk.rule("veto", date=WED, **scope)
    assert closed(desk.close(bar(TUE, "6300")), "listed") == listed


def test_a_veto_holds_for_its_day_only(desk):
    desk.rule("veto", date=WED)
    desk.close(bar(TUE, "6300"))
    assert strikes(desk.close(bar(WED, "6300"))) == "6325 6375"


def test_a_financial_option_can_be_vetoed():
    desk = Desk(BUND)
    desk.rule("veto", contract="BUND", date=TUE, expiry="2008-03", strikes=["118"])
    assert strikes(desk.close(bar(MON, "116", "BUND")), "2008-03").endswith("117 117.5")


def test_a_veto_between_the_close_and_the_open_withdraws_what_was_announced(desk):
    desk.close(bar(TUE, "6300"))
    events = desk.rule("veto", expiry=FEB, at=london(WED, "07:59:59"))
    assert strikes(events, kind="series.withdrawn") == "6325 6375"
    assert [event["effective_date"] for event in events] == [WED] * 3
    assert strikes(desk.close(bar(WED, "6230"))) == "6325"


def test_an_expiry_that_is_withdrawn_whole_opens_anew_at_the_next_close(desk):
    desk.rule("veto", expiry=FEB)
    listed = of_type(desk.close(bar(TUE, "6025")), "series.listed")
    assert [(e["expiry"], e["reason"]) for e in listed] == [(FEB, "new_expiry")] * 11


def test_a_ruling_with_no_date_is_for_the_next_day_to_open(desk):
    assert desk.rule("add", above=1, at=london(TUE, "08:00"))[0]["effective_date"] == WED
    desk.send(*ticks(TUE, "6025"))
    assert desk.rule("veto")[0]["effective_date"] == WED


def test_an_add_lists_beyond_what_the_breach_rule_lists(desk):
    desk.send(*ticks(TUE, "6230"))
    assert len(desk.rule("add", expiry=FEB, strikes=["5025"], above=2)) == 1
    listed = [e for e in of_type(desk.close(), "series.listed") if e["expiry"] == FEB]
    assert [(e["strike"], e["reason"]) for e in listed] == [
        ("5025", "discretion"),
        ("6325", "breach_high"),
        ("6375", "discretion"),
        ("6425", "discretion"),
    ]
    assert closed(desk.close(bar(WED, "6025")), "listed") == 0


def test_an_add_after_the_close_is_announced_at_once_and_only_once(desk):
    events = desk.rule("add", below=1)
    assert (strikes(events), strikes(events, "2009-12")) == ("5725", "5425")
    assert {event["effective_date"] for event in events} == {TUE}
    assert closed(desk.close(bar(TUE, "6025")), "listed") == 0


def test_an_add_may_come_before_a_new_contracts_first_close():
    desk = Desk()
    desk.rule("add", date=TUE, expiry=FEB, above=1)
    assert strikes(desk.close(bar(MON, "6025"))).endswith("6275 6325")


def test_an_add_waits_while_the_close_is_held(desk):
    desk.rule("add", date=WED, expiry=FEB, above=1)
    assert strikes(desk.close(bar(TUE, "60"))) == ""
    assert strikes(desk.close(bar(WED, "6025"))) == "6325"


def test_a_veto_outranks_an_earlier_add(desk):
    desk.rule("add", date=WED, expiry=FEB, above=2)
    desk.rule("veto", date=WED, strikes=["6325"])
    assert strikes(desk.close(bar(TUE, "6025"))) == "6375"


def test_adds_that_were_applied_never_hold_the_close(desk):
    assert desk.rule("add", date=WED, above=181)[0]["type"] == "ruling.applied"
    assert closed(desk.close(bar(TUE, "6400")), "status", "listed") == ("ok", 11 * 181 + 4 * 4)


def test_a_granted_request_is_listed_at_once_though_its_ladder_lacks_the_scale():
    desk = Desk()
    desk.send(bar("2010-03-19", "6100"), *ticks("2010-03-22", "6100"))
    _, listed = desk.rule("request", expiry="2011-06", strikes=["5500"], decision="grant")
    said = [listed[key] for key in ("strike", "effective_date", "reason", "rule")]
    assert said == ["5500", "2010-03-22", "request", "3260 §3"]


def test_a_granted_strike_counts_for_the_breach_rule(desk):
    desk.send(*ticks(TUE, "6025"))
    desk.rule("request", strikes=["6525"], **GRANT)
    assert strikes(desk.close(tick(TUE, "11:00", "6275"))) == ""
    assert strikes(desk.close(*ticks(WED, "6276"))) == "6575"


def test_a_request_that_the_exchange_refuses_is_recorded_and_lists_nothing(desk):
    (event,) = desk.rule("request", expiry=FEB, strikes=["6525"], decision="refuse")
    assert (event["type"], event["decision"]) == ("ruling.applied", "refuse")


def test_a_price_ruling_confirms_a_jump_and_the_new_level_stands():
    desk = Desk(VOD)
    desk.close(bar(MON, "20", "VOD"), bar(TUE, "200", "VOD"))
    events = desk.rule("price", id="p", contract="VOD")
    assert closed(events, "session_date", "status", "ruling_id") == (TUE, "ok", "p")
    assert strikes(events) == "180 190 195 200 205 210 220"
    assert closed(desk.close(bar(WED, "201", "VOD")), "status") == "ok"


def test_a_given_price_replaces_a_wrong_one_and_its_extremes(desk):
    desk.close(bar(TUE, "62.3", high="62.5", low="60"))
    events = desk.rule("price", price="6230")
    assert closed(events, "high", "low", "reference") == ("6230", "6230", "6230")
    assert strikes(events) == "6325"


def test_a_price_ruling_closes_a_session_that_had_no_price():
    desk = Desk()
    assert closed(desk.close(tick(MON, "16:35", "6025")), "status") == "no_price"
    assert closed(desk.rule("price", price="6025"), "status", "listed") == ("ok", 121)


def test_a_price_ruling_may_name_one_future():
    desk = Desk(BUND)
    desk.close(bar(MON, "116", "BUND"))
    desk.close(bar(TUE, "116", "BUND", month="2008-03"), bar(TUE, "1.17", "BUND", month="2008-06"))
    events = desk.rule("price", contract="BUND", month="2008-06", price="117")
    assert (strikes(events, "2008-03"), strikes(events, "2008-06")) == ("", "118.5 119")


def test_an_imported_book_gets_only_what_it_lacks_even_outside_the_cycle():
    desk = Desk(VOD)
    book = {"2008-01": ["240"], FEB: ["220", "230.0", "240", "247"], "2008-11": ["240", "240.00"]}
    (applied,) = desk.rule("import", contract="VOD", date=MON, series=book)
    assert (applied["imported"], list(applied["series"])) == (5, [FEB, "2008-11"])
    events = desk.close(bar(MON, "247", "VOD"))
    assert (strikes(events), strikes(events, "2008-11")) == ("245 250 260 280", "220 230 260 280")


def test_an_import_skips_what_is_listed(desk):
    assert desk.rule("import", series={FEB: ["6025", "7025"]})[0]["imported"] == 1


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("veto", {}),
        ("add", {"above": 1}),
        ("request", {"strikes": ["6525"], **GRANT}),
        ("price", {}),
        ("import", {"series": {FEB: ["7025"]}}),
        ("nonsense", {}),
    ],
)
def test_sending_a_ruling_twice_does_nothing_more(desk, kind, fields):
    assert desk.rule(kind, id="once", at=london(MON, "18:00"), **fields)
    assert desk.rule(kind, id="once", at=london(MON, "18:01"), **fields) == []
