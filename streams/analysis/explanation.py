"""Why a strike was or was not listed, from one contract's events."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from rules.errors import InputError, unknown
from rules.rulebook.contracts import Contracts
from rules.rulebook.terms import Terms
from rules.rulings.strike_rulings import Add, StrikeRuling, Veto
from rules.values.decimals import plain
from rules.values.series import Series
from streams.analysis.provenance import (
    adjustment_words,
    cited,
    listing_story,
    ruling_words,
    withdrawal_words,
)
from streams.analysis.series_history import SeriesHistory, grounds_in, why_of
from streams.analysis.why_not_listed import (
    EffectiveDay,
    NotListed,
    applied_schedule,
    why_not_listed,
)
from streams.events.applied_rulings import standing_of
from streams.events.book_fold import RESTORED, BookFold
from streams.events.series import (
    Event,
    ExpiryMoved,
    ListingMoved,
    RulingApplied,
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


def of_one_contract(events: Iterable[Event]) -> list[Event]:
    own: list[Event] = []
    for event in events:
        if own and event.contract != own[0].contract:
            both = f"{own[0].contract} and {event.contract}"
            raise InputError(f"there are several contracts, such as {both}; give --contract")
        own.append(event)
    if not own:
        raise InputError("no session has closed, so there is nothing to explain")
    return own


def explain_strikes(
    events: Sequence[Event],
    contracts: Contracts,
    strikes: Sequence[Decimal],
    expiries: Sequence[str],
    day: date | None,
    say: Callable[[str], None],
) -> list[Explanation]:
    """By default of each open expiry, on its latest day. The events are one contract's."""
    if (terms := contracts.get(events[0].contract)) is None:
        problem = unknown("contract", events[0].contract, contracts)
        raise InputError(f"{problem} (--contract with --product, or --contracts, defines it)")
    if day and not terms.calendar.is_business_day(terms.calendar.require_covered(day, "--date")):
        closed, day = day, terms.calendar.after(day)
        say(f"{closed} is not a business day, so this is about {day}")
    explainer = Explainer(terms, events)
    latest = day or explainer.latest_day
    if latest is None:
        raise InputError("no session has closed yet, so give --date")
    months = expiries or explainer.open_expiries(latest)
    if not months:
        raise InputError(f"no policy is in force on {latest}, so no expiry is open")
    return [
        explainer.explain(month, strike, day or min(latest, explainer.last_trading_day(month)))
        for month in months
        for strike in strikes
    ]


class Explainer:
    """`events` are all of one contract's, and there is at least one."""

    def __init__(self, terms: Terms, events: Sequence[Event]) -> None:
        self._terms = terms
        self._events = events
        self._contract = events[0].contract
        self._closes = {e.effective_date: e for e in events if isinstance(e, SessionClosed)}
        self._history = SeriesHistory(events)
        self._revoked = {ruling.revokes for ruling in self._history.rulings.values()} - {None}
        self._days: dict[date, EffectiveDay] = {}

    @property
    def latest_day(self) -> date | None:
        """The last effective date for which anything was listed, or could have been."""
        days = chain(self._closes, *self._history.first_days.values())
        return max(filter(None, days), default=None)

    def last_trading_day(self, expiry: str) -> date:
        return self._history.last_trading_days.get(expiry) or self._terms.last_trading_day(expiry)

    def open_expiries(self, when: date) -> list[str]:
        day = self._day(when)
        schedule = applied_schedule(self._terms, day)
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
        own = (event for event in self._history.adjustments if event.series_id == series.id)
        adjustments = [adjustment_words(event) for event in own if event.effective_date <= when]
        return [*listing_story(self._history.grounds_of(series)), *adjustments]

    def _ended(self, expiry: str, strike: Decimal, last_day: date) -> NotListed:
        was = "was" if self._listed(expiry, strike, last_day) else "was not"
        sentence = f"The expiry's last trading day was {last_day}, when the strike {was} listed."
        return NotListed("ended", [sentence])

    def _setbacks(self, expiry: str, strike: Decimal, until: date) -> dict[date, NotListed]:
        """The days on which a ruling, or a closure, kept or took the strike out."""
        found: dict[date, NotListed] = {}
        story, named = list[str](), (expiry, strike)
        for event in self._events:
            day = getattr(event, "effective_date", None)
            if day is None or day > until:
                continue
            is_named = isinstance(event, SeriesEvent) and (event.expiry, event.strike) == named
            if is_named and isinstance(event, SeriesListed):
                found.pop(day, None)
                story = [] if event.reason == RESTORED else listing_story(grounds_in(event))
            elif is_named and isinstance(event, SeriesWithdrawn):
                found |= self._withdrawn(event, story)
            elif isinstance(event, RulingApplied) and event.decision == "refuse":
                if event.expiry == expiry and strike in event.strikes:
                    first = (
                        f"A request for it was refused on {day}, in {ruling_words(why_of(event))}."
                    )
                    found.setdefault(day, NotListed("refused", [first]))
            elif event is self._closes.get(day) and (vetoed := self._vetoed(day, expiry, strike)):
                found[day] = vetoed
        for event in self._history.adjustments:
            if (event.expiry, event.previous_strike) == named and event.effective_date <= until:
                sentence = f"Series {event.series_id} had it. {adjustment_words(event)}"
                found[event.effective_date] = NotListed("adjusted", [sentence])
        return found

    def _withdrawn(self, event: SeriesWithdrawn, story: list[str]) -> dict[date, NotListed]:
        """After a correction, what counts is how the close now stands."""
        day = event.effective_date
        if event.reason == "correction":
            story = why_not_listed(
                self._terms, self._day(day), event.expiry, event.strike
            ).sentences
        elif event.why.get("ruling_id") in self._revoked:
            return {}
        afresh = [_AFRESH] if event.reason == "veto" else []
        return {day: NotListed("withdrawn", [withdrawal_words(event), *story, *afresh])}

    def _vetoed(self, day: date, expiry: str, strike: Decimal) -> NotListed | None:
        closed = self._closes[day]
        for vetoed in closed.vetoed:
            stands = vetoed.ruling_id not in self._revoked  # a closure leaves an older close
            if stands and (vetoed.expiry, vetoed.strike) == (expiry, strike):
                veto = self._history.rulings[vetoed.ruling_id]
                first = (
                    f"The close of {closed.session_date} would have listed it for "
                    f"{closed.effective_date}, but it was vetoed{cited(veto.rule)} in "
                    f"{ruling_words(why_of(veto))}."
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
        for answer in self._history.rulings.values():
            if answer.effective_date != when or answer.ruling_id in self._revoked:
                continue
            ruling = standing_of(answer).ruling
            names_it = isinstance(ruling, Veto) or (isinstance(ruling, Add) and ruling.strikes)
            if names_it and isinstance(ruling, StrikeRuling) and ruling.covers(expiry, strike):
                verb = "vetoed" if isinstance(ruling, Veto) else "added"
                yield f"It is to be {verb} for that day, by {ruling_words(ruling.why)}."

    def _later(self, expiry: str, strike: Decimal, when: date) -> list[str]:
        for day in self._history.first_days.get((expiry, strike), ()):
            for series in self._listed(expiry, strike, day) if day and day > when else ():
                grounds = series.rule or series.reason.replace("import", "imported")
                return [f"It was listed later, on {day} ({grounds})."]
        return []
