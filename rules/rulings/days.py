"""Which day a ruling is for, and whether that day has opened."""

from datetime import date, datetime

from rules.prices.session_ends import LIVE_WITHIN
from rules.rulebook.terms import Terms
from rules.rulings.refusals import RefusedError
from rules.tomorrow.state import ContractState


class RulingDays:
    """`opened` is the session that has had ticks and has not closed, if there is one.

    `given` is the ruling's own date, and `sent` its time.
    """

    def __init__(
        self,
        state: ContractState,
        terms: Terms,
        opened: date | None,
        given: date | None,
        sent: datetime | None,
    ) -> None:
        self._state, self._terms, self._given, self._sent = state, terms, given, sent
        self.opened = opened

    def has_opened(self, day: date) -> bool:
        """A tick shows it, and so does a ruling's own time unless the feed is history."""
        state, opens = self._state, self._terms.session(day).opens
        known = (self.opened, state.closed_session, state.today and state.effective_date)
        if day <= max(filter(None, known), default=date.min):
            return True
        return self._sent is not None and opens <= self._sent < opens + LIVE_WITHIN

    def require_unopened(self, day: date) -> date:
        if not self._terms.calendar.is_business_day(day):
            raise RefusedError("not_business_day", f"{day} is not a business day")
        if self.has_opened(day):
            raise RefusedError("too_late", f"{day} has already opened")
        return day

    def trading_day(self) -> date:
        """The session in progress, or between sessions the next one."""
        if days := list(filter(None, (self.opened, self._state.effective_date))):
            return max(days)
        if day := self._given:
            return day
        if sent := self.sent_on():
            return self._terms.calendar.on_or_after(sent)
        raise RefusedError("malformed", "no session has opened yet, so it needs a date")

    def at_once(self, kind: str) -> date:
        """The day of a ruling that does not wait. A date that it gives must be that day."""
        day, given = self.trading_day(), self._given
        if given and given != day:
            detail = f"a {kind} takes effect at once, on {day}, not {given}"
            raise RefusedError("too_late" if given < day else "too_early", detail)
        return day

    def coming_day(self) -> date:
        """The effective date of a veto or an add: by default, the next day to open."""
        return self.require_unopened(self._given) if self._given else self.next_to_open()

    def next_to_open(self) -> date:
        day, calendar = self.trading_day(), self._terms.calendar
        while self.has_opened(day):
            day = calendar.require_covered(calendar.after(day), "date")
        return day

    def latest_session(self) -> date | None:
        """The last session to have opened when the ruling was sent."""
        sent, calendar = self.sent_on(), self._terms.calendar
        if sent is None:
            return None
        day = calendar.on_or_before(sent)
        return day if self.has_opened(day) else calendar.before(day)

    def sent_on(self) -> date | None:
        sent, calendar = self._sent, self._terms.calendar
        if sent is None or not calendar.first_session < sent.date() < calendar.last_session:
            return None
        return self._terms.day_of(sent)
