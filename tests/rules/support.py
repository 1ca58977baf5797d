import tomllib
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest

from rules.errors import InputError
from rules.rulebook.contracts import Contract, Contracts
from rules.rulebook.loading import load_rulebook
from rules.values.decimals import plain

CASES = Path(__file__).parent / "cases"


def read_cases(name):
    return tomllib.loads((CASES / f"{name}.toml").read_text(encoding="utf-8"))


def each_case(name):
    cases = read_cases(name)
    return pytest.mark.parametrize("case", cases.values(), ids=list(cases))


@cache
def terms_of(product, rulebook=None, **keys):
    entry = {"product": product, "underlying": "X", **keys}
    return Contracts(load_rulebook(rulebook), {"X": entry}, "test")["X"]


def terms_in(case):
    return terms_of(**{k: v for k, v in case.items() if k in {*Contract.model_fields, "rulebook"}})


def ladder(terms, day, expiry, price):
    """Spelt as the cases spell it."""
    found = terms.schedule(day).expiry(expiry).shape.around(Decimal(price))
    return " ".join(f"[{plain(s)}]" if s == found.atm else plain(s) for s in found.strikes)


def refusal(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    assert str(caught.value).isprintable()
    return str(caught.value)
