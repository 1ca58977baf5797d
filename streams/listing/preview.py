"""What a ruling would do. It is worked out on a copy of the ledger, by the worker's own code."""

from datetime import date
from typing import NamedTuple

from rules.prices.references import SPOT, DayPrices
from rules.rulebook.terms import Terms
from rules.rulings.ruling import Ruling
from rules.rulings.signatures import Desk
from rules.tomorrow.book_for import book_for
from rules.tomorrow.facts import Step
from streams.events.ledger import Ledger
from streams.events.saved_ledger import restore_ledger, save_ledger
from streams.events.series import Event, RulingApplied, SeriesEvent
from streams.listing.closing import close, follow_calendar
from streams.listing.rulings import answer


class OpenSession(NamedTuple):
    """A session that has had ticks and has not closed, with its prices so far."""

    day: date
    prices: DayPrices


class Forecast(NamedTuple):
    """The difference that a ruling makes to a close that is still to come, at the latest prices."""

    session: date
    gained: list[SeriesEvent]
    lost: list[SeriesEvent]


class Preview(NamedTuple):
    """`events` are exactly those that a worker would publish now."""

    events: list[Event]
    forecast: Forecast | None

    @property
    def series_events(self) -> list[SeriesEvent]:
        """Those that it would cause, at once or at the close."""
        at_once = [event for event in self.events if isinstance(event, SeriesEvent)]
        return at_once + (self.forecast.gained if self.forecast else [])

    @property
    def strikes_changed(self) -> int:
        imported = (e.imported or 0 for e in self.events if isinstance(e, RulingApplied))
        lost = self.forecast.lost if self.forecast else []
        return len(self.series_events) + len(lost) + sum(imported)


class Previewer:
    """Each ruling is heard after those that were previewed before it."""

    def __init__(self, ledger: Ledger, terms: Terms | None, session: OpenSession | None) -> None:
        self._ledger = _copy(ledger)
        self._terms = terms
        self._session = session
        self._opened = session.day if session else None
        if terms:
            follow_calendar(self._ledger, terms)

    def would_apply(self, ruling: Ruling) -> bool:
        """Unlike `preview`, this leaves no trace, and takes the signatures on trust."""
        events = answer(_copy(self._ledger), self._terms, None, ruling, self._opened)
        return any(isinstance(event, RulingApplied) for event in events)

    def preview(self, ruling: Ruling, desk: Desk | None = None) -> Preview:
        before = _copy(self._ledger)
        events = answer(self._ledger, self._terms, desk, ruling, self._opened)
        applied = events[0] if len(events) == 1 else None
        day = applied.effective_date if isinstance(applied, RulingApplied) else None
        # Of those for a day whose close has run, only an add waits for a later close.
        is_for_a_later_close = day != before.effective_date or ruling.STEP is Step.ADD
        if day and ruling.STEP is not Step.AT_ONCE and is_for_a_later_close:
            return Preview(events, self._forecast(before, day))
        return Preview(events, None)

    def _forecast(self, before: Ledger, effective_date: date) -> Forecast | None:
        terms = self._terms
        if terms is None or before.has_listed_for(effective_date):
            return None
        day = max(terms.calendar.before(effective_date), before.effective_date or date.min)
        if (schedule := terms.schedule(terms.calendar.after(day))) is None:
            return None
        # Prices that would hold the close say nothing about the ruling, so the accepted ones serve.
        prices = self._session.prices if self._session else None
        tried = prices and book_for(before.facts_for_close(schedule, day, prices)).close
        if not (prices and tried and tried.lists):
            accepted = {key: last.price for key, last in before.references.items()}
            prices = DayPrices(accepted.get(SPOT), accepted.get(SPOT), accepted)
        without, with_it = (
            _by_change(close(ledger, ledger.facts_for_close(schedule, day, prices), {}))
            for ledger in (before, _copy(self._ledger))
        )
        gained = [event for change, event in with_it.items() if change not in without]
        lost = [event for change, event in without.items() if change not in with_it]
        return Forecast(day, gained, lost)


def _by_change(events: list[Event]) -> dict[object, SeriesEvent]:
    return {(e.type, e.series_id, e.strike): e for e in events if isinstance(e, SeriesEvent)}


def _copy(ledger: Ledger) -> Ledger:
    copy = Ledger(ledger.contract)
    restore_ledger(copy, save_ledger(ledger))
    return copy
