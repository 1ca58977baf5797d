"""Why a strike was or was not listed, from one contract's events."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rules.decimals import plain
from rules.terms import Terms
from streams.analysis.holdings import Holding, Holdings, effective_date_of, holdings_in
from streams.analysis.provenance import listing_story, ruling_words
from streams.analysis.why_not_listed import EffectiveDay, NotListed, schedule_of, why_absent
from streams.events.ledger import Event, instruction_of


class Explanation(NamedTuple):
    """`cause` is the listing's reason or what kept it out. The first sentence is the verdict."""

    contract: str
    expiry: str
    strike: Decimal
    date: date
    listed: bool
    cause: str
    sentences: list[str]


class Explainer:
    """`events` are all of one contract's, and there is at least one."""

    def __init__(self, terms: Terms, events: Sequence[Event]) -> None:
        self._terms = terms
        self._events = events
        self._contract: str = events[0]["contract"]
        self._closes = {effective_date_of(e): e for e in events if e["type"] == "session.closed"}
        self._rulings = {e["ruling_id"]: e for e in events if e["type"] == "ruling.applied"}
        self._listings = [(held, event) for event in events for held in holdings_in(event)]
        self._days: dict[date, EffectiveDay] = {}

    @property
    def latest_day(self) -> date | None:
        """The last effective date for which anything was listed, or could have been."""
        days = (*self._closes, *(held.listed_on for held, _ in self._listings))
        return max(filter(None, days), default=None)

    def last_trading_day(self, expiry: str) -> date:
        published = (held.last_trading_day for held, _ in self._listings if held.expiry == expiry)
        return next(published, None) or self._terms.last_trading_day(expiry)

    def open_expiries(self, when: date) -> list[str]:
        day = self._day(when)
        schedule = schedule_of(self._terms, day)
        return sorted({*day.book, *(schedule.open_months if schedule else ())})

    def explain(self, expiry: str, strike: Decimal, when: date) -> Explanation:
        name = f"{self._contract} {expiry} {plain(strike)}"
        own = [pair for pair in self._listings if pair[0][:2] == (expiry, strike)]
        so_far = [pair for pair in own if (pair[0].listed_on or when) <= when]
        last_day = self.last_trading_day(expiry)
        is_listed = strike in self._day(when).book.strikes(expiry)
        setbacks = self._setbacks(expiry, strike, when)
        if is_listed:
            held, event = so_far[-1]
            since = f" from {held.listed_on}" if held.listed_on else ""
            verdict = f"{name} is listed{since} to its last trading day, {last_day}."
            cause, sentences = held.reason, listing_story(event)
        else:
            verdict = f"{name} is not listed on {when}."
            if when > last_day:
                cause, sentences = self._ended(expiry, strike, last_day)
            elif when in setbacks and setbacks[when].cause != "refused":
                cause, sentences = setbacks.pop(when)
            else:
                cause, sentences = why_absent(self._terms, self._day(when), expiry, strike)
            if cause == "no_close":
                sentences = [*sentences, *self._span(), *self._waiting(expiry, strike, when)]
        earlier = [setback.sentences[0] for _, setback in sorted(setbacks.items())]
        later = [] if is_listed else self._later(own[len(so_far) :])
        sentences = [verdict, *sentences, *earlier, *later]
        return Explanation(self._contract, expiry, strike, when, is_listed, cause, sentences)

    def _day(self, when: date) -> EffectiveDay:
        if when not in self._days:
            holdings = Holdings(when)
            for event in self._events:
                holdings.apply(event)
            opened = {
                held.expiry
                for held, _ in self._listings
                if held.listed_on == when and held.reason == "new_expiry"
            }
            self._days[when] = EffectiveDay(when, self._closes.get(when), holdings.book(), opened)
        return self._days[when]

    def _ended(self, expiry: str, strike: Decimal, last_day: date) -> NotListed:
        was = "was" if strike in self._day(last_day).book.strikes(expiry) else "was not"
        sentence = f"The expiry's last trading day was {last_day}, when the strike {was} listed."
        return NotListed("ended", [sentence])

    def _setbacks(self, expiry: str, strike: Decimal, until: date) -> dict[date, NotListed]:
        """The days on which a ruling kept the strike out."""
        found, spelled, listing = {}, plain(strike), None
        afresh = "A veto holds for one day: the next close judges afresh."
        for event in self._events:
            day = effective_date_of(event)
            if day is None or day > until:
                continue
            is_it = (event.get("expiry"), event.get("strike")) == (expiry, spelled)
            if is_it and event["type"] == "series.listed":
                listing = event
            elif is_it and event["type"] == "series.withdrawn":
                first = (
                    f"It was announced for {day}, and withdrawn before the open by a veto "
                    f"({event['rule']}), in {ruling_words(event['why'])}."
                )
                story = listing_story(listing) if listing else []
                found[day] = NotListed("withdrawn", [first, *story, afresh])
            elif event.get("decision") == "refuse" and instruction_of(event).covers(expiry, strike):
                first = f"A request for it was refused on {day}, in {ruling_words(event)}."
                found.setdefault(day, NotListed("refused", [first]))
            for vetoed in event.get("vetoed", ()):
                if (vetoed["expiry"], vetoed["strike"]) == (expiry, spelled):
                    veto = self._rulings[vetoed["ruling_id"]]
                    first = (
                        f"The close of {event['session_date']} would have listed it for {day}, "
                        f"but it was vetoed ({veto['rule']}) in {ruling_words(veto)}."
                    )
                    found[day] = NotListed("vetoed", [first, afresh])
        return found

    def _span(self) -> list[str]:
        sessions = [closed["session_date"] for closed in self._closes.values()]
        if not sessions:
            return ["No session has closed yet."]
        return [f"Their first close is of {sessions[0]}, and their last of {sessions[-1]}."]

    def _waiting(self, expiry: str, strike: Decimal, when: date) -> list[str]:
        """Orders for a day whose close is still to come."""
        return [
            f"It is to be {'vetoed' if ruling['kind'] == 'veto' else 'added'} for that day, by "
            f"{ruling_words(ruling)}."
            for ruling in self._rulings.values()
            if ruling["kind"] == "veto" or (ruling["kind"] == "add" and "strikes" in ruling)
            if (order := instruction_of(ruling)).effective_date == when
            and order.covers(expiry, strike)
        ]

    def _later(self, listings: list[tuple[Holding, Event]]) -> list[str]:
        for held, _ in listings:
            day = held.listed_on
            if day and held.strike in self._day(day).book.strikes(held.expiry):
                return [f"It was listed later, on {day} ({held.rule or 'imported'})."]
        return []
