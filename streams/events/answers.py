"""A ruling's answer, together with the events that it caused."""

from datetime import date

from streams.events.book_fold import imported_series
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    RulingAnswer,
    RulingApplied,
    SeriesEvent,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)


class Answer:
    """A worker publishes `heading` and then the effects, in one transaction."""

    def __init__(self, heading: RulingAnswer) -> None:
        self.heading = heading
        self.effects: list[Event] = []

    @property
    def events(self) -> list[Event]:
        return [self.heading, *self.effects]

    def take(self, event: Event) -> bool:
        """Offer the contract's next event. False means that the effects have ended."""
        heading = self.heading
        if not isinstance(heading, RulingApplied) or isinstance(event, RulingAnswer):
            return False
        if heading.session_date:  # it has a session closed again
            is_effect = not (self.effects and isinstance(self.effects[-1], SessionClosed))
        else:
            is_effect = (
                isinstance(event, SeriesEvent) and event.why.get("ruling_id") == heading.ruling_id
            )
        if is_effect:
            self.effects.append(event)
        return is_effect


class AnsweredLedger(Ledger):
    """A ledger that also keeps each answer, by the ruling's id and digest."""

    def __init__(self, contract: str) -> None:
        super().__init__(contract)
        self.answers: dict[tuple[str, str], Answer] = {}
        self._latest: Answer | None = None

    def apply(self, event: Event) -> None:
        super().apply(event)
        if isinstance(event, RulingAnswer):
            self._latest = self.answers[event.ruling_id, event.digest] = Answer(event)
        elif self._latest and not self._latest.take(event):
            self._latest = None

    def why_lapsed(self, answer: Answer, *, is_dated: bool) -> str | None:
        """None while an answer still holds, so that the same words are only a repeat."""
        applied = answer.heading
        if not isinstance(applied, RulingApplied):
            return "was refused"
        if self.rulings.get(applied.ruling_id) == "revoked":
            return "was revoked"
        day, closed = applied.effective_date, self.closed_session
        if applied.kind in ("veto", "add", "price") and day and closed and day <= closed:
            return None if is_dated else f"was for {day}"
        if applied.kind == "price":
            latest = [one.ruling_id for one in self.of_kind("price") if one.month == applied.month]
            return None if latest[-1:] == [applied.ruling_id] else "was superseded"
        if applied.kind in ("add", "request", "delist", "import") and self._is_undone(answer):
            return "was undone"
        return None

    def _is_undone(self, answer: Answer) -> bool:
        """Whether a series that it put in the book has left early, or one it took out is back."""
        applied = answer.heading
        assert isinstance(applied, RulingApplied)
        present = {series.id for series in self.book.series()}
        today = self.effective_date or date.min
        put_in = [
            one.id
            for one in imported_series(applied, applied.series or {})
            if one.last_trading_day >= today
        ]
        for event in answer.effects:
            if isinstance(event, SeriesWithdrawn) and event.series_id in present:
                return True
            if isinstance(event, SeriesListed) and event.last_trading_day >= today:
                put_in.append(event.series_id)
        return not present.issuperset(put_in)
