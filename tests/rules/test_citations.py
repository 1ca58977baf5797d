from datetime import date

import pytest

from tests.rules.support import terms_of

KINDS = ("breach_high", "breach_low", "add", "veto", "request")
INDEX = ["Lo.3.4(a)", "Lo.3.4(b)", "Lo.3.6", "Lo.3.5"]


def cited(terms, day):
    return [terms.cite(kind, date.fromisoformat(day)) for kind in KINDS]


@pytest.mark.parametrize(
    ("product", "day", "paragraphs"),
    [
        ("ftse100", "2010-03-05", [*INDEX, None]),
        ("ftse100", "2010-03-08", [*INDEX, "3260 §3"]),
        ("ftse100-weekly", "2020-01-06", [*INDEX, "3260 §3"]),
        ("index", "2020-01-06", [*INDEX, None]),
        ("equity", "2020-01-06", [None, None, None, "Lo.3.5", None]),
        ("cocoa", "2020-01-06", [None, None, None, "Lo.3.5", None]),
        ("bond", "2020-01-06", [None, None, None, "Lo.3.3(b)", None]),
        ("stir-midcurve", "2020-01-06", [None, None, None, "Lo.3.3(b)", None]),
        ("swapnote-10y", "2020-01-06", [None, None, None, "Lo.3.3(b)", None]),
        ("sse-etf", "2020-01-06", [None] * 5),
    ],
)
def test_a_citation_covers_its_own_product_on_its_own_date(product, day, paragraphs):
    assert cited(terms_of(product), day) == paragraphs


def test_a_london_product_that_takes_up_the_breach_rule_cites_it():
    terms = terms_of("equity", "products.equity.policies.2007.breach = true")
    assert cited(terms, "2020-01-06") == [*INDEX, None]


def test_a_policy_can_replace_a_citation_or_say_that_none_applies():
    terms = terms_of("index", 'products.index.policies.2007.cites = { add = "N 1", veto = "" }')
    assert cited(terms, "2020-01-06")[2:4] == ["N 1", None]


def test_a_kind_that_no_paragraph_covers_cites_none():
    terms, day = terms_of("ftse100"), date(2020, 1, 6)
    assert {terms.cite(kind, day) for kind in ("price", "import", "revoke", "document")} == {None}
