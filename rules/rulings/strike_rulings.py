"""The rulings that name strikes: veto, add, request and delist."""

import datetime as dt
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from rules.errors import InputError
from rules.rulebook.schema import ExpiryName, Positive
from rules.rulebook.terms import OpenExpiry
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Arrival, Ruling
from rules.rulings.typo_checks import Outlook, doubt_about_listing
from rules.tomorrow.draft import Draft, open_expiries
from rules.tomorrow.facts import Revocable, Standing, Step
from rules.tomorrow.past import Past
from rules.values.book import Book
from rules.values.decimals import plain
from rules.values.series import GRANTED, IMPORTED, Series, series_id

MAX_STRIKES_IN_RULING = 200


class StrikeRuling(Ruling):
    """No `expiry` means every expiry."""

    expiry: ExpiryName | None = None
    strikes: tuple[Positive, ...] = Field((), max_length=MAX_STRIKES_IN_RULING)

    def covers(self, expiry: str, strike: Decimal) -> bool:
        return self.expiry in (None, expiry) and (not self.strikes or strike in self.strikes)

    def _expiries(self, hearing: Hearing, day: dt.date) -> list[OpenExpiry]:
        """The open expiries that it is about. Its strikes must be on the grid."""
        schedule, state = hearing.schedule(day), hearing.state
        for strike in sorted(self.strikes):
            if not schedule.allows(strike):
                nearest = (schedule.allowed_below(strike), schedule.allowed_above(strike))
                spelled = " or ".join(plain(near) for near in nearest if near)
                raise RefusedError("off_grid", f"{plain(strike)} is off the grid; try {spelled}")
        expiries = open_expiries(schedule, day, state.book, state.ended)
        if named := [expiry for expiry in expiries if self.expiry in (None, expiry.name)]:
            return named
        names = ", ".join(expiry.name for expiry in expiries) or "none"
        subject = f"{self.expiry} is not" if self.expiry else "no expiry is"
        raise RefusedError("unknown_expiry", f"{subject} open on {day}; open: {names}")

    def _listed_already(self, book: Book, expiries: list[OpenExpiry]) -> list[Decimal]:
        strikes = sorted(self.strikes)
        return [strike for strike in strikes if all(book.has(e.name, strike) for e in expiries)]


class Veto(StrikeRuling):
    STEP, ARRIVES = Step.VETO, Arrival.DURING_EVE
    kind: Literal["veto"]

    def check(self, hearing: Hearing) -> Decision:
        day, book = hearing.days.coming_day(), hearing.state.book
        expiries, notes = self._expiries(hearing, day), []
        for strike in self._listed_already(book, expiries):
            present = filter(None, (book.standard(expiry.name, strike) for expiry in expiries))
            if not any(series.is_new_on(day) for series in present):
                older = "was listed for an earlier day, so only a delist takes it out"
                notes = [f"{plain(strike)} {older}"]
        # Ahead of its close the veto can still matter, as after a delist or an adjustment.
        if notes and hearing.state.has_listed_for(day):
            raise RefusedError("too_late", notes[0])
        for earlier in _vetoes_on(hearing, day):
            if (earlier.expiry, set(earlier.strikes)) == (self.expiry, set(self.strikes)):
                raise RefusedError("duplicate", f"ruling {earlier.id} vetoes this already")
        return Decision(hearing.standing(self, day, self.kind), notes=notes)

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        """What the exchange's own book has is trading already, so an import keeps it."""
        facts = draft.facts
        assert facts.session is not None
        new = (series for series in draft.book.series(self.expiry) if series.is_new_on(facts.day))
        covered = [series for series in new if self.covers(series.expiry, series.strike)]
        since = facts.session.fell_at
        imports = [s for s in facts.rulings if s.ruling.REASON == IMPORTED and s.seq > since]
        draft.vetoed += [(s, self.id) for s in draft.remove_unless_named(covered, imports)]


class _ListsStrikes(StrikeRuling):
    def named_in(self, book: Book, past: Past, standing: Standing[Any]) -> set[str]:
        suffix = past.id_suffix(standing.day or dt.date.max)
        expiries = [expiry for expiry in book if self.expiry in (None, expiry)]
        return {series_id(book.contract, e, k, suffix) for e in expiries for k in self.strikes}

    def doubt(self, outlook: Outlook) -> str | None:
        return doubt_about_listing(outlook, self.strikes)

    def _require_listable(self, hearing: Hearing, expiries: list[OpenExpiry], day: dt.date) -> None:
        hearing.require_not_suspended(day)
        for strike in self._listed_already(hearing.state.book, expiries):
            raise RefusedError("duplicate", f"{plain(strike)} is already listed")
        for veto in _vetoes_on(hearing, day):
            for strike in sorted(self.strikes):
                if all(veto.covers(expiry.name, strike) for expiry in expiries):
                    detail = f"ruling {veto.id} vetoes {plain(strike)} on {day}"
                    raise RefusedError("vetoed", detail)


