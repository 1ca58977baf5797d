"""The alerts that a session's prices and its close raise."""

import shlex
from collections.abc import Iterator
from decimal import Decimal

from rules.prices.holds import MOVES
from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from rules.strikes.breach import breaches, gap_at
from rules.tomorrow.forecast import hold_if_closed_now
from rules.tomorrow.likely_causes import in_former_unit, likely_cause, likely_split
from rules.values.decimals import plain
from streams.events.alerts import Alert, new_alert
from streams.events.journal import Extremes, PricesSoFar
from streams.events.ledger import Ledger
from streams.events.series import SessionClosed


def session_alerts(ledger: Ledger, terms: Terms, record: Extremes | PricesSoFar) -> Iterator[Alert]:
    """Of a session that is open. The same trouble has the same id all day."""
    day = record.session_date
    if isinstance(record, Extremes):
        yield from _breaches(ledger, terms, record)
    elif hold := hold_if_closed_now(ledger, terms, day, record.prices):
        detail = f"it would be held if it closed now: {hold.detail}"
        yield new_alert(ledger.contract, "would_be_held", str(day), session_date=day, detail=detail)


def _breaches(ledger: Ledger, terms: Terms, extremes: Extremes) -> Iterator[Alert]:
    day, book = extremes.session_date, ledger.book
    for expiry in book.trading_on(terms.calendar.after(day)):
        for side, extreme, threshold in breaches(book.strikes(expiry), extremes.high, extremes.low):
            yield new_alert(
                ledger.contract,
                "breach",
                f"{day}/{expiry}/{side}",
                session_date=day,
                expiry=expiry,
                side=side,
                extreme=extreme,
                threshold=threshold,
                at=extremes.at,
            )


def close_alerts(ledger: Ledger, terms: Terms, closed: SessionClosed) -> Iterator[Alert]:
    """`closed` is the ledger's last close."""
    day, contract = closed.session_date, closed.contract
    identity = f"{day}/{closed.revision}" if closed.revision else str(day)
    if closed.status == "held":
        suggestion = suggested_adjustment(ledger, terms)
        detail = closed.detail
        if suggestion:
            detail = f"{detail}; if that is a corporate action, its ruling may be: {suggestion}"
        elif (price := _moved_price(ledger)) and (cause := likely_cause(terms, ledger.past, price)):
            detail = f"{detail}; {cause}"
        yield new_alert(
            contract, "held", identity, session_date=day, detail=detail, suggestion=suggestion
        )
    elif closed.status in ("stale", "no_price"):
        detail = "the session had no reference price"
        if closed.prices and closed.reference_at:
            at = closed.reference_at.astimezone(terms.zone)
            detail = f"the reference is from {at:%H:%M:%S}, long before the reference time"
        yield new_alert(contract, closed.status, identity, session_date=day, detail=detail)
    elif closed.status == "ok":
        yield from _expiries_without_price(ledger, terms, closed, identity)
    yield from _gaps(ledger, terms, closed, identity)


def suggested_adjustment(ledger: Ledger, terms: Terms) -> str | None:
    """The command for the split or consolidation that would explain a held close."""
    price = _moved_price(ledger)
    if not (price and (split := likely_split(terms, ledger.past, price))):
        return None
    options = f"--date {split.ex_date} --old {split.old} --new {split.new}"
    return f"strikeline ruling adjust --contract {shlex.quote(ledger.contract)} {options}"


def price_in_former_unit(ledger: Ledger) -> Decimal | None:
    """What a held close's price should have been, if pence and pounds were mixed up."""
    price = _moved_price(ledger)
    return price and in_former_unit(ledger.past, price)


def _moved_price(ledger: Ledger) -> Decimal | None:
    closed = ledger.last_close
    return closed.prices.get(SPOT) if closed and closed.held_because in MOVES else None


def _expiries_without_price(
    ledger: Ledger, terms: Terms, closed: SessionClosed, identity: str
) -> Iterator[Alert]:
    """A far month that has never had a price is usual, and raises nothing."""
    if not (closed.stale_expiries or closed.unpriced_expiries):
        return
    front = min([*ledger.book, *closed.unpriced_expiries], key=terms.last_trading_day)
    for kind, expiries, words in (
        ("stale", closed.stale_expiries, "closed on an earlier session's price"),
        ("no_price", closed.unpriced_expiries, "had no price, and got no strikes"),
    ):
        if named := tuple(one for one in expiries if one in ledger.book or one == front):
            fields = {"session_date": closed.session_date, "expiries": named}
            detail = f"{', '.join(named)} {words}"
            yield new_alert(closed.contract, kind, identity, detail=detail, **fields)


def _gaps(ledger: Ledger, terms: Terms, closed: SessionClosed, identity: str) -> Iterator[Alert]:
    schedule = terms.schedule(closed.effective_date)
    if schedule is None or schedule.policy.top_up:
        return
    for expiry in ledger.book:
        price = closed.centre_of(expiry)
        if price and (gap := gap_at(schedule, ledger.book.strikes(expiry), price)):
            between = " and ".join(map(plain, gap))
            detail = f"{expiry} has no strike between {between}, and the price is {plain(price)}"
            fields = {"session_date": closed.session_date, "expiry": expiry, "detail": detail}
            yield new_alert(closed.contract, "gap", f"{identity}/{expiry}", **fields)
