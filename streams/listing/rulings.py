"""Answers a ruling with an event, and publishes what it does."""

from datetime import date
from typing import Any

from rules.errors import InputError, quoted
from rules.prices.references import NO_PRICES
from rules.rulebook.terms import Terms
from rules.rulings.kinds import Verdict, decide
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Ruling
from rules.rulings.signatures import Desk
from rules.tomorrow.book_for import book_for
from streams.events.answers import answer_ids
from streams.events.applied_rulings import answer_fields
from streams.events.encoding import encode
from streams.events.journal import BadRuling
from streams.events.ledger import Ledger
from streams.events.series import Event, RulingApplied, RulingRefused
from streams.listing.closing import close
from streams.listing.publishing import Cause, Publisher

# With room to spare under Kafka's default limit for a record.
_MAX_ANSWER_BYTES = 900_000


def answer(
    ledger: Ledger,
    terms: Terms | None,
    desk: Desk | None,
    ruling: Ruling | BadRuling,
    opened: date | None,
) -> list[Event]:
    """`opened` is the session that has had ticks and has not closed, if there is one."""
    digest, identity, if_unsigned = answer_ids(ruling)
    if digest in ledger.answered.get(ruling.id, ()) or if_unsigned in ledger.unsigned:
        return []
    heading: dict[str, Any] = {
        "id": identity,
        "seq": ledger.seq + 1,
        "contract": ledger.contract,
        "ruling_id": ruling.id,
        "digest": digest,
        **{key: getattr(ruling, key, None) for key in ("kind", "author", "reason")},
        "at": getattr(ruling, "sent_at", None),
    }
    try:
        if desk:
            heading["signed_by"] = _signers(desk, ruling, ledger, terms)
        if ruling.id in ledger.answered:
            raise RefusedError("id_reused", f"another ruling has the id {quoted(ruling.id)}")
        if isinstance(ruling, BadRuling):
            raise RefusedError("malformed", ruling.problem)
        if terms is None:
            raise RefusedError("unknown_contract", f"contract {quoted(ruling.contract)} is unknown")
        verdict = decide(ruling, ledger, terms, opened, ledger.seq + 1)
        applied = RulingApplied(**heading, **answer_fields(verdict, ledger, terms.lot_size))
        if len(encode(applied)) > _MAX_ANSWER_BYTES:
            raise RefusedError("too_many", "its answer would not fit in a record; send it in parts")
    except RefusedError as error:
        heading["id"] = if_unsigned if error.cause == "unsigned" else identity
        refused = RulingRefused(**heading, cause=error.cause, detail=error.detail)
    except InputError as error:
        refused = RulingRefused(**heading, cause="malformed", detail=str(error))
    else:
        ledger.apply(applied)
        return [applied, *_effects(ledger, terms, verdict, opened)]
    ledger.apply(refused)
    return [refused]


def _signers(
    desk: Desk, ruling: Ruling | BadRuling, ledger: Ledger, terms: Terms | None
) -> tuple[str, ...]:
    if isinstance(ruling, BadRuling):
        raise RefusedError("unsigned", f"no signature can be checked: {ruling.problem}")
    closed = ledger.closed_session
    return desk.check(ruling, terms.session(closed).opens if terms and closed else None)


def _effects(ledger: Ledger, terms: Terms, verdict: Verdict, opened: date | None) -> list[Event]:
    """The ledger has the ruling now, so its facts give the book."""
    standing, closes = verdict.decision.standing, verdict.decision.closes
    ruling = standing.ruling
    if closes == ledger.closed_session and closes:
        return close(ledger, ledger.facts_of_last_close(terms), ruling.why)
    if closes and (schedule := terms.schedule(terms.calendar.after(closes))):
        return close(ledger, ledger.facts_for_close(schedule, closes, NO_PRICES), ruling.why)
    day = max(filter(None, (opened, ledger.effective_date)), default=standing.day)
    facts = (
        ledger.facts_of_today(terms) if standing.in_session else ledger.facts_of_last_close(terms)
    )
    if verdict.changes is None or facts is None or day is None:
        return []
    session = ledger.closed_session if day == ledger.effective_date else day
    publisher, draft = Publisher(ledger, terms, session or day, day), book_for(facts).draft
    publisher.change_to(draft.book, draft.why, Cause(ruling.kind, standing.rule, ruling.why))
    return publisher.events
