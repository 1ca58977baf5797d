"""The adjustment for a corporate action."""

import datetime as dt
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, Self

from pydantic import model_validator

from rules.errors import InputError
from rules.prices.holds import MOVES
from rules.prices.references import SPOT
from rules.rulebook.schema import Positive
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Arrival, Ruling
from rules.rulings.typo_checks import Outlook, doubt_about_dividend, doubt_about_figures
from rules.tomorrow.adjustment import AdjustmentError, CorporateAction, adjusted, method_of
from rules.tomorrow.draft import Draft
from rules.tomorrow.facts import Standing, Step
from rules.tomorrow.past import LATE_SESSIONS
from rules.tomorrow.state import LastClose

_TERMS = ("ratio", "dividend", "old", "new", "subscription_price")
_FORMS = ({"ratio"}, {"dividend"}, {"old", "new"}, {"old", "new", "subscription_price"})
_NOTHING_BEFORE = (
    "no price or imported book is known from before the ex-date, so it adjusts nothing"
)


class Adjust(Ruling):
    """`price` is the share's on the session before the ex-date."""

    STEP, ARRIVES, WAITS = Step.CLOSE, Arrival.DURING_EVE, True
    LIVE_FOR = dt.timedelta(days=366)
    kind: Literal["adjust"]
    price: Positive | None = None
    ratio: Positive | None = None
    dividend: Positive | None = None
    old: Positive | None = None
    new: Positive | None = None
    subscription_price: Positive | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.date is None:
            raise InputError('an adjust needs "date", the ex-date')
        if set(self._terms) not in _FORMS:
            raise InputError(
                'an adjust needs "ratio", or "dividend", or "old" and "new" with an optional '
                '"subscription_price"'
            )
        if self.ratio == 1 or (self.old and self.old == self.new):
            raise InputError("a ratio of 1 adjusts nothing")
        if self.subscription_price and self.old and self.new and self.new < self.old:
            raise InputError('in a rights issue "new" counts all the shares, so it is above "old"')
        return self

    @property
    def ex_date(self) -> dt.date:
        assert self.date is not None
        return self.date

    def check(self, hearing: Hearing) -> Decision:
        last = hearing.state.last
        try:
            method_of(hearing.terms)
            self._require_first_for_its_date(hearing)
            standing = hearing.standing(self, self._effective_date(hearing), self.kind)
            if last and self.ex_date <= last.effective_date:
                return self._try_on_last_close(hearing, last, standing)
            return self._try_on_todays_book(hearing, standing)
        except AdjustmentError as error:
            raise RefusedError("adjustment", str(error)) from None

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        draft.actions.append(self._action(standing))

    def doubt(self, outlook: Outlook) -> str | None:
        if self.ex_date < outlook.next_day and not outlook.is_held:
            return f"the ex-date, {self.ex_date}, has opened already, and no close is held"
        doubt = doubt_about_figures(outlook, price=self.price)
        return doubt or doubt_about_dividend(outlook, self.dividend)

    @property
    def _terms(self) -> dict[str, Any]:
        return {key: value for key in _TERMS if (value := getattr(self, key))}

    def _action(self, standing: Standing[Any]) -> CorporateAction:
        fixed = Fraction(self.ratio or self.old or 1) / Fraction(self.new or 1)
        paid = (1 - fixed) * Fraction(self.subscription_price or 0) - Fraction(self.dividend or 0)
        amount = self.dividend or self.subscription_price
        return CorporateAction(
            self.ex_date, fixed, paid, amount, self.price, standing.rule, self.why
        )

    def _effective_date(self, hearing: Hearing) -> dt.date:
        """One that was missed takes effect on the next day to open."""
        days, calendar = hearing.days, hearing.terms.calendar
        if not (calendar.is_business_day(self.ex_date) and days.has_opened(self.ex_date)):
            return days.require_unopened(self.ex_date)
        day = days.next_to_open()
        if self.ex_date < calendar.back(day, LATE_SESSIONS + 1):
            raise RefusedError("too_late", f"{self.ex_date} is over {LATE_SESSIONS} sessions ago")
        return day

    def _require_first_for_its_date(self, hearing: Hearing) -> None:
        ex_dates = {past.ex_date: past.ruling_id for past in hearing.state.past.adjustments}
        ex_dates |= {s.ruling.ex_date: s.ruling.id for s in hearing.earlier(Adjust)}
        if earlier := ex_dates.get(self.ex_date):
            detail = f"ruling {earlier} adjusts for {self.ex_date} already; revoke it first"
            raise RefusedError("duplicate", detail)

    def _try_on_last_close(
        self, hearing: Hearing, last: LastClose, standing: Standing[Any]
    ) -> Decision:
        """After the open this only tests the terms, and the next close applies them."""
        is_overdue = self.ex_date <= last.day
        for earlier in hearing.earlier(Adjust) if is_overdue else ():
            is_due = (earlier.day or dt.date.max) <= (standing.day or dt.date.min)
            if is_due and earlier.ruling._terms == self._terms:
                detail = f"ruling {earlier.ruling.id} has the same terms, for {earlier.ruling.date}"
                raise RefusedError("duplicate", f"{detail}; revoke it first")
        due_now = replace(standing, day=last.effective_date)
        close = hearing.trial(due_now, hearing.facts(with_close=True)).close
        assert close is not None
        hold, notes = close.hold, []
        if hold and hold.cause in MOVES and is_overdue:
            raise AdjustmentError(f"these terms do not explain the move: after them, {hold.detail}")
        if hold and (hold.cause == "adjustment" or last.lists):
            raise AdjustmentError(hold.detail)
        if hold and hold.cause in MOVES:
            notes = [f"{last.day} is still held; if this action caused that, its ex-date is wrong"]
        if close.lists and all(action.ex_date != self.ex_date for action, _ in close.ratios):
            notes = [_NOTHING_BEFORE]
        return Decision(standing, None if hearing.in_session else last.day, notes)

    def _try_on_todays_book(self, hearing: Hearing, standing: Standing[Any]) -> Decision:
        """Terms that cannot work are better refused now than found out at the close."""
        state, action = hearing.state, self._action(standing)
        latest = state.past.references.get(SPOT)
        if (price := self.price or (latest and latest.price)) or not action.amount:
            ratio = action.ratio(hearing.terms, price)
            for series in state.book.series():
                adjusted(hearing.terms, series, ratio)
        known = [hearing.days.opened, state.closed_session]
        known += (series.listed_on or dt.date.min for series in state.book.series())
        is_first = all(day >= self.ex_date for day in filter(None, known))
        notes = [f"{_NOTHING_BEFORE} unless one comes first"] if is_first else []
        return Decision(standing, notes=notes)
