"""A ruling's answer, together with the events that it caused."""

from datetime import date

from rules.rulings.ruling import Effects, Ruling, digest_of
from rules.values.series import GRANTED
from streams.events.book_fold import imported_series
from streams.events.journal import BadRuling
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ListingRestated,
    RulingAnswer,
    RulingApplied,
    SeriesEvent,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)


def answer_ids(ruling: Ruling | BadRuling) -> tuple[str, str, str]:
    """Its digest, its answer's id, and the id of a refusal of this very record as unsigned."""
    if isinstance(ruling, Ruling):
        digest, record = ruling.digest, digest_of(ruling.document())
    else:
        digest = record = digest_of(ruling)
    identity = f"{ruling.contract}/ruling/{ruling.id}/{digest}"
    return digest, identity, f"{identity}/unsigned-{record}"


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
            is_effect = isinstance(event, ListingRestated) or (
                isinstance(event, SeriesEvent)
                # A revoked delist can bring back a grant, which cites its own ruling.
                and (event.why.get("ruling_id") == heading.ruling_id or event.reason == GRANTED)
            )
        if is_effect:
            self.effects.append(event)
        return is_effect


class AnsweredLedger(Ledger):
    """A ledger that also keeps each answer, by its id."""

    def __init__(self, contract: str) -> None:
        super().__init__(contract)
        self.answers: dict[str, Answer] = {}
        self._latest: Answer | None = None

    def apply(self, event: Event) -> None:
        super().apply(event)
        if isinstance(event, RulingAnswer):
            self._latest = self.answers[event.id] = Answer(event)
        elif self._latest and not self._latest.take(event):
            self._latest = None

    def answer_to(self, ruling: Ruling) -> Answer | None:
        _, identity, if_unsigned = answer_ids(ruling)
        return self.answers.get(identity) or self.answers.get(if_unsigned)

    def why_lapsed(self, ruling: Ruling, answer: Answer, *, is_dated: bool) -> str | None:
        """None while an answer still holds, so that the same words are only a repeat."""
        applied, today = answer.heading, self.effective_date or date.min
        if not isinstance(applied, RulingApplied):
            return "was refused"
        events = [e for e in answer.effects if isinstance(e, SeriesEvent)]
        put_in = {s.id for s in imported_series(applied) if s.last_trading_day >= today}
        put_in |= {
            e.series_id
            for e in events
            if isinstance(e, SeriesListed) and e.last_trading_day >= today
        }
        taken_out = {event.series_id for event in events if isinstance(event, SeriesWithdrawn)}
        effects = Effects(applied.effective_date, put_in, taken_out)
        return ruling.lapse(self, effects, is_dated=is_dated)
