"""The close: which series to list on the next business day."""

from bisect import insort
from collections.abc import Mapping, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

from rules.book import Book, holds, second_highest, second_lowest
from rules.decimals import plain, plain_or_none
from rules.rulings import Instruction
from rules.terms import OpenExpiry, Schedule


class NewSeries(NamedTuple):
    """`rule` cites the paragraph, and `why` holds the figures that it was applied to."""

    expiry: str
    strike: Decimal
    reason: str
    rule: str
    why: dict[str, Any]


class Listing(NamedTuple):
    listed: list[NewSeries]
    vetoed: list[tuple[NewSeries, Instruction]]


class TooManyStrikesError(Exception):
    """The prices alone would pass the product's limit for a close, so one is surely wrong."""


def close(
    schedule: Schedule,
    book: Book,
    expiries: Sequence[OpenExpiry],
    references: Mapping[str, Decimal],
    high: Decimal | None,
    low: Decimal | None,
    adds: Sequence[Instruction] = (),
    vetoes: Sequence[Instruction] = (),
) -> Listing:
    """Open expiries, top up, extend, apply rulings. The book is left as it is."""
    policy = schedule.policy
    planned: list[NewSeries] = []
    drafts = [_Draft(schedule, expiry, book.strikes(expiry.month), planned) for expiry in expiries]
    for expiry, draft in zip(expiries, drafts, strict=True):
        reference = references.get(expiry.month)
        is_new = expiry.month not in book
        if is_new and reference:
            draft.list_ladder(reference, "new_expiry", policy.cite)
        if not is_new and reference and policy.top_up:
            draft.list_ladder(reference, "ladder", policy.top_up_cite or policy.cite)
        if not is_new and high and low and policy.breach:
            draft.clear_breaches(high, low)
    for add in adds:
        for draft in drafts:
            draft.list_at_discretion(add)
    return _after_vetoes(planned, vetoes)


def _after_vetoes(planned: list[NewSeries], vetoes: Sequence[Instruction]) -> Listing:
    """Vetoes come last, so that what they remove is not replaced by a strike further out."""
    planned.sort(key=attrgetter("expiry", "strike"))
    if not vetoes:
        return Listing(planned, [])
    listing = Listing([], [])
    for series in planned:
        veto = next((veto for veto in vetoes if veto.covers(series.expiry, series.strike)), None)
        if veto:
            listing.vetoed.append((series, veto))
        else:
            listing.listed.append(series)
    return listing


class _Draft:
    """One expiry's strikes as they would stand tomorrow."""

    def __init__(
        self,
        schedule: Schedule,
        expiry: OpenExpiry,
        listed: Sequence[Decimal],
        planned: list[NewSeries],
    ) -> None:
        self._schedule = schedule
        self._expiry = expiry
        self._grid = expiry.shape.outermost
        self._strikes = list(listed)
        self._planned = planned

    def list_ladder(self, reference: Decimal, reason: str, rule: str) -> None:
        ladder = self._expiry.shape.around(reference)
        listed = set(self._strikes)
        if missing := [rung for rung in ladder.rungs if rung.strike not in listed]:
            why = {
                "policy": self._schedule.policy_name,
                "lifetime": self._expiry.lifetime,
                "reference": plain(reference),
                "atm": plain_or_none(ladder.atm),
            }
            for strike, step, scale in missing:
                self._list(strike, reason, rule, {**why, "step": step, "scale": scale})

    def clear_breaches(self, high: Decimal, low: Decimal) -> None:
        while high > (threshold := second_highest(self._strikes)):
            strike = self._grid.above(self._strikes[-1])
            self._list(strike, "breach_high", "Lo.3.4(a)", self._breach(high, threshold))
        while low < (threshold := second_lowest(self._strikes)):
            if (lower := self._grid.below(self._strikes[0])) is None:
                break
            self._list(lower, "breach_low", "Lo.3.4(b)", self._breach(low, threshold))

    def list_at_discretion(self, add: Instruction) -> None:
        if add.expiry not in (None, self._expiry.month):
            return
        for strike in add.strikes:
            if not holds(self._strikes, strike):
                self._list(strike, "discretion", "Lo.3.6", add.why)
        if not self._strikes:
            return
        for _ in range(add.above):
            self._list(self._grid.above(self._strikes[-1]), "discretion", "Lo.3.6", add.why)
        for _ in range(add.below):
            if lower := self._grid.below(self._strikes[0]):
                self._list(lower, "discretion", "Lo.3.6", add.why)

    def _breach(self, extreme: Decimal, threshold: Decimal) -> dict[str, Any]:
        return {
            "policy": self._schedule.policy_name,
            "extreme": plain(extreme),
            "threshold": plain(threshold),
            "scale": self._grid.name,
        }

    def _list(self, strike: Decimal, reason: str, rule: str, why: dict[str, Any]) -> None:
        limit = self._schedule.terms.guards.max_strikes_per_close
        # Adds are bounded as they are heard. Counted here, they could hold every close for good.
        if reason != "discretion" and len(self._planned) >= limit:
            raise TooManyStrikesError(f"it would list more than {limit:,} strikes in one close")
        insort(self._strikes, strike)
        self._planned.append(NewSeries(self._expiry.month, strike, reason, rule, why))
