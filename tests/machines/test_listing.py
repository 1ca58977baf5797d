from tests.machines.harness import (
    BUND,
    ESX,
    FEB,
    MON,
    TUE,
    VOD,
    WED,
    Desk,
    bar,
    closed,
    of_type,
    strikes,
    tick,
    ticks,
)


def breaches(events):
    return [(e["expiry"], e["side"], e["threshold"]) for e in of_type(events, "alert.breach")]


def test_a_listed_series_says_what_when_and_why(desk):
    events = desk.close(bar(TUE, "5900", high="6025", low="5824.50"))
    assert of_type(events, "series.listed")[0] == {
        "type": "series.listed",
        "id": f"ESX/2008-02/5725/{WED}",
        "seq": 123,
        "contract": "ESX",
        "expiry": FEB,
        "last_trading_day": "2008-02-15",
        "strike": "5725",
        "rights": ["call", "put"],
        "session_date": TUE,
        "effective_date": WED,
        "reason": "breach_low",
        "rule": "Lo.3.4(b)",
        "why": {"policy": "2007", "extreme": "5824.5", "threshold": "5825", "scale": "50"},
        "series_id": "ESX/2008-02/5725",
        "lot_size": "10",
        "version": 0,
    }
    assert (events[-1]["type"], events[-1]["listed"]) == ("session.closed", 4)


def test_a_close_with_nothing_to_list_is_still_announced(desk):
    assert [(e["type"], e["listed"]) for e in desk.close(bar(TUE, "6025"))] == [
        ("session.closed", 0)
    ]


def test_an_expiry_ends_at_the_close_of_its_last_day_and_the_next_one_opens():
    desk = Desk()
    desk.close(bar("2008-03-19", "6025"))
    events = desk.close(bar("2008-03-20", "6025"))
    assert [e["expiry"] for e in of_type(events, "expiry.ended")] == ["2008-03"]
    opened = {(e["expiry"], e["effective_date"]) for e in of_type(events, "series.listed")}
    assert opened == {("2008-07", "2008-03-25"), ("2010-03", "2008-03-25")}


def test_the_policy_is_that_of_the_effective_date():
    events = Desk().close(bar("2010-03-04", "5600"), bar("2010-03-05", "5600"))
    assert [e["policy"] for e in of_type(events, "session.closed")] == ["2007", "2010"]
    cited = {(e["session_date"], e["rule"]) for e in of_type(events, "series.listed")}
    assert cited == {("2010-03-04", "Lo.3.2(a)"), ("2010-03-05", "3260 §6")}


def test_each_future_centres_its_own_expiries_and_one_with_no_price_waits():
    desk = Desk(BUND)
    events = desk.close(bar(MON, "116.1", "BUND", month="2008-03"))
    assert strikes(events, "2008-03") == "114 114.5 115 115.5 116 116.5 117 117.5 118"
    assert closed(events, "unpriced_expiries") == ["2008-04", "2008-05", "2008-06"]
    events = desk.close(bar(TUE, "110", "BUND", month="2008-06"))
    assert strikes(events, "2008-04") == "108 108.5 109 109.5 110 110.5 111 111.5 112"
    assert closed(events, "status", "stale_expiries") == ("ok", ["2008-03"])


def test_a_forward_centres_its_expiry_but_only_the_index_breaches():
    desk = Desk(ESX.replace(" }", ', centre = "forward" }'))
    events = desk.close(bar(MON, "6025"), bar(MON, "6125", month="2008-03"))
    assert (strikes(events)[:4], strikes(events, "2008-03")[:4]) == ("5775", "5875")
    assert closed(desk.close(bar(TUE, "6600", month="2008-03")), "status", "listed") == ("ok", 0)


def test_the_first_crossing_raises_one_alert_for_each_expiry_and_side(desk):
    assert desk.send(*ticks(TUE, "6100", "6225", hour=10)) == []
    alerts = desk.send(tick(TUE, "11:00", "6225.5"))
    assert breaches(alerts) == [(f"2008-0{month}", "high", "6225") for month in (2, 3, 4, 5)]
    assert (alerts[0]["extreme"], alerts[0]["at"]) == ("6225.5", f"{TUE}T11:00:00+00:00")
    assert desk.send(*ticks(TUE, "6200", "6300", "6400", "6100", "5900", hour=12)) == []
    assert breaches(desk.send(tick(TUE, "13:00", "5824")))[0] == (FEB, "low", "5825")


def test_the_next_session_alerts_afresh_against_the_new_strikes(desk):
    desk.close(*ticks(TUE, "6230"))
    assert desk.send(*ticks(WED, "6275")) == []
    assert breaches(desk.send(tick(WED, "11:00", "6276")))[0] == (FEB, "high", "6275")


def test_an_expiry_on_its_last_day_raises_no_alert():
    desk = Desk()
    desk.close(bar("2008-02-14", "6025"))
    alerted = [expiry for expiry, *_ in breaches(desk.send(*ticks("2008-02-15", "6230")))]
    assert alerted == ["2008-03", "2008-04", "2008-05"]


def test_a_product_with_no_breach_rule_raises_no_alert():
    desk = Desk(VOD)
    desk.close(bar(MON, "170", "VOD"))
    assert desk.send(*ticks(TUE, "190", "220", "250", symbol="VOD")) == []


def test_of_two_summaries_of_one_session_the_first_stands(desk):
    second = Desk()
    second.lister = desk.lister
    assert second.close(bar(MON, "6500")) == []


def test_a_summary_for_a_contract_that_the_worker_lacks_raises_an_alert(desk):
    other = Desk(VOD)
    other.lister = desk.lister
    assert [e["type"] for e in other.close(bar(MON, "170", "VOD"))] == ["alert.unknown_contract"]
