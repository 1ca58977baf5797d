"""Answers a ruling with an event, and publishes what it does."""

from collections import defaultdict
from datetime import date
from typing import Any

from rules.errors import InputError, quoted
from rules.prices.references import NO_PRICES
from rules.rulebook.terms import Terms
from rules.rulings.decisions import decide
from rules.rulings.hearing import INSTRUCTION_KEYS, Decision, Hearing
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Ruling, digest_of
from rules.values.series import Series
from streams.events.journal import BadRuling
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ImportedAdjusted,
    ImportedExpiry,
    RulingApplied,
    RulingRefused,
)
from streams.listing.closing import close_again, close_session
from streams.listing.publishing import Publisher


def answer(
    ledger: Ledger, terms: Terms | None, ruling: Ruling | BadRuling, opened: date | None
) -> list[Event]:
    """`opened` is the session that has had ticks and has not closed, if there is one."""
    digest = ruling.digest if isinstance(ruling, Ruling) else digest_of(ruling)
    if digest in ledger.answered.get(ruling.id, ()):
        return []
    identity = f"{ledger.contract}/ruling/{ruling.id}/{digest}"
    heading = {
        "ruling_id": ruling.id,
        "digest": digest,
        "kind": ruling.kind if isinstance(ruling, Ruling) else None,
        "author": ruling.author,
        "reason": ruling.reason,
    }
    try:
        hearing = _hearing(ledger, terms, ruling, opened)
        decision = decide(hearing)
    except RefusedError as refused:
        heading |= {"cause": refused.cause, "detail": refused.detail}
    except InputError as error:
        heading |= {"cause": "malformed", "detail": str(error)}
    else:
        applied = ledger.publish(RulingApplied, identity, **heading, **_terms(hearing, decision))
        return [applied, *_effects(ledger, hearing, decision)]
    return [ledger.publish(RulingRefused, identity, **heading)]


def _hearing(
    ledger: Ledger, terms: Terms | None, ruling: Ruling | BadRuling, opened: date | None
) -> Hearing:
    if ruling.id in ledger.answered:
        raise RefusedError("id_reused", f"another ruling has the id {quoted(ruling.id)}")
    if isinstance(ruling, BadRuling):
        raise RefusedError("malformed", ruling.problem)
    if terms is None:
        raise RefusedError("unknown_contract", f"contract {quoted(ruling.contract)} is unknown")
    return Hearing(ledger, terms, ruling, opened, ledger.seq + 1)


def _terms(hearing: Hearing, decision: Decision) -> dict[str, Any]:
    """The ruling as it was applied."""
    ruling = hearing.ruling
    fields = {key: getattr(ruling, key) for key in (*INSTRUCTION_KEYS, "decision", "revokes")}
    fields |= {
        "effective_date": decision.effective_date,
        "rule": decision.rule,
        "detail": decision.detail,
        "strikes": hearing.strikes,
        "session_date": decision.closes,
        "ex_date": ruling.date if ruling.kind == "adjust" else None,
    }
    if ruling.kind == "import":
        fields |= {
            "series": _by_expiry(decision.imported),
            "imported": len(decision.imported),
            "already_announced": _by_expiry(decision.confirmed),
            "lot_size": hearing.terms.lot_size,
            "id_suffix": hearing.state.id_suffix,
        }
    return fields


def _effects(ledger: Ledger, hearing: Hearing, decision: Decision) -> list[Event]:
    ruling, terms, day = hearing.ruling, hearing.terms, decision.effective_date
    if day is None:
        return []
    why = {"ruling_id": ruling.id, "author": ruling.author, "reason": ruling.reason}
    is_intraday = ruling.kind == "request" or day != ledger.effective_date
    session = day if is_intraday else ledger.closed_session or day
    publisher = Publisher(ledger, terms, session, day)
    publisher.withdraw(decision.changes.withdrawn, ruling.kind, decision.rule, why)
    publisher.list_series(decision.changes.listed, ledger.id_suffix)
    if decision.closes is None:
        return publisher.events
    if decision.closes == ledger.closed_session:
        return publisher.events + close_again(ledger, terms, why)
    return close_session(ledger, hearing.schedule(day), decision.closes, NO_PRICES, why=why)


def _by_expiry(imported: list[Series]) -> dict[str, ImportedExpiry]:
    groups: dict[str, list[Series]] = defaultdict(list)
    for series in imported:
        groups[str(series.expiry)].append(series)
    return {
        expiry: ImportedExpiry(
            group[0].last_trading_day,
            tuple(series.strike for series in group if not series.version),
            tuple(
                ImportedAdjusted(series.id, series.strike, series.lot_size, series.version)
                for series in group
                if series.version and series.lot_size
            ),
        )
        for expiry, group in groups.items()
    }
