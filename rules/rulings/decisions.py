"""Which function judges each kind of ruling."""

from rules.rulings import close_rulings, strike_rulings
from rules.rulings.hearing import Decision, Hearing, Judge
from rules.rulings.ruling import Kind

_JUDGES: dict[Kind, Judge] = {
    "veto": strike_rulings.veto,
    "add": strike_rulings.add,
    "request": strike_rulings.request,
    "delist": strike_rulings.delist,
    "import": strike_rulings.import_book,
    "price": close_rulings.price,
    "adjust": close_rulings.adjust,
    "revoke": close_rulings.revoke,
}


def decide(hearing: Hearing) -> Decision:
    """Raises RefusedError."""
    return _JUDGES[hearing.ruling.kind](hearing)
