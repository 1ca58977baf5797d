"""The document of the terms in force, which goes to the journal and the status topic."""

import hashlib
from datetime import date
from pathlib import Path

import orjson
import pytest

from rules.rulebook.contracts import Contracts, load_contracts
from rules.rulebook.loading import load_rulebook
from streams.events.deflating import MAX_PLAIN_BYTES
from streams.events.recorded_terms import record_terms, recorded_contracts
from tests.rules.support import refusal

SAVED = Path(__file__).parents[1] / "formats/v1"
RULEBOOK = load_rulebook()


def read_back(contracts):
    return recorded_contracts(orjson.loads(orjson.dumps(record_terms(contracts))), "journal")


def released_document():
    records = map(orjson.loads, (SAVED / "journal.jsonl").read_bytes().splitlines())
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
    ],
)
def test_a_damaged_record_is_refused_with_its_place(document):
    assert refusal(recorded_contracts, document, "offset 3").startswith("offset 3: ")
