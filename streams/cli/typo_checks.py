"""Stops a ruling that looks like a typing slip, since what it lists is hard to take back."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from statistics import median_low

from rules.decimals import plain
from rules.errors import InputError
from rules.months import months_between
from rules.rulings import Ruling
from rules.selection import MAX_LIFETIME_MONTHS
from streams.cli.options import option
from streams.events.ledger import Event, Ledger
from streams.files.books import BookRow
from streams.listing.closing import prices_of

# A misplaced point or a doubled digit is about ten times out.
_FAR = 5
# After a crash, old strikes can be far from the rest.
_FAR_IN_BOOK = 50
_MEND = "if that is meant, add --force"

force_option = option("--force", is_flag=True, help="Send it even if it looks like a slip.")


def check_ruling(ruling: Ruling, published: Iterable[Event]) -> None:
    """A price, or a strike to list, should be near the accepted prices or the doubted ones."""
    ledger = Ledger(ruling.contract)
    for event in published:
        if event["type"] == "session.closed":
            ledger.apply(event)
    recent = {known.price for known in ledger.references.values()}
    recent.update(prices_of(ledger.last_close).references.values() if ledger.last_close else ())
    is_listing = ruling.kind == "add" or ruling.decision == "grant"
    given = [("--strike", strike) for strike in ruling.strikes if is_listing]
    given += [("--price", ruling.price)] if ruling.price else []
    for flag, number in given:
        if recent and all(_is_far(number, price, _FAR) for price in recent):
            nearest = min(recent, key=lambda price: abs(price - number))
            raise InputError(
                f"{flag} {plain(number)} is far from the last reference, {plain(nearest)}; {_MEND}"
            )


def check_book(file: str, rows: Sequence[BookRow], today: date) -> None:
    """`rows` are one contract's."""
    usual = median_low(row.strike for row in rows)
    for row in rows:
        place = f"{file} line {row.line}"
        if months_between(str(today), row.expiry) > MAX_LIFETIME_MONTHS:
            raise InputError(f"{place}: expiry {row.expiry} is over ten years away; {_MEND}")
        if _is_far(row.strike, usual, _FAR_IN_BOOK):
            raise InputError(
                f"{place}: strike {plain(row.strike)} is far from others, such as {plain(usual)}; "
                f"{_MEND}"
            )


def _is_far(one: Decimal, other: Decimal, factor: int) -> bool:
    return max(one, other) > factor * min(one, other)
