"""The evening in one view: what lists on the next business day, and what blocks the file.

It is pure: it needs only each contract's ledger and terms, and the time.
"""

import shlex
from collections.abc import Mapping
from datetime import date, datetime
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from rules.prices.day_prices import Tracked
from rules.prices.session_ends import LIVE_WITHIN
from rules.rulebook.terms import Terms
from rules.rulings.adjust import Adjust
from rules.tomorrow.forecast import hold_if_closed_now
from rules.values.decimals import plain
from rules.values.series import IMPORTED
from streams.events.ledger import Ledger
from streams.events.series import SessionClosed
from streams.listing.alerting import price_in_former_unit, suggested_adjustment

State = Literal["held", "no_price", "no_tick", "not_closed", "stale", "ok", "suspended"]

BLOCKING: tuple[State, ...] = ("held", "no_price", "no_tick", "not_closed")

_NONE_OPEN: Mapping[str, Any] = MappingProxyType({})


class Remedy(NamedTuple):
    """A ruling that would clear a block. It still needs its author and its reason.

    A word in capitals, such as PRICE, is a figure that only the desk knows.
    """

    when: str
    command: str


class PendingRuling(NamedTuple):
    effective_date: date | None
    kind: str
    ruling_id: str
    author: str
    reason: str


class ContractEvening(NamedTuple):
    """`listed` and `adjusted` count the series for `day`, net of those withdrawn.

    `would_be_held` says why, if the open session would be held were it to close now.
    """

    contract: str
    day: date
    state: State
    detail: str = ""
    listed: int = 0
    adjusted: int = 0
    remedies: tuple[Remedy, ...] = ()
    pending: tuple[PendingRuling, ...] = ()
    would_be_held: str | None = None
    needs_attention: bool = False

    @property
    def blocks(self) -> bool:
        return self.state in BLOCKING


def evening(
    contracts: Mapping[str, Terms],
    ledgers: Mapping[str, Ledger],
    now: datetime,
    opened: Mapping[str, date] = _NONE_OPEN,
    tracked: Mapping[str, Mapping[str, Tracked]] = _NONE_OPEN,
) -> list[ContractEvening]:
    """Every contract, by name. `opened` has each one's latest session that has had a price, and
    `tracked` that session's prices."""
    days, rows = next_listing_days(contracts, ledgers, now, opened), []
    for name, terms in sorted(contracts.items()):
        ledger, session = ledgers.get(name) or Ledger(name), opened.get(name)
        row = contract_evening(ledger, terms, days[name], session)
        if row.state == "not_closed" and not row.remedies:
            needs_attention = _is_overdue(ledger, terms, row.day, now, session)
        else:
            needs_attention = row.state != "suspended" and bool(row.detail)
        row = row._replace(needs_attention=needs_attention, pending=_pending(ledger))
        if (
            session
            and (prices := tracked.get(name))
            and (hold := hold_if_closed_now(ledger, terms, session, prices))
        ):
            detail = f"it would be held if it closed now: {hold.detail}"
            row = row._replace(detail=detail, would_be_held=hold.detail, needs_attention=True)
        rows.append(row)
    return rows


def next_listing_days(
    contracts: Mapping[str, Terms],
    ledgers: Mapping[str, Ledger],
    now: datetime,
    opened: Mapping[str, date] = _NONE_OPEN,
) -> dict[str, date]:
    """For each contract, the next business day to open at its venue.

    As for a ruling, the clock shows that a day has opened only within a week of it. Beyond that
    the feed is taken to be history, and only its ticks tell the day.
    """
    by_venue: dict[str, date] = {}
    for name, terms in contracts.items():
        ledger, calendar = ledgers.get(name), terms.calendar
        known = [ledger.effective_date] if ledger and ledger.effective_date else []
        known += [calendar.after(opened[name])] if name in opened else []
        if known:
            day = _not_yet_open(terms, calendar.on_or_after(max(known)), now)
            by_venue[terms.product.venue] = max(day, by_venue.get(terms.product.venue, day))
    return {
        name: by_venue.get(terms.product.venue)
        or _not_yet_open(terms, terms.calendar.on_or_after(terms.day_of(now)), now)
        for name, terms in contracts.items()
    }


def contract_evening(
    ledger: Ledger, terms: Terms, day: date, opened: date | None = None
) -> ContractEvening:
    """`day` is the contract's next listing day."""
    name, closed, session = ledger.contract, ledger.last_close, terms.calendar.before(day)
    if reason := why_nothing_lists(ledger, terms, day):
        return ContractEvening(name, day, "suspended", reason)
    if closed is None and opened:
        return ContractEvening(name, day, "not_closed", f"its first session, {opened}, is open")
    give_price = _ruling("price", name, f"--date {session} --price PRICE")
    if closed is None:
        launch = Remedy("to launch it", give_price)
        return ContractEvening(name, day, "no_tick", why_not_closed(ledger), remedies=(launch,))
    if ledger.effective_date != day:
        has_no_feed = ledger.last and ledger.last.is_launch and not opened
        again = (Remedy("while it has no feed", give_price),) if has_no_feed else ()
        return ContractEvening(name, day, "not_closed", why_not_closed(ledger), remedies=again)
    listed, adjusted = _counts(ledger, day)
    remedies = _remedies(ledger, terms, closed)
    return ContractEvening(name, day, closed.status, note_on(closed), listed, adjusted, remedies)


