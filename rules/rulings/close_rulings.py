"""The rulings that have a close worked out again: price, adjust and revoke."""

from datetime import date

from rules.errors import quoted
from rules.prices.references import NO_PRICES, SPOT
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.instructions import Instruction
from rules.rulings.refusals import RefusedError
from rules.tomorrow.adjustment import AdjustmentError, adjusted_book, ratio_of
from rules.tomorrow.changes import Changes, rework
from rules.tomorrow.close_plan import ClosePlan, next_close
from rules.tomorrow.state import LastClose


def price(hearing: Hearing) -> Decision:
    ruling, last = hearing.ruling, hearing.state.last
    if last is None or last.is_launch:
        day = ruling.date or hearing.days.latest_session()
        if day and ruling.price and (last is None or day > last.day):
            return _launch(hearing, day)
    if last is None:
        mend = "; to launch the contract, give a price and a date"
        raise RefusedError("not_held", f"no session has closed yet{mend}")
    if ruling.date and ruling.date != last.day:
        detail = f"the last session to close is {last.day}, not {ruling.date}"
        raise RefusedError("too_late" if ruling.date < last.day else "too_early", detail)
    hearing.require_not_suspended(last.effective_date)
    if last.listed_from is not None:
        if not (ruling.price or ruling.high or ruling.low):
            raise RefusedError("not_held", f"{last.day} closed with status {last.status}")
        hearing.days.require_unopened(last.effective_date)
    _require_priced(hearing, _reworked(hearing, last, hearing.instruction(last.effective_date)))
    return Decision(last.effective_date, closes=last.day)


def adjust(hearing: Hearing) -> Decision:
    state, terms, ex_date = hearing.state, hearing.terms, hearing.ruling.date
    last = state.last
    assert ex_date is not None
    if terms.product.adjustment is None or terms.lot_size is None:
        detail = f"product {terms.product_name} has no adjustment method or no lot size"
        raise RefusedError("adjustment", detail)
    for earlier in state.of_kind("adjust"):
        if earlier.ex_date == ex_date:
            detail = f"ruling {earlier.ruling_id} adjusts for {ex_date} already; revoke it first"
            raise RefusedError("duplicate", detail)
    if last and terms.calendar.is_business_day(ex_date) and _explains_hold(last, ex_date):
        if last.listed_from is not None:
            hearing.days.require_unopened(last.effective_date)
        day = last.effective_date
    else:
        day = hearing.days.require_unopened(ex_date)
    instruction = hearing.instruction(day, ex_date=ex_date)
    if last is None or day > last.effective_date:
        _try_on_todays_book(hearing, instruction)
        return Decision(day, instruction.rule)
    is_overdue = ex_date <= last.day
    for earlier in state.of_kind("adjust") if is_overdue else ():
        if earlier.effective_date <= day and _terms_of(earlier) == _terms_of(instruction):
            detail = f"ruling {earlier.ruling_id} has the same terms, for {earlier.ex_date}"
            raise RefusedError("duplicate", f"{detail}; revoke it first")
    hold, note = _reworked(hearing, last, instruction).hold, None
    if hold and hold.cause == "adjustment":
        raise RefusedError("adjustment", hold.detail)
    if hold and hold.cause in ("jump", "gap"):
        if is_overdue:
            detail = f"these terms do not explain the move: after them, {hold.detail}"
            raise RefusedError("adjustment", detail)
        note = f"{last.day} is still held; if this action caused that, its ex-date is wrong"
    return Decision(day, instruction.rule, closes=last.day, detail=note)


def revoke(hearing: Hearing) -> Decision:
    state, last, target = hearing.state, hearing.state.last, hearing.ruling.revokes
    kind = state.rulings.get(target or "")
    if kind is None:
        detail = f"this contract has no applied ruling with the id {quoted(target)}"
        raise RefusedError("unknown_ruling", detail)
    if kind == "revoked":
        raise RefusedError("duplicate", f"ruling {target} is revoked already")
    if kind in ("request", "import"):
        is_in_time = last is not None and not hearing.days.has_opened(last.effective_date)
        listed = [series for series in state.book.series() if series.origin.ruling_id == target]
        closes = last.day if last and is_in_time else None
        return Decision(hearing.days.trading_day(), None, Changes(withdrawn=listed), closes)
    if kind not in ("veto", "add", "price", "adjust"):
        mend = "; add the strikes again" if kind == "delist" else ""
        raise RefusedError("not_revocable", f"a {kind} cannot be revoked{mend}")
    earlier = next((one for one in state.instructions if one.ruling_id == target), None)
    if earlier is None:
        raise RefusedError("too_late", f"the day that ruling {target} was for has already opened")
    day = earlier.effective_date
    is_waiting = kind in ("add", "adjust") and not state.is_spent(earlier)
    if not is_waiting and hearing.days.has_opened(day):
        raise RefusedError("too_late", f"{day} has already opened")
    return Decision(day, closes=last.day if last and day <= last.effective_date else None)


def _launch(hearing: Hearing, day: date) -> Decision:
    """Close a session of a contract whose feed has not closed one."""
    state, calendar, opened = hearing.state, hearing.terms.calendar, hearing.days.opened
    if not calendar.is_business_day(day):
        raise RefusedError("not_business_day", f"{day} is not a business day")
    if opened and day >= opened:
        raise RefusedError("not_held", f"the session of {opened} has had ticks, and will close")
    if day > (hearing.days.latest_session() or day):
        raise RefusedError("too_early", f"the session of {day} has not opened")
    effective_date = calendar.after(day)
    hearing.require_not_suspended(effective_date)
    schedule, instruction = hearing.schedule(effective_date), hearing.instruction(effective_date)
    _require_priced(hearing, next_close(state, schedule, day, NO_PRICES, also=[instruction]))
    return Decision(effective_date, closes=day)


def _reworked(hearing: Hearing, last: LastClose, instruction: Instruction) -> ClosePlan:
    state, schedule = hearing.state, hearing.schedule(last.effective_date)
    return rework(state, schedule, last, [*state.instructions, instruction]).plan


def _require_priced(hearing: Hearing, plan: ClosePlan) -> None:
    month, prices = hearing.ruling.month, plan.prices
    if month and all(expiry.priced_on != month for expiry in plan.expiries):
        raise RefusedError("unknown_expiry", f"no open expiry is centred on {month}")
    if plan.hold:
        cause = plan.hold.cause
        raise RefusedError("too_many" if cause == "too_many" else "adjustment", plan.hold.detail)
    if plan.centres.status != "ok":
        raise RefusedError("no_price", f"no open expiry has a price on {plan.inputs.day}; give one")
    in_order = [p for p in (prices.low, prices.references.get(SPOT), prices.high) if p]
    if in_order != sorted(in_order):
        detail = "the reference would be outside the high and the low; give the price too"
        raise RefusedError("malformed", detail)


def _explains_hold(last: LastClose, ex_date: date) -> bool:
    """Whether every session from the ex-date on was held, so that none listed at the new level."""
    accepted = max((one.day for one in last.references_before.values()), default=date.max)
    return last.was_held and accepted < ex_date <= last.day


def _terms_of(action: Instruction) -> tuple[object, ...]:
    return action.ratio, action.dividend, action.old, action.new, action.subscription_price


def _try_on_todays_book(hearing: Hearing, instruction: Instruction) -> None:
    """Terms that cannot work are better refused now than found out at the close."""
    if latest := hearing.state.references.get(SPOT):
        try:
            adjusted_book(hearing.terms, hearing.state.book, ratio_of(instruction, latest.price))
        except AdjustmentError as error:
            raise RefusedError("adjustment", str(error)) from None
