"""What the ruling commands work out before they send."""

import re
from datetime import date
from decimal import Decimal
from typing import get_args

import pytest

from rules.prices.references import DayPrices
from rules.rulings.kinds import KINDS
from rules.rulings.refusals import Cause
from streams.desk.proposals import Proposer
from streams.events.series import SeriesEvent
from streams.kafka.ruling_client import RulingClient
from streams.listing.preview import OpenSession
from tests.subscribers.desk import Desk, june
from tests.support.broker import ROOT

JULY = {"expiry": "2016-07"}
GRANT = {"decision": "grant", **JULY}


@pytest.fixture
def desk():
    desk = Desk()
    desk.close(6, ESX=6300, VOD=420)
    desk.close(7, ESX=6360, VOD=432)
    return desk


def proposal(desk, kind, contract, price_now=None, has_terms=True, **fields):
    client = RulingClient(None, None, 0, desk.terms if has_terms else None)
    client.ledgers = {contract: desk.ledger(contract)}
    if price_now:
        desk.open(8, contract)
        price = Decimal(price_now)
        client.sessions = {contract: OpenSession(june(8), DayPrices(price, price, {"spot": price}))}
    ruling = desk.ruling(kind, contract, id=kind, **fields)
    return Proposer(client).propose(ruling, has_own_id=False)


def sent(desk, *arguments, **fields):
    proposed = proposal(desk, *arguments, **fields)
    if not proposed.earlier:
        desk.send(proposed.ruling)
    return proposed


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("veto", {}),
        ("add", {"above": 2}),
        ("add", {"strikes": ["431"]}),
        ("request", {"strikes": [600], **GRANT}),
        ("price", {"price": 380}),
        ("delist", JULY),
        ("adjust", {"date": june(8), "dividend": 12}),
        ("import", {"series": {"2016-07": [300, 420]}}),
    ],
)
def test_a_preview_is_what_the_worker_then_publishes_and_so_is_the_answer(desk, kind, fields):
    proposed = proposal(desk, kind, "VOD", **fields)
    published = desk.send(proposed.ruling)
    assert proposed.preview.events == published
    desk.close(8, VOD=440)
    assert desk.ledger("VOD").answer_to(proposed.ruling).events == published


@pytest.mark.parametrize(
    ("kind", "fields"),
    [("veto", JULY), ("add", {"above": 2}), ("adjust", {"date": june(9), "old": 1, "new": 2})],
)
def test_the_forecast_is_the_difference_that_a_waiting_ruling_makes_to_the_close(
    desk, kind, fields
):
    def changes(events):
        return {(e.type, e.series_id, e.strike) for e in events if isinstance(e, SeriesEvent)}

    other = Desk()
    other.close(6, VOD=420)
    other.close(7, VOD=432)
    forecast = sent(desk, kind, "VOD", price_now=500, **fields).preview.forecast
    with_it, without = changes(desk.close(8, VOD=500)), changes(other.close(8, VOD=500))
    assert with_it != without
    assert (changes(forecast.gained), changes(forecast.lost)) == (
        with_it - without,
        without - with_it,
    )


@pytest.mark.parametrize("price_now", [None, 6400])
@pytest.mark.parametrize(
    ("kind", "fields", "doubt"),
    [
        ("add", {"above": 60}, r"it would list \d+, which is far from the last reference"),
        ("add", {"above": 60, "expiry": "2016-06"}, "it would list"),
        ("add", {"below": 60}, "it would list"),
        ("request", {"strikes": [26300], **GRANT}, "--strike 26300 is far"),
        ("price", {"price": 63600}, "--price 63600 is far"),
        ("price", {"high": 64000}, "--high 64000 is far"),
        ("import", {"series": {"2016-07": ["63", "64"]}}, "its strikes, 63 to 64, are far"),
        ("add", {"above": 3, "below": 1}, None),
        ("request", {"strikes": [9000], **GRANT}, None),
        ("request", {"strikes": [63000], **JULY, "decision": "refuse"}, None),
        ("delist", {"strikes": [63000]}, None),
        ("import", {"series": {"2016-07": ["1000", "6400"]}}, None),
    ],
)
def test_a_typo_is_judged_by_what_it_would_do(desk, price_now, kind, fields, doubt):
    found = proposal(desk, kind, "ESX", price_now, **fields).doubt
    assert re.search(doubt, found) if doubt else found is None


def test_without_the_contracts_a_typo_is_still_judged_by_its_words(desk):
    proposed = proposal(desk, "request", "ESX", has_terms=False, strikes=[63000], **GRANT)
    assert (proposed.preview, proposed.doubt[:21]) == (None, "--strike 63000 is far")


def test_a_price_that_corrects_a_wild_one_is_no_typo(desk):
    desk.rule("price", "VOD", price=4320)
    assert proposal(desk, "price", "VOD", price=433).doubt is None


@pytest.mark.parametrize(
    ("words", "then", "lapse"),
    [
        (("veto", JULY), ("revoke", {"revokes": "veto"}), "was revoked"),
        (("price", {"price": 400}), ("price", {"price": 410}), "was superseded"),
        (("request", {"strikes": [600], **GRANT}), ("delist", {"strikes": [600]}), "was undone"),
        (("delist", {"strikes": [420], **JULY}), ("add", {"strikes": [420], **JULY}), "was undone"),
        (("import", {"series": {"2016-07": [300]}}), ("delist", {"strikes": [300]}), "was undone"),
    ],
)
def test_the_same_words_are_a_repeat_only_while_their_answer_holds(desk, words, then, lapse):
    (kind, fields), (later_kind, later_fields) = words, then
    sent(desk, kind, "VOD", **fields)
    assert sent(desk, kind, "VOD", **fields).earlier
    desk.rule(later_kind, "VOD", **later_fields)
    again = sent(desk, kind, "VOD", **fields)
    assert (again.ruling.id, again.earlier, again.lapse) == (f"{kind}-2", None, lapse)
    assert sent(desk, kind, "VOD", **fields).earlier.heading.type == "ruling.applied"


def test_a_refused_ruling_is_heard_afresh_and_so_is_an_undated_one_on_a_later_session(desk):
    sent(desk, "price", "VOD")
    desk.close(8, VOD=4320)
    assert sent(desk, "price", "VOD").lapse == "was refused"
    desk.close(9, VOD=432)
    assert sent(desk, "price", "VOD").lapse == f"was for {date(2016, 6, 9)}"
    assert desk.ledger("VOD").last.status == "ok"


def test_the_manual_has_each_kind_of_ruling_and_each_cause_of_refusal():
    text = (ROOT / "docs/desk/rulings.md").read_text()

    def first_column(heading):
        table = text.partition(f"\n| {heading} |")[2].partition("\n\n")[0]
        return sorted(re.findall(r"^\| `(\w+)` \|", table, re.M))

    assert first_column("kind") == sorted(KINDS)
    assert first_column("cause") == sorted(get_args(Cause))
