"""CFI codes (ISO 10962): `OC` or `OP`, then exercise style, underlying, delivery and standard."""

import re
from collections.abc import Iterable

from rules.errors import InputError, quoted
from rules.terms import Terms

# X is the standard's letter for what is not known.
UNKNOWN = "XXXS"

# The notices say only that the FTSE 100 option is European. The rest is assumed.
_BUILT_IN = {"ftse100": "EICS", "index": "EICS", "equity": "ASPS"}
_ON_FUTURES = "AFPS"

_ATTRIBUTES = re.compile(r"[AEBX][BSDTCIOFWNMX][PCNEX][SNX]")


def attributes_of(terms: Terms, given: dict[str, str]) -> str:
    """The last four letters."""
    usual = _ON_FUTURES if terms.product.future else _BUILT_IN.get(terms.product_name, UNKNOWN)
    return given.get(terms.product_name, usual)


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
