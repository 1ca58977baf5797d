"""The standard series that a session's prices require: ladders and breaches."""

from bisect import bisect_right, insort
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from rules.rulebook.terms import OpenExpiry, Schedule
from rules.strikes.breach import Side, breaches, gaps_between
from rules.values.book import Book
from rules.values.decimals import plain, plain_or_none
from rules.values.series import NewSeries


class TooManyStrikesError(Exception):
    """The prices alone would pass the product's limit for a close, so one is surely wrong."""


def required_series(
    schedule: Schedule,
    book: Book,
    expiries: Sequence[OpenExpiry],
    references: Mapping[str, Decimal],
    high: Decimal | None,
    low: Decimal | None,
    fresh_centre: Decimal | None,
    effective_date: date,
) -> list[NewSeries]:
    """Open expiries, top up and extend. The book is left as it is.

    After an adjustment, each expiry that was in the book gets its ladders around `fresh_centre`.
    """
    policy, day = schedule.policy, effective_date
    planned: list[NewSeries] = []
    for expiry in expiries:
        draft = _ExpiryStrikes(schedule, day, expiry, book.strikes(expiry.name), planned)
        if fresh_centre and expiry.name in book:
            draft.list_ladders(fresh_centre, "adjustment")
        is_new = not draft.strikes
        if reference := references.get(expiry.name):
            draft.list_ladders(reference, "new_expiry" if is_new else "ladder")
        if not is_new and high and low and policy.fill_gaps:
            draft.fill_gaps(high, low)
        if not is_new and high and low and policy.breach:
            draft.clear_breaches(high, low)
    return sorted(planned, key=attrgetter("expiry", "strike"))


class _ExpiryStrikes:
    """One expiry's strikes as they would stand tomorrow."""

    def __init__(
        self,
        schedule: Schedule,
        effective_date: date,
        expiry: OpenExpiry,
        listed: Sequence[Decimal],
        planned: list[NewSeries],
    ) -> None:
        self.strikes = list(listed)
        self._listed = listed
        self._schedule = schedule
        self._effective_date = effective_date
        self._expiry = expiry
        self._grid = expiry.shape.outermost
        self._planned = planned

    def list_ladders(self, reference: Decimal, reason: str) -> None:
        """`top_up` governs the main ladder alone. Each extra one has its own span of time."""
        policy, expiry, is_top_up = self._schedule.policy, self._expiry, reason == "ladder"
        rule = (is_top_up and policy.top_up_cite) or policy.cite
        is_new = reason == "new_expiry"
        ladders = expiry.ladders(reference, self._effective_date, self._listed, is_new)
        for name, ladder in ladders[1:] if is_top_up and not policy.top_up else ladders:
            listed = set(self.strikes)
            if missing := [rung for rung in ladder.rungs if rung.strike not in listed]:
                why: dict[str, Any] = {
                    "policy": self._schedule.policy_name,
                    "lifetime": expiry.lifetime,
                    "reference": plain(reference),
                    "atm": plain_or_none(ladder.atm),
                    **({"ladder": name} if name else {}),
                }
                self._require_room(len(missing))
                self.strikes = sorted(self.strikes + [rung.strike for rung in missing])
                self._planned += [
                    NewSeries(expiry.name, strike, reason, rule, dict(why, step=step, scale=scale))
                    for strike, step, scale in missing
                ]

    def clear_breaches(self, high: Decimal, low: Decimal) -> None:
        if breaches(self.strikes, high, low):
            self._extend("high", high, self.strikes)
            self._extend("low", low, self.strikes)

    def fill_gaps(self, high: Decimal, low: Decimal) -> None:
        """List what a breach would list if the far strikes, the fewer, were not there."""
        for below, above in gaps_between(self._schedule, self.strikes):
            split = bisect_right(self.strikes, below)
            if 2 * split >= len(self.strikes):
                self._extend("high", high, self.strikes[:split], until=above)
            else:
                self._extend("low", low, self.strikes[split:], until=below)

    def _extend(
        self, side: Side, extreme: Decimal, strikes: list[Decimal], until: Decimal | None = None
    ) -> None:
        """List outward from `strikes`, short of `until`, while the extreme breaches them."""
        is_up, reason = side == "high", f"breach_{side}"
        ends = strikes[-2:] if is_up else strikes[:2]
        while found := breaches(ends, extreme if is_up else None, None if is_up else extreme):
            strike = self._grid.above(ends[-1]) if is_up else self._grid.below(ends[0])
            if strike is None or (until and (strike >= until if is_up else strike <= until)):
                return
            why = {
                "policy": self._schedule.policy_name,
                "extreme": plain(extreme),
                "threshold": plain(found[0].threshold),
                "scale": self._grid.name,
            }
            self._require_room(1)
            rule = self._schedule.terms.cite(reason, self._effective_date)
            insort(self.strikes, strike)
            cause = "gap" if until else reason
            self._planned.append(NewSeries(self._expiry.name, strike, cause, rule, why))
            ends = [ends[-1], strike] if is_up else [strike, ends[0]]

    def _require_room(self, count: int) -> None:
        limit = self._schedule.terms.guards.max_strikes_per_close
        if len(self._planned) + count > limit:
            raise TooManyStrikesError(f"it would list more than {limit:,} strikes in one close")
