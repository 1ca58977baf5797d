"""CFI codes (ISO 10962): `OC` or `OP`, then exercise style, underlying, delivery and standard."""

import re
from collections.abc import Iterable
from functools import cache

from rules.errors import InputError, quoted
from rules.rulebook.loading import load_rulebook
from rules.rulebook.terms import Terms

# X is the standard's letter for what is not known.
UNKNOWN = "XXXS"
NON_STANDARD = "N"

_ON_FUTURES = "AFPS"
_ATTRIBUTES = re.compile(r"[AEBX][BSDTCIOFWNMX][PCNEX][SNX]")


def attributes_of(terms: Terms, given: dict[str, str]) -> str:
    """The last four letters, for a standard series."""
    name, product = terms.product_name, terms.product
    stated = given.get(name) or product.cfi or _built_in().get(name)
    return stated or (_ON_FUTURES if product.future else UNKNOWN)


def parse_attributes(pairs: Iterable[str]) -> dict[str, str]:
    """Read settings such as `equity=ESPS`."""
    given = {}
    for pair in pairs:
        product, _, letters = pair.rpartition("=")
        if not product or not _ATTRIBUTES.fullmatch(letters):
            raise InputError(
                f"--cfi {quoted(pair)} is not a product and the last four letters of an option's "
                "CFI code, such as equity=ESPS"
            )
        given[product] = letters
    return given


@cache
def _built_in() -> dict[str, str | None]:
    """The terms that the first release recorded have no letters of their own."""
    return {name: product.cfi for name, product in load_rulebook().products.items()}
