"""The document of the terms in force, which goes to the journal and the status topic."""

import hashlib
import subprocess
import sys
from datetime import date
from pathlib import Path

import orjson
import pytest

from rules.rulebook.contracts import Contracts, load_contracts
from rules.rulebook.loading import load_rulebook
from streams.events.recorded_terms import MAX_PLAIN_BYTES, record_terms, recorded_contracts
from tests.rules.support import refusal
from tests.support.needs import require

ROOT = Path(__file__).parents[2]
SAVED = ROOT / "tests/formats/v1"
RULEBOOK = load_rulebook()


def read_back(contracts):
    return recorded_contracts(orjson.loads(orjson.dumps(record_terms(contracts))), "journal")


def released_document(folder=SAVED):
    records = map(orjson.loads, (folder / "journal.jsonl").read_bytes().splitlines())
    return next(record["terms"] for record in records if "terms" in record)


def test_the_first_releases_files_give_the_two_keys_that_it_wrote_but_for_its_guards_values():
    rulebook = load_rulebook((SAVED / "rulebook.toml").read_text(encoding="utf-8"))
    document = record_terms(load_contracts(rulebook, (SAVED / "contracts.toml").read_text()))
    then = released_document()
    then["rulebook"]["products"]["bond"]["guards"]["spike"] = "0.015"
    assert {key: document[key] for key in ("rulebook", "contracts")} == then


def test_the_first_releases_terms_keep_its_citations_and_guards():
    share = recorded_contracts(released_document(), "journal")["SHARE"]
    assert [share.cite(kind, date(2008, 1, 2)) for kind in ("add", "request")] == [
        "Lo.3.6",
        "3260 §3",
    ]
    assert (share.guards.gap, share.lot_size) == (None, None)
    assert not share.calendar.is_business_day(date(2008, 10, 14))


def test_what_the_first_release_cannot_read_is_under_v2_alone():
    entries = {
        "A": {"product": "equity", "underlying": "A", "lot_size": 100, "prices_by": "19:00:00"},
        "B": {"product": "sse-etf", "underlying": "B", "first_expiry": "2015-03"},
        "C": {"product": "ftse100-weekly", "underlying": "C"},
        "D": {"product": "equity", "underlying": "D", "suspended_from": "2030-01-02"},
    }
    contracts = Contracts(RULEBOOK, entries, "test")
    document = record_terms(contracts)
    assert document["contracts"] == {"A": {"product": "equity", "underlying": "A"}}
    assert list(document["rulebook"]["products"]) == ["equity"]
    assert read_back(contracts).entries == contracts.entries


def test_the_second_releases_terms_round_no_ratio():
    contracts = recorded_contracts(released_document(SAVED.with_name("v2")), "journal")
    adjustment = contracts.rulebook.products["equity"].adjustment
    assert (adjustment.ratio_places, adjustment.lot_places) == (None, 0)
    assert RULEBOOK.products["equity"].adjustment.ratio_places == 5


# Each product has one thing that neither release knows, and is otherwise the index.
NOVELTIES = {
    "fifth": 'last_trading_day.day = "fifth business day"',
    "dated": 'policies.2007.last_trading_day.day = "first friday"',
    "band": 'policies.2007.ladders = [{ band = { fraction = 0.1, scale = "25" } }]',
    "limit": 'policies.2007.ladders = [{ cover = { fraction = 0.1, times = 2, scale = "25" } }]',
    "extra": 'policies.2007.extra_ladders = [{ name = "x", fill = { scale = "25" } }]',
    "skips": 'policies.2007.weeklies = { weekday="friday", nearest=1, skip_dates=[2027-01-08] }',
    "days": "policies.2007.weeklies = [{weekday='friday',nearest=1}, {weekday='monday',nearest=1}]",
    "weekly": "last_trading_day = []\npolicies.2007.expiries = []\n"
    'policies.2007.weeklies = { weekday = "friday", nearest = 1 }',
}
READ_AS_RELEASED = """
import json, sys
from rules.contracts import Contracts
print(json.dumps(sorted(Contracts.from_document(json.load(sys.stdin), "journal"))))
"""


@pytest.mark.parametrize(
    ("commit", "lacks"),
    [("eb9020c", {"ftse100-weekly", "sse-etf", "cffex-index"}), ("017d48d", set())],
    ids=["0.1.0", "0.2.0"],
)
def test_each_release_reads_every_contract_that_uses_nothing_new(commit, lacks, tmp_path):
    archive = subprocess.run(["git", "archive", commit, "rules"], cwd=ROOT, capture_output=True)
    require(archive.returncode == 0, f"commit {commit} in this repository's history")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    own = (f'[products.{name}]\nbased_on = "index"\n{keys}\n' for name, keys in NOVELTIES.items())
    rulebook = load_rulebook("".join(own))
    entries = {name: {"product": name, "underlying": "X"} for name in rulebook.products}
    contracts = Contracts(rulebook, entries, "test")

    record = orjson.dumps(record_terms(contracts))
    seen = subprocess.check_output(
        [sys.executable, "-c", READ_AS_RELEASED], input=record, cwd=tmp_path
    )

    assert set(orjson.loads(seen)) == RULEBOOK.products.keys() - lacks
    again = read_back(contracts)
    assert (again.entries, again.rulebook.products) == (contracts.entries, rulebook.products)


@pytest.mark.long
def test_ten_thousand_contracts_with_long_names_fit_in_one_record():
    names = (hashlib.sha512(b"%d" % number).hexdigest()[:100] for number in range(10_000))
    entries = {name: {"product": "equity", "underlying": name} for name in names}
    contracts = Contracts(RULEBOOK, entries, "test")
    assert len(orjson.dumps(record_terms(contracts))) <= MAX_PLAIN_BYTES
    assert read_back(contracts).entries == contracts.entries


@pytest.mark.parametrize(
    "document",
    [
        {},
        {"rulebook": {"products": []}},
        {"v2": None, "contracts": {}},
        {"v2": {"contracts": "not compressed"}, "contracts": {}},
        {"v2": {"contracts": {"A": 1}}, "contracts": {}},
        {"v2": {"contracts": {}}, "contracts": {}, "v3": 3},
    ],
)
def test_a_damaged_record_is_refused_with_its_place(document):
    assert refusal(recorded_contracts, document, "offset 3").startswith("offset 3: ")
