"""Whether a ruling looks like a typing mistake. What it lists is hard to take back.

Each check returns a sentence, or None.
"""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

from rules.rulebook.selection import MAX_LIFETIME_MONTHS
from rules.values.book import Book
from rules.values.decimals import plain
from rules.values.expiry import Expiry
from rules.values.months import months_between

# A misplaced point or a doubled digit is about ten times out.
_FAR_PRICE = Decimal(5)
# Two digits that are swapped can be much nearer, as with 71000 for 17100.
_FAR_STRIKE = Decimal("2.5")
# A strike this near to the book's ends only extends it, as 1600 does below 2400.
_BESIDE_BOOK = Decimal("1.6")
# After a crash, old strikes can be far from the rest.
_FAR_IN_BOOK = Decimal(50)


class Outlook(NamedTuple):
    """A contract as a ruling finds it. `listed` are the strikes that the ruling would list.

    `prices` are the latest, accepted or doubted, and `next_day` is the next day to open.
    """

    book: Book
    prices: Collection[Decimal]
    listed: Collection[Decimal]
    next_day: date
    is_held: bool


def doubt_about_figures(outlook: Outlook, **figures: Decimal | None) -> str | None:
    for name, given in figures.items():
        if given and (near := _far_from(given, outlook.prices, _FAR_PRICE)):
            return f"--{name} {plain(given)} is far from the last reference, {plain(near)}"
    return None


def doubt_about_dividend(outlook: Outlook, dividend: Decimal | None) -> str | None:
    if dividend and outlook.prices and 2 * dividend > (price := max(outlook.prices)):
        return f"--dividend {plain(dividend)} is over half the last reference, {plain(price)}"
    return None


def doubt_about_listing(
    outlook: Outlook, named: Collection[Decimal], given_price: Decimal | None = None
) -> str | None:
    book, anchors = outlook.book, [*outlook.prices, *filter(None, [given_price])]
    present = [strike for expiry in book for strike in book.strikes(expiry)]
    ordered = sorted([*named, *outlook.listed])
    for strike in ordered[-1:] + ordered[:1]:
        if present and min(present) / _BESIDE_BOOK <= strike <= max(present) * _BESIDE_BOOK:
            continue
        if near := _far_from(strike, anchors, _FAR_STRIKE):
            subject = "--strike {} is" if strike in named else "it would list {}, which is"
            return f"{subject.format(plain(strike))} far from the last reference, {plain(near)}"
    return None


def doubt_about_import(imported: Collection[Decimal], prices: Collection[Decimal]) -> str | None:
    """A book in pounds, for a price in pence, has no strike near the price."""
    if not (imported and prices and all(_far_from(p, imported, _FAR_STRIKE) for p in prices)):
        return None
    strikes = f"{plain(min(imported))} to {plain(max(imported))}"
    return f"its strikes, {strikes}, are far from the last reference, {plain(min(prices))}"


def doubt_about_rows(rows: Sequence[tuple[int, str, Decimal]], today: date) -> str | None:
    """Each row of one contract's book has its line, its expiry and its strike."""
    usual = median_low(strike for _, _, strike in rows)
    for line, expiry, strike in rows:
        if months_between(str(today), Expiry(expiry).month) > MAX_LIFETIME_MONTHS:
            return f"line {line}: expiry {expiry} is over ten years away"
        if _far_from(strike, [usual], _FAR_IN_BOOK):
            return f"line {line}: strike {plain(strike)} is far from others, such as {plain(usual)}"
    return None


def _far_from(number: Decimal, others: Collection[Decimal], factor: Decimal) -> Decimal | None:
    """The nearest of the others, if even that is far."""
    if all(max(number, other) > factor * min(number, other) for other in others):
        return min(others, key=lambda other: abs(other - number), default=None)
    return None
