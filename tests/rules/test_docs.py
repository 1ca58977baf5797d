"""The two pages on the rules name only what exists, and leave out no key."""

import re
from datetime import date
from functools import reduce
from pathlib import Path

from rules.rulebook.contracts import Contract, load_contracts
from rules.rulebook.loading import Rulebook, load_rulebook
from rules.rulebook.product import Guards
from tests.rules.support import CASES, ladder, read_cases, terms_of

ROOT = Path(__file__).parents[2]
RULES = (ROOT / "docs/rulebook/rules.md").read_text(encoding="utf-8")
RULEBOOK = (ROOT / "docs/rulebook/keys.md").read_text(encoding="utf-8")


def table(first_heading):
    lines = RULES[RULES.index(f"| {first_heading} |") :].split("\n\n")[0].splitlines()
    return [line.strip("| ").split(" | ") for line in lines[2:]]


def names_in(text):
    return re.findall(r"`([^`\n]+)`", text)


def test_each_paragraph_names_an_entry_and_a_test_that_exist():
    products = load_rulebook().model_dump(by_alias=True)["products"]
    tests = {name for path in CASES.glob("*.toml") for name in read_cases(path.stem)}
    for path in (ROOT / "tests").glob("*/test_*.py"):
        tests.update(re.findall(r"^def (test_\w+)", path.read_text(encoding="utf-8"), re.M))
    rows = table("paragraph")
    assert len(rows) > 25
    for _, _, entries, test in rows:
        assert test.strip("`") in tests
        assert names_in(entries) or entries in ("a veto", "an add", "a request")
        for entry in names_in(entries):
            *path, key = entry.split(".")
            assert key in reduce(dict.__getitem__, path, products)


def test_every_key_of_both_files_is_described():
    schema = Rulebook.model_json_schema()
    models = [schema, *schema["$defs"].values(), Contract.model_json_schema()]
    keys = {key for model in models for key in model["properties"]}
    described = set(re.findall(r"\w+", " ".join(names_in(RULEBOOK) + examples())))
    assert keys - described <= Guards.model_fields.keys()  # those have their own page


def examples():
    return re.findall(r"```toml\n(.*?)```", RULEBOOK, re.S)


def test_the_examples_do_what_the_page_says():
    contracts, *amendments = examples()
    rulebook, day = "".join(amendments), date(2027, 6, 1)
    vod = load_contracts(load_rulebook(rulebook), contracts)["VOD"]
    assert vod.schedule(day).open_expiries[3:] == ["2027-10", "2028-01", "2028-04"]
    esx = terms_of("ftse100", rulebook)
    assert not esx.calendar.is_business_day(date(2027, 3, 19))
    assert f"{esx.session(date(2027, 3, 12)).reference_at:%H:%M}" == "16:15"
    assert "7990 [8000] 8010" in ladder(esx, day, "2027-06", "8000")
    assert "[247.5]" in ladder(terms_of("equity", rulebook, scale="fine"), day, "2027-06", "247")


def test_the_example_gives_euribor_its_own_calendar_and_its_earlier_serial_days():
    euribor, stir = (terms_of(name, "".join(examples()[1:])) for name in ("euribor", "stir"))
    assert euribor.calendar.is_business_day(date(2010, 8, 30))
    assert not stir.calendar.is_business_day(date(2010, 8, 30))
    assert not euribor.calendar.is_business_day(date(2010, 5, 31))
    days = [str(euribor.last_trading_day(m)) for m in ("2010-01", "2010-02", "2012-01", "2012-03")]
    assert days == ["2010-01-18", "2010-02-15", "2012-01-13", "2012-03-19"]
