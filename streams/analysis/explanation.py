"""Why a strike was or was not listed, from one contract's events."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import structs

from rules.rulebook.terms import Terms
from rules.values.decimals import plain
from rules.values.series import Series
from streams.analysis.provenance import (
    adjustment_words,
    cited,
    grounds_of,
    listing_story,
    ruling_words,
    withdrawal_words,
)
from streams.analysis.why_not_listed import EffectiveDay, NotListed, schedule_of, why_not_listed
from streams.events.book_fold import BookFold, imported_series
from streams.events.ledger import instruction_of
from streams.events.series import (
    Event,
    ExpiryMoved,
    ListingMoved,
    RulingApplied,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)

_AFRESH = "A veto holds for one day: the next close judges afresh."


class Explanation(NamedTuple):
    """`cause` is the listing's reason or what kept it out. The first sentence is the verdict."""

    contract: str
    expiry: str
    strike: Decimal
    date: date
    listed: bool
    cause: str
    sentences: list[str]

    def __str__(self) -> str:
        return "\n  ".join(self.sentences)


class _Entry(NamedTuple):
    """A series coming into the book."""

    series_id: str
    expiry: str
    strike: Decimal
    day: date | None
    event: SeriesListed | RulingApplied


class Explainer:
    """`events` are all of one contract's, and there is at least one."""

    def __init__(self, terms: Terms, events: Sequence[Event]) -> None:
        self._terms = terms
        self._events = events
        self._contract = events[0].contract
        self._closes = {e.effective_date: e for e in events if isinstance(e, SessionClosed)}
        self._rulings = {e.ruling_id: e for e in events if isinstance(e, RulingApplied)}
        self._entries: list[_Entry] = []
        self._last_trading_days: dict[str, date] = {}
        self._days: dict[date, EffectiveDay] = {}
        for event in events:
            self._note(event)

    @property
    def latest_day(self) -> date | None:
        """The last effective date for which anything was listed, or could have been."""
        days = (*self._closes, *(entry.day for entry in self._entries))
        return max(filter(None, days), default=None)

    def last_trading_day(self, expiry: str) -> date:
        return self._last_trading_days.get(expiry) or self._terms.last_trading_day(expiry)

    def open_expiries(self, when: date) -> list[str]:
        day = self._day(when)
        schedule = schedule_of(self._terms, day)
        return sorted({*day.book, *(schedule.open_expiries if schedule else ())})

    def explain(self, expiry: str, strike: Decimal, when: date) -> Explanation:
        name, last_day = f"{self._contract} {expiry} {plain(strike)}", self.last_trading_day(expiry)
        listed, setbacks = self._listed(expiry, strike, when), self._setbacks(expiry, strike, when)
        if listed:
            series, *others = listed
            since = f" from {series.listed_on}" if series.listed_on else ""
            verdict = f"{name} is listed{since} to its last trading day, {last_day}."
            cause, sentences = series.reason, self._story(series, when)
            for other in others:
                sentences += [f"Series {other.id} has that strike too.", *self._story(other, when)]
        else:
            verdict = f"{name} is not listed on {when}."
            if when > last_day:
                cause, sentences = self._ended(expiry, strike, last_day)
            elif when in setbacks and setbacks[when].cause != "refused":
                cause, sentences = setbacks.pop(when)
            else:
                cause, sentences = why_not_listed(self._terms, self._day(when), expiry, strike)
            if cause == "no_close":
                sentences = [*sentences, *self._span(), *self._waiting(expiry, strike, when)]
        earlier = [setback.sentences[0] for _, setback in sorted(setbacks.items())]
        if earlier and listed and listed[0].version:
            earlier.insert(0, "The rest is about the standard series of that strike.")
        later = [] if listed else self._later(expiry, strike, when)
        sentences = [verdict, *sentences, *earlier, *self._moves(expiry, listed), *later]
        return Explanation(self._contract, expiry, strike, when, bool(listed), cause, sentences)

    def _note(self, event: Event) -> None:
        if isinstance(event, SeriesListed):
            self._enter(event)
        elif isinstance(event, ExpiryMoved):
            self._last_trading_days[event.expiry] = event.last_trading_day
        elif isinstance(event, RulingApplied):
            for one in imported_series(event, event.series or {}):
                self._entries.append(_Entry(one.id, one.expiry, one.strike, one.listed_on, event))
                self._last_trading_days[one.expiry] = one.last_trading_day
        elif isinstance(event, SessionClosed):
            for new in event.restated:
                own = (
                    e.event for e in reversed(self._entries) if e[1:3] == (new.expiry, new.strike)
                )
                if isinstance(first := next(own, None), SeriesListed):
                    self._enter(
                        structs.replace(first, reason=new.reason, rule=new.rule, why=new.why)
                    )

    def _enter(self, event: SeriesListed) -> None:
        entry = _Entry(event.series_id, event.expiry, event.strike, event.effective_date, event)
        self._entries.append(entry)
        self._last_trading_days[event.expiry] = event.last_trading_day

    def _day(self, when: date) -> EffectiveDay:
        if when not in self._days:
            fold = BookFold(self._contract, when)
            for event in self._events:
                fold.apply(event)
            book = fold.book
            book.end_before(when)
            opened = {
                series.expiry
                for series in book.series()
                if series.listed_on == when and series.reason == "new_expiry"
            }
            self._days[when] = EffectiveDay(when, self._closes.get(when), book, opened)
        return self._days[when]

    def _listed(self, expiry: str, strike: Decimal, when: date) -> list[Series]:
        return [series for series in self._day(when).book.series(expiry) if series.strike == strike]

    def _story(self, series: Series, when: date) -> list[str]:
        own = [e for e in self._entries if e.series_id == series.id and (e.day or when) <= when]
        adjustments = [
            adjustment_words(event)
            for event in self._events
            if isinstance(event, SeriesAdjusted)
            and event.series_id == series.id
            and event.effective_date <= when
        ]
        return [*listing_story(own[-1].event), *adjustments]

    def _ended(self, expiry: str, strike: Decimal, last_day: date) -> NotListed:
        was = "was" if self._listed(expiry, strike, last_day) else "was not"
        sentence = f"The expiry's last trading day was {last_day}, when the strike {was} listed."
        return NotListed("ended", [sentence])

    def _setbacks(self, expiry: str, strike: Decimal, until: date) -> dict[date, NotListed]:
        """The days on which a ruling, or a closure, kept or took the strike out."""
        found: dict[date, NotListed] = {}
        story: list[str] = []
        for event in self._events:
            day = getattr(event, "effective_date", None)
            if day is None or day > until:
                continue
            if isinstance(event, SeriesAdjusted):
                if (event.expiry, event.previous_strike) == (expiry, strike):
                    sentence = f"Series {event.series_id} had it. {adjustment_words(event)}"
                    found[day] = NotListed("adjusted", [sentence])
            elif isinstance(event, SeriesEvent) and (event.expiry, event.strike) == (
                expiry,
                strike,
            ):
                if isinstance(event, SeriesWithdrawn):
                    afresh = [_AFRESH] if event.reason == "veto" else []
                    found[day] = NotListed("withdrawn", [withdrawal_words(event), *story, *afresh])
                elif isinstance(event, SeriesListed):
                    story = listing_story(event)
            elif isinstance(event, RulingApplied) and event.decision == "refuse":
                if instruction_of(event).covers(expiry, strike):
                    ruling = ruling_words(grounds_of(event))
                    first = f"A request for it was refused on {day}, in {ruling}."
                    found.setdefault(day, NotListed("refused", [first]))
            elif event is self._closes.get(day) and (vetoed := self._vetoed(day, expiry, strike)):
                found[day] = vetoed
        return found

    def _vetoed(self, day: date, expiry: str, strike: Decimal) -> NotListed | None:
        closed = self._closes[day]
        for vetoed in closed.vetoed:
            if (vetoed.expiry, vetoed.strike) == (expiry, strike):
                veto = self._rulings[vetoed.ruling_id]
                first = (
                    f"The close of {closed.session_date} would have listed it for "
                    f"{closed.effective_date}, but it was vetoed{cited(veto.rule)} in "
                    f"{ruling_words(grounds_of(veto))}."
                )
                return NotListed("vetoed", [first, _AFRESH])
        return None

    def _moves(self, expiry: str, listed: list[Series]) -> Iterator[str]:
        days = {series.listed_on for series in listed}
        for event in self._events:
            if isinstance(event, ListingMoved) and event.effective_date in days:
                yield (
                    f"{event.previous_effective_date} was declared closed, so what was announced "
                    f"for it took effect on {event.effective_date}."
                )
            elif isinstance(event, ExpiryMoved) and event.expiry == expiry:
                yield (
                    f"{event.previous_last_trading_day} was declared closed, so the last trading "
                    f"day moved to {event.last_trading_day}."
                )

    def _span(self) -> list[str]:
        sessions = [closed.session_date for closed in self._closes.values()]
        if not sessions:
            return ["No session has closed yet."]
        return [f"Their first close is of {sessions[0]}, and their last of {sessions[-1]}."]

    def _waiting(self, expiry: str, strike: Decimal, when: date) -> Iterator[str]:
        """Vetoes and adds for a day whose close is still to come."""
        revoked = {ruling.revokes for ruling in self._rulings.values()}
        for ruling in self._rulings.values():
            names_it = ruling.kind == "veto" or (ruling.kind == "add" and ruling.strikes)
            is_due = ruling.effective_date == when and ruling.ruling_id not in revoked
            if names_it and is_due and instruction_of(ruling).covers(expiry, strike):
                verb = "vetoed" if ruling.kind == "veto" else "added"
                yield f"It is to be {verb} for that day, by {ruling_words(grounds_of(ruling))}."

    def _later(self, expiry: str, strike: Decimal, when: date) -> list[str]:
        for entry in self._entries:
            day = entry.day
            if entry[1:3] == (expiry, strike) and day and day > when:
                for series in self._listed(expiry, strike, day):
                    grounds = series.rule or series.reason.replace("import", "imported")
                    return [f"It was listed later, on {day} ({grounds})."]
        return []
