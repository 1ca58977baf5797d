"""Whether a ruling looks like a typing mistake. What it lists is hard to take back.

Each check returns a sentence, or None. `prices` are the contract's latest, accepted or doubted.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from statistics import median_low

from rules.rulebook.selection import MAX_LIFETIME_MONTHS
from rules.rulings.ruling import Ruling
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


def doubt_about_figures(ruling: Ruling, prices: Collection[Decimal]) -> str | None:
    for name in ("price", "high", "low"):
        if (given := getattr(ruling, name)) and (near := _far_from(given, prices, _FAR_PRICE)):
            return f"--{name} {plain(given)} is far from the last reference, {plain(near)}"
    if ruling.dividend and prices and 2 * ruling.dividend > max(prices):
        reference = plain(max(prices))
        return f"--dividend {plain(ruling.dividend)} is over half the last reference, {reference}"
    return None


def doubt_about_listing(
    ruling: Ruling, listed: Iterable[Decimal], book: Book, prices: Collection[Decimal]
) -> str | None:
    """`listed` are the strikes that the ruling would list."""
    if not (ruling.kind == "add" or ruling.decision == "grant" or ruling.high or ruling.low):
        return None
    anchors = [*prices, *filter(None, [ruling.price])]
    present = [strike for expiry in book for strike in book.strikes(expiry)]
    ordered = sorted(listed)
    for strike in ordered[-1:] + ordered[:1]:
        if present and min(present) / _BESIDE_BOOK <= strike <= max(present) * _BESIDE_BOOK:
            continue
        if near := _far_from(strike, anchors, _FAR_STRIKE):
            subject = "--strike {} is" if strike in ruling.strikes else "it would list {}, which is"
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