def why_nothing_lists(ledger: Ledger, terms: Terms, day: date) -> str | None:
    """Such a contract blocks no file, whether or not it has closed."""
    if terms.suspended_from and day >= terms.suspended_from:
        return f"it is suspended from {terms.suspended_from}"
    if terms.product.policy_on(day) is None:
        return f"no policy is in force on {day}"
    is_wound_down = terms.wind_down_from and day >= terms.wind_down_from
    if is_wound_down and day >= (ledger.effective_date or day) and not ledger.book.trading_on(day):
        return "it is wound down, and its last expiry has ended"
    return None


def why_not_closed(ledger: Ledger) -> str:
    if ledger.last is None:
        return "it has never closed a session; has its underlying had a tick?"
    return f"it has not closed yet; its last close was for {ledger.effective_date}"


def note_on(closed: SessionClosed) -> str:
    """What a reader should know of a close. It is empty if all is well."""
    if closed.status == "held":
        return f"its session of {closed.session_date} is held: {closed.detail}"
    if closed.status == "no_price":
        return f"its session of {closed.session_date} has no price"
    if closed.status == "suspended":
        return "it is suspended"
    if closed.status == "stale" and closed.reference:
        return f"closed on a stale price, {plain(closed.reference)}"
    unpriced = ", ".join(closed.unpriced_expiries)
    return f"had no price for {unpriced}" if unpriced else ""


def _pending(ledger: Ledger) -> tuple[PendingRuling, ...]:
    return tuple(
        PendingRuling(s.day, s.ruling.kind, s.ruling.id, s.ruling.author, s.ruling.reason)
        for s in ledger.pending()
    )


def _is_overdue(
    ledger: Ledger, terms: Terms, day: date, now: datetime, opened: date | None
) -> bool:
    """A close that has not come is no trouble while its session runs. In history, the clock
    cannot tell, so a session runs for as long as it has had a price."""
    session = terms.session(terms.calendar.before(day))
    if (ledger.effective_date or session.day) < session.day:
        return True
    return now > session.closes if now < session.opens + LIVE_WITHIN else opened != session.day


def _not_yet_open(terms: Terms, day: date, now: datetime) -> date:
    if now < terms.session(day).opens + LIVE_WITHIN:
        while terms.session(day).opens <= now:
            day = terms.calendar.after(day)
    return day


def _counts(ledger: Ledger, day: date) -> tuple[int, int]:
    book = ledger.book
    origins = (book.origins(expiry)[strike] for expiry in book for strike in book.strikes(expiry))
    listed = sum(origin.listed_on == day and origin.reason != IMPORTED for origin in origins)
    adjusted = (series for expiry in book for series in book.adjusted(expiry))
    if not (ledger.last and ledger.last_close and ledger.last_close.adjustments):
        return listed, 0
    versions = {series.id: series.version for series in ledger.last.opening.series()}
    return listed, sum(series.version != versions.get(series.id) for series in adjusted)


def _remedies(ledger: Ledger, terms: Terms, closed: SessionClosed) -> tuple[Remedy, ...]:
    name, cause = ledger.contract, closed.held_because
    confirm = _ruling("price", name, f"--date {closed.session_date}")
    if closed.status == "no_price" or (closed.status == "held" and not closed.prices):
        return (Remedy("to give its price", f"{confirm} --price PRICE"),)
    if closed.status != "held":
        return ()
    remedies = [
        Remedy(
            f"if the waiting adjustment for {waiting.ruling.date} is wrong",
            _ruling("revoke", name, f"--revokes {shlex.quote(waiting.ruling.id)}"),
        )
        for waiting in ledger.pending()
        if isinstance(waiting.ruling, Adjust) and (waiting.day or date.min) <= closed.effective_date
    ]
    if cause == "adjustment":
        return tuple(remedies)
    if price := price_in_former_unit(ledger):
        mixed_up = "if pence and pounds were mixed up"
        remedies.append(Remedy(mixed_up, f"{confirm} --price {plain(price)}"))
    lacks_a_partition = ledger.last and ledger.last.feed_prices.awaited
    if cause not in ("too_many", "fixed_point") and not lacks_a_partition:
        remedies.append(Remedy("if the prices are right", confirm))
    extremes = " --high HIGH --low LOW" if cause not in ("jump", "gap") else ""
    remedies.append(Remedy("if they are wrong", f"{confirm} --price PRICE{extremes}"))
    if adjustment := suggested_adjustment(ledger, terms):
        remedies.append(Remedy("if it is a corporate action", adjustment))
    return tuple(remedies)


def _ruling(kind: str, contract: str, options: str) -> str:
    return f"strikeline ruling {kind} --contract {shlex.quote(contract)} {options}"
