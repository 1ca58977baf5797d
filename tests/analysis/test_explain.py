import json

import pytest


@pytest.fixture
def why(run):
    def explanation(file, expiry, strike, day=None, *more):
        options = ("--expiry", expiry, "--strike", strike, *(("--date", day) if day else ()), *more)
        found = json.loads(run("explain", file, "--contract=ESX", *options, "--format=jsonl").out)
        return found["listed"], found["cause"], " ".join(found["sentences"])

    return explanation


CASES = {
    "a new expiry's strike gives the reference, the money, the step and the scale": (
        ("rally", "2010-04", 6400, None, True, "new_expiry"),
        ["reference was 5650.1", "strike was 5650", "step 13 above the money, on scale D", "§4"],
    ),
    "a top-up at halfway says that no strike was at the money": (
        ("rally", "2010-04", 5775, None, True, "ladder"),
        ["from 2010-03-24", "5712.5, exactly halfway", "step 3 above the money, on scale A", "§6"],
    ),
    "a breach gives the extreme and the threshold": (
        ("crash", "2008-10", 4325, None, True, "breach_low"),
        ["low was 4340, below the threshold of 4425", "Lo.3.4(b)"],
    ),
    "a strike past the end of a breach gives the threshold that the low did not pass": (
        ("crash", "2008-10", 4225, "2008-10-08", False, "no_top_up"),
        ["has no top-up", "low was 4340, not below the threshold of 4325"],
    ),
    "a strike beyond the ladder gives its ends": (
        ("rally", "2010-04", 7000, "2010-03-23", False, "outside_ladder"),
        ["ran from 5000 to 6400"],
    ),
    "a strike between steps gives its neighbours and its later listing": (
        ("rally", "2010-04", 5775, "2010-03-23", False, "between_steps"),
        ["from 5750 (step 4 above the money, on scale B) to 5800", "later, on 2010-03-24"],
    ),
    "a strike off the grid gives the nearest on it": (
        ("crash", "2008-10", 4400, None, False, "off_grid"),
        ["4375 and 4425"],
    ),
    "an expiry that is not open says when it opens": (
        ("crash", "2009-02", 4425, None, False, "not_open"),
        ["opens it on 2008-10-20"],
    ),
    "an expiry that has ended says whether it had the strike": (
        ("crash", "2008-10", 4425, "2008-10-20", False, "ended"),
        ["last trading day was 2008-10-17, when the strike was listed"],
    ),
    "a day past the prices says which close is lacking": (
        ("crash", "2008-10", 3025, "2008-10-14", False, "no_close"),
        ["no close of 2008-10-13", "their last of 2008-10-08"],
    ),
    "a day before the first policy says when that starts": (
        ("crash", "2006-03", 4425, "2006-02-01", False, "no_policy"),
        ["starts on 2007-01-22"],
    ),
}


@pytest.mark.parametrize(("case", "phrases"), CASES.values(), ids=CASES)
def test_the_rules_are_explained(why, request, case, phrases):
    prices, expiry, strike, day, *verdict = case
    *found, text = why(request.getfixturevalue(prices), expiry, strike, day)
    assert found == verdict
    assert [phrase for phrase in phrases if phrase not in text] == [], text


@pytest.mark.parametrize(
    ("kind", "fields", "strike", "verdict", "phrase"),
    [
        ("add", {}, 7025, [True, "discretion"], "(Lo.3.6)"),
        ("request", {"decision": "grant"}, 7025, [True, "request"], "(3260 §3)"),
        ("request", {"decision": "refuse"}, 7025, [False, "outside_ladder"], "was refused"),
        ("veto", {}, 5775, [False, "vetoed"], "would have listed it for 2010-03-24"),
        ("veto", {"at": "2010-03-23T19:00:00Z"}, 5775, [False, "withdrawn"], "step 3 above"),
    ],
)
def test_a_ruling_is_explained_with_its_author_and_reason(
    why, write, rally, ruling, kind, fields, strike, verdict, phrase
):
    sent = ruling(kind, "2010-03-24", expiry="2010-04", strikes=[strike], **fields)
    *found, text = why(rally, "2010-04", strike, "2010-03-24", "--rulings", write("r.jsonl", sent))
    assert found == verdict
    assert phrase in text and f'ruling {kind}-1 by Ann: "asked for"' in text


def test_a_strike_listed_the_day_after_its_veto_tells_of_both(why, write, rally, ruling):
    rulings = write("r.jsonl", ruling("veto", "2010-03-24"))
    listed, _, text = why(rally, "2010-04", 5775, None, "--rulings", rulings)
    assert listed and "from 2010-03-25" in text and "vetoed (Lo.3.5)" in text


def test_an_imported_strike_says_so_even_off_the_grid(why, write, rally):
    book = write("book.csv", "expiry,strike", "2010-04,5010")
    assert why(rally, "2010-04", 5010, None, "--book", book)[:2] == (True, "import")


def test_a_held_session_gives_the_jump(why, write):
    prices = write("jump.csv", "date,close", "2010-03-22,5650", "2010-03-23,56500")
    *found, text = why(prices, "2010-04", 56500)
    assert found == [False, "held"] and "went from 5650 to 56500" in text


def test_a_stale_reference_is_named_as_such(why, write):
    prices = write("gap.csv", "date,close", "2010-03-22,5650", "2010-03-24,5650")
    assert "the last one known" in why(prices, "2010-04", 9000, "2010-03-24")[2]


def test_an_expiry_on_its_own_forward_gives_that_price(why, write):
    contracts = write(
        "c.toml", '[contracts.ESX]\nproduct = "ftse100"\nunderlying = "UKX"\ncentre = "forward"'
    )
    prices = write("f.csv", "date,month,close", "2010-03-22,,5650", "2010-03-22,2010-04,5500")
    assert "reference was 5500" in why(prices, "2010-04", 9000, None, "--contracts", contracts)[2]


def test_saved_events_are_explained_under_the_policy_that_made_them(run, why, write, crash):
    events = run("replay", crash, "--contract=ESX", "--policy=2010", "--format=jsonl").out
    *found, text = why(write("events.jsonl", events), "2008-10", 9000)
    assert found == [False, "outside_ladder"] and "policy 2010" in text


def test_events_made_under_other_terms_are_not_explained_away(run, why, write, rally):
    narrow = write("r.toml", "products.ftse100.policies.2010.ladders = [{ steps = [[1, 'A']] }]")
    events = run("replay", rally, "--contract=ESX", "--rulebook", narrow, "--format=jsonl").out
    assert why(write("events.jsonl", events), "2010-04", 6200)[:2] == (False, "terms_differ")


def test_with_no_expiry_each_open_one_is_answered_and_a_reason_stays_text(
    run, write, rally, ruling
):
    add = ruling("add", "2010-03-24", strikes=[9025], reason="two\nlines \x1b[2J")
    out = run("explain", rally, "--contract=ESX", "--strike=9025", "--rulings", write("r", add)).out
    assert out.count("9025 is listed from 2010-03-24") == 11
    assert '"two\\nlines \\x1b[2J"' in out


def test_several_contracts_need_a_choice(refused, write):
    prices = write("two.csv", "symbol,date,close", "UKX,2010-03-22,5650", "VOD,2010-03-22,150")
    assert "such as ESX and VOD; give --contract" in refused("explain", prices, "--strike", 150)
