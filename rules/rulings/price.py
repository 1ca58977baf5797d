"""The price ruling, which gives or confirms the last session's prices."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Literal, Self

from pydantic import model_validator

from rules.errors import InputError
from rules.prices.references import NO_PRICES, SPOT
from rules.prices.ruled_prices import GivenPrices
from rules.rulebook.schema import Month, Positive
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Arrival, Effects, Ruling
from rules.rulings.typo_checks import Outlook, doubt_about_figures, doubt_about_listing
from rules.tomorrow.close import Close
from rules.tomorrow.draft import Draft
from rules.tomorrow.facts import Facts, Standing, Step
from rules.tomorrow.state import ContractState, LastClose


class Price(Ruling):
    STEP, ARRIVES = Step.CLOSE, Arrival.AFTER_CLOSE
    kind: Literal["price"]
    price: Positive | None = None
    month: Month | None = None
    high: Positive | None = None
    low: Positive | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.month and not self.price:
            raise InputError("a month needs a price")
        prices = [price for price in (self.low, self.price, self.high) if price]
        if prices != sorted(prices):
            raise InputError("the low, the price and the high should be in rising order")
        return self

    @property
    def only_confirms(self) -> bool:
        return not (self.price or self.high or self.low)

    def check(self, hearing: Hearing) -> Decision:
        last, day = hearing.state.last, self.date or hearing.days.latest_session()
        if day and self.price and (last is None or (last.is_launch and day > last.day)):
            facts = _launch(hearing, day)
        elif last is None:
            mend = "; to launch the contract, give a price and a date"
            raise RefusedError("not_held", f"no session has closed yet{mend}")
        else:
            facts = self._correction(hearing, last)
        standing = hearing.standing(self, facts.day)
        close = hearing.trial(standing, facts).close
        assert close is not None
        self._require_priced(close)
        return Decision(standing, close.session.day, list(self._notes(close)))

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        references = {self.month or SPOT: self.price} if self.price else {}
        extremes = {side: p for side, p in (("high", self.high), ("low", self.low)) if p}
        draft.given_prices.append(GivenPrices(references, extremes))

    def doubt(self, outlook: Outlook) -> str | None:
        doubt = doubt_about_figures(outlook, price=self.price, high=self.high, low=self.low)
        if doubt or not (self.high or self.low):
            return doubt
        return doubt_about_listing(outlook, (), self.price)

    def lapse(self, state: ContractState, effects: Effects, *, is_dated: bool) -> str | None:
        lapse = super().lapse(state, effects, is_dated=is_dated)
        if lapse or effects.day != state.effective_date:
            return lapse
        prices = [s.ruling for s in state.standing if isinstance(s.ruling, Price)]
        latest = [price.id for price in prices if price.month == self.month][-1:]
        return None if latest == [self.id] else "was superseded"

    def _correction(self, hearing: Hearing, last: LastClose) -> Facts:
        """A close that listed nothing can be put right until the next close."""
        if self.date and self.date != last.day:
            detail = f"the last session to close is {last.day}, not {self.date}"
            raise RefusedError("too_late" if self.date < last.day else "too_early", detail)
        hearing.require_not_suspended(last.effective_date)
        if (awaited := last.feed_prices.awaited) and not (self.price and self.high and self.low):
            part = f"partition {awaited[0]} may have the rest of the day"
            raise RefusedError(
                "too_early", f"{part}; wait, or give the price, the high and the low"
            )
        if last.lists:
            if self.only_confirms:
                raise RefusedError("not_held", f"{last.day} closed with status {last.status}")
            hearing.days.require_unopened(last.effective_date)
        return hearing.facts(with_close=True)

    def _require_priced(self, close: Close) -> None:
        prices, hold = close.prices, close.hold
        if self.month and all(expiry.priced_on != self.month for expiry in close.expiries):
            raise RefusedError("unknown_expiry", f"no open expiry is centred on {self.month}")
        if hold and hold.cause in ("too_many", "adjustment"):
            raise RefusedError(
                "too_many" if hold.cause == "too_many" else "adjustment", hold.detail
            )
        if close.centres.status != "ok":
            detail = f"no open expiry has a price on {close.session.day}; give one"
            raise RefusedError("no_price", detail)
        in_order = [p for p in (prices.low, prices.references.get(SPOT), prices.high) if p]
        if in_order != sorted(in_order):
            detail = "the reference would be outside the high and the low; give the price too"
            raise RefusedError("malformed", detail)

    def _notes(self, close: Close) -> Iterator[str]:
        if close.hold:
            yield f"{close.session.day} is still held: {close.hold.detail}"
        if close.dropped:
            yield f"it drops {' and '.join(close.dropped)}"
        own = close.prices.references
        centred_on = {e.name: e.priced_on if e.priced_on in own else None for e in close.expiries}
        if self.price and (others := [name for name, m in centred_on.items() if m != self.month]):
            yield f"the price does not centre {', '.join(others)}"


def _launch(hearing: Hearing, day: date) -> Facts:
    """Close a session of a contract whose feed has not closed one."""
    calendar, opened = hearing.terms.calendar, hearing.days.opened
    if not calendar.is_business_day(day):
        raise RefusedError("not_business_day", f"{day} is not a business day")
    if opened and day >= opened:
        raise RefusedError("not_held", f"the session of {opened} has had ticks, and will close")
    if day > (hearing.days.latest_session() or day):
        raise RefusedError("too_early", f"the session of {day} has not opened")
    hearing.require_not_suspended(calendar.after(day))
    return hearing.state.facts_for_close(hearing.schedule(calendar.after(day)), day, NO_PRICES)
