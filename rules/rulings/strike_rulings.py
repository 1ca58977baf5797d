"""The rulings that name strikes: veto, add, request, delist and import."""

from datetime import date
from decimal import Decimal

from rules.rulebook.terms import OpenExpiry
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.instructions import Instruction
from rules.rulings.refusals import RefusedError
from rules.values.book import holds
from rules.values.decimals import plain
from rules.values.expiry import Expiry
from rules.values.series import Origin, Series, series_id


def veto(hearing: Hearing) -> Decision:
    day = hearing.days.coming_day()
    expiries, instruction = _named_expiries(hearing, day), hearing.instruction(day)
    decision = hearing.at_once(instruction)
    withdrawn = {series.strike for series in decision.changes.withdrawn}
    for strike in hearing.strikes:
        if _is_listed(hearing, strike, expiries) and strike not in withdrawn:
            detail = f"{plain(strike)} was listed for an earlier day, so only a delist takes it out"
            # Ahead of its close the veto can still matter, as after a delist or an adjustment.
            if hearing.state.has_listed_for(day):
                raise RefusedError("too_late", detail)
            decision.detail = detail
    for earlier in hearing.vetoes_on(day):
        if (earlier.expiry, earlier.strikes) == (instruction.expiry, instruction.strikes):
            raise RefusedError("duplicate", f"ruling {earlier.ruling_id} vetoes this already")
    return decision


def add(hearing: Hearing) -> Decision:
    state, day = hearing.state, hearing.days.coming_day()
    _require_listable(hearing, _named_expiries(hearing, day), day)
    instruction = hearing.instruction(day)
    waiting = [
        one for one in state.of_kind("add") if one.effective_date == day and not state.is_spent(one)
    ]
    for earlier in waiting:
        if earlier.expiry in (None, instruction.expiry):
            for strike in sorted(set(earlier.strikes) & set(instruction.strikes)):
                detail = f"ruling {earlier.ruling_id} adds {plain(strike)} already"
                raise RefusedError("duplicate", detail)
    _require_room(hearing, [*waiting, instruction], day)
    if state.has_listed_for(day):
        return hearing.at_once(instruction)
    return Decision(day, instruction.rule)


def request(hearing: Hearing) -> Decision:
    day = hearing.days.at_once()
    instruction = hearing.instruction(day)
    if hearing.ruling.decision == "refuse":
        return Decision(day, instruction.rule)
    (expiry,) = _named_expiries(hearing, day)
    if expiry.name not in hearing.state.book:
        raise RefusedError("unknown_expiry", f"expiry {expiry.name} has not been listed yet")
    _require_listable(hearing, [expiry], day)
    return hearing.at_once(instruction)


def delist(hearing: Hearing) -> Decision:
    book, expiry = hearing.state.book, hearing.ruling.expiry
    if expiry and expiry not in book:
        detail = f"{expiry} is not in the book; it has: {', '.join(book) or 'nothing'}"
        raise RefusedError("unknown_expiry", detail)
    decision = hearing.at_once(hearing.instruction(hearing.days.at_once()))
    found = {series.strike for series in decision.changes.withdrawn}
    for strike in sorted(set(hearing.strikes) - found):
        raise RefusedError("not_listed", f"{plain(strike)} is not listed")
    if not found:
        raise RefusedError("not_listed", f"{expiry} has no series of that version")
    return decision


def import_book(hearing: Hearing) -> Decision:
    state, ruling, book = hearing.state, hearing.ruling, hearing.state.book
    today = ruling.date or hearing.days.opened or state.effective_date
    lot_size = hearing.terms.lot_size
    origin = Origin(today, ruling_id=ruling.id, lot_size=lot_size, id_suffix=state.id_suffix)
    given: set[tuple[Expiry, Decimal, int, Decimal | None]] = {
        (expiry, strike, 0, lot_size) for expiry, all in ruling.series.items() for strike in all
    }
    given |= {(one.expiry, one.strike, one.version, one.lot_size) for one in ruling.adjusted}
    decision = Decision(today)
    for expiry, strike, version, lot in sorted(given):
        is_known = expiry in book
        last = book.last_trading_day(expiry) if is_known else hearing.terms.last_trading_day(expiry)
        if expiry in state.ended or last < max(today or last, state.effective_date or date.min):
            continue
        suffix = f"x{plain(lot)}v{version}" if version and lot else state.id_suffix
        identity = series_id(book.contract, expiry, strike, suffix)
        series = Series(identity, expiry, strike, lot, version, last, origin)
        if (present := _equal_in_book(hearing, series)) is None:
            decision.imported.append(series)
        elif state.is_of_last_close(present) and not version:
            decision.confirmed.append(series)
    return decision


def _equal_in_book(hearing: Hearing, series: Series) -> Series | None:
    book = hearing.state.book
    if not series.version:
        return book.standard(series.expiry, series.strike)
    for one in book.adjusted(series.expiry):
        if one.id == series.id or (one.strike, one.lot_size) == (series.strike, series.lot_size):
            return one
    return None


def _named_expiries(hearing: Hearing, day: date) -> list[OpenExpiry]:
    """The expiries that the ruling is about. Its strikes must be on the grid."""
    schedule = hearing.schedule(day)
    for strike in hearing.strikes:
        if not schedule.allows(strike):
            nearest = (schedule.allowed_below(strike), schedule.allowed_above(strike))
            spelled = " or ".join(plain(near) for near in nearest if near)
            raise RefusedError("off_grid", f"{plain(strike)} is off the grid; try {spelled}")
    expiries, wanted = hearing.state.expiries(schedule, day), hearing.ruling.expiry
    if wanted and all(expiry.name != wanted for expiry in expiries):
        names = ", ".join(expiry.name for expiry in expiries)
        raise RefusedError("unknown_expiry", f"{wanted} is not open on {day}; open: {names}")
    return [expiry for expiry in expiries if wanted in (None, expiry.name)]


def _require_listable(hearing: Hearing, expiries: list[OpenExpiry], day: date) -> None:
    hearing.require_not_suspended(day)
    for strike in hearing.strikes:
        if _is_listed(hearing, strike, expiries):
            raise RefusedError("duplicate", f"{plain(strike)} is already listed")
        for earlier in hearing.vetoes_on(day):
            if all(earlier.covers(expiry.name, strike) for expiry in expiries):
                detail = f"ruling {earlier.ruling_id} vetoes {plain(strike)} on {day}"
                raise RefusedError("vetoed", detail)


def _require_room(hearing: Hearing, adds: list[Instruction], day: date) -> None:
    open_expiries = len(hearing.state.expiries(hearing.schedule(day), day))
    limit = hearing.terms.guards.max_strikes_per_close
    if sum(one.most_strikes(open_expiries) for one in adds) > limit:
        raise RefusedError("too_many", f"the adds for {day} could list more than {limit:,} strikes")


def _is_listed(hearing: Hearing, strike: Decimal, expiries: list[OpenExpiry]) -> bool:
    return all(holds(hearing.state.book.strikes(expiry.name), strike) for expiry in expiries)