class Add(_ListsStrikes):
    STEP, ARRIVES, WAITS, REASON = Step.ADD, Arrival.DURING_EVE, True, "discretion"
    kind: Literal["add"]
    above: int = Field(0, ge=0, le=MAX_STRIKES_IN_RULING)
    below: int = Field(0, ge=0, le=MAX_STRIKES_IN_RULING)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not (self.strikes or self.above or self.below):
            raise InputError("an add needs strikes, or a count above or below")
        return self

    def check(self, hearing: Hearing) -> Decision:
        state, day = hearing.state, hearing.days.coming_day()
        self._require_listable(hearing, self._expiries(hearing, day), day)
        waiting = [s.ruling for s in hearing.earlier(Add) if s.day == day and not state.is_spent(s)]
        for earlier in waiting:
            shared = sorted(set(earlier.strikes) & set(self.strikes))
            if shared and earlier.expiry in (None, self.expiry):
                detail = f"ruling {earlier.id} adds {plain(shared[0])} already"
                raise RefusedError("duplicate", detail)
        count = len(open_expiries(hearing.schedule(day), day, state.book, state.ended))
        limit = hearing.terms.guards.max_strikes_per_close
        if sum(add.most_strikes(count) for add in [*waiting, self]) > limit:
            detail = f"the adds for {day} could list more than {limit:,} strikes"
            raise RefusedError("too_many", detail)
        is_held = day == state.effective_date and not state.has_listed_for(day)
        notes = ["it waits for a close that lists"] if is_held else []
        return Decision(hearing.standing(self, day, self.kind), notes=notes)

    def most_strikes(self, expiries: int) -> int:
        """How many it lists if none is listed already."""
        return (len(set(self.strikes)) + self.above + self.below) * (1 if self.expiry else expiries)

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        assert draft.facts.session is not None
        for expiry in draft.open_expiries(draft.facts.session.schedule):
            if self.expiry not in (None, expiry.name):
                continue
            draft.list_for(standing, expiry.name, self.strikes)
            if listed := draft.book.strikes(expiry.name):
                grid, further = expiry.shape.outermost, [listed[0], listed[-1]]
                for _ in range(self.above):
                    further.append(grid.above(further[-1]))
                for _ in range(self.below):
                    further.insert(0, grid.below(further[0]) or further[0])
                draft.list_for(standing, expiry.name, further)


class Request(_ListsStrikes):
    STEP, ARRIVES, REASON = Step.AT_ONCE, Arrival.DURING_DAY, GRANTED
    REVOCABLE = Revocable.ALWAYS
    kind: Literal["request"]
    decision: Literal["grant", "refuse"] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not (self.expiry and self.strikes and self.decision):
            raise InputError("a request needs an expiry, a strike, and a decision: grant or refuse")
        return self

    @property
    def stands(self) -> bool:
        return self.decision == "grant"

    def check(self, hearing: Hearing) -> Decision:
        day = hearing.days.at_once(self.kind)
        if self.stands:
            (expiry,) = self._expiries(hearing, day)
            if expiry.name not in hearing.state.book:
                detail = f"expiry {expiry.name} has not been listed yet"
                raise RefusedError("unknown_expiry", detail)
            self._require_listable(hearing, [expiry], day)
        return Decision(hearing.standing(self, day, self.kind))

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        """One that came during a session is trading, even if the rest of its expiry has gone."""
        assert self.expiry is not None
        if self.expiry in draft.book or (standing.in_session and not draft.has_ended(self.expiry)):
            draft.list_for(standing, self.expiry, self.strikes)

    def doubt(self, outlook: Outlook) -> str | None:
        return super().doubt(outlook) if self.stands else None


class Delist(StrikeRuling):
    STEP, ARRIVES = Step.AT_ONCE, Arrival.BEFORE_OPEN
    kind: Literal["delist"]
    series_version: int | None = Field(None, ge=1, le=1000)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not (self.expiry or self.strikes):
            raise InputError("a delist needs an expiry, or strikes")
        return self

    def check(self, hearing: Hearing) -> Decision:
        book = hearing.state.book
        if self.expiry and self.expiry not in book:
            detail = f"{self.expiry} is not in the book; it has: {', '.join(book) or 'nothing'}"
            raise RefusedError("unknown_expiry", detail)
        day, found = hearing.days.at_once(self.kind), self._found_in(book)
        for strike in sorted(set(self.strikes) - {series.strike for series in found}):
            raise RefusedError("not_listed", f"{plain(strike)} is not listed")
        if not found:
            raise RefusedError("not_listed", f"{self.expiry} has no series of that version")
        ids = tuple(series.id for series in found if self.strikes)
        return Decision(hearing.standing(self, day, self.kind, series_ids=ids))

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        """It takes the series that it found, whatever their strikes have become."""
        book, ids = draft.book, set(standing.series_ids)
        named = [s for s in book.series() if s.id in ids] if self.strikes else self._found_in(book)
        for series in named:
            book.remove(series)

    def _found_in(self, book: Book) -> list[Series]:
        """A strike names the standard series, or the adjusted ones where there is no standard."""
        named = [s for s in book.series(self.expiry) if self.covers(s.expiry, s.strike)]
        if self.series_version:
            return [series for series in named if series.version == self.series_version]
        if not self.strikes:
            return named
        return [s for s in named if not (s.version and book.has(s.expiry, s.strike))]


def _vetoes_on(hearing: Hearing, day: dt.date) -> list[Veto]:
    return [standing.ruling for standing in hearing.earlier(Veto) if standing.day == day]
