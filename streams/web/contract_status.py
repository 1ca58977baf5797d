"""Where one contract stands: its session, how near a breach is, and what needs attention."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Literal

from rules.prices.references import SPOT
from rules.prices.session_ends import LIVE_WITHIN
from rules.rulebook.terms import Terms
from rules.tomorrow.close import LISTING_STATUSES
from rules.tomorrow.forecast import hold_if_closed_now
from streams.events.ledger import Ledger
from streams.events.series import SessionClosed
from streams.tracking.tracker import DEFAULT_GRACE
from streams.web.history import Entry, History
from streams.web.quotes import Quotes

# The gravest first.
ATTENTION = (
    "unreadable",
    "held",
    "no_price",
    "overdue",
    "would_be_held",
    "no_ticks",
    "stale",
    "silent",
)
STATES = (
    "all",
    "attention",
    *ATTENTION,
    "breached",
    "open",
    "closed",
    "waiting",
    "suspended",
    "pending",
)
# The alert rules in deploy/ wait as long.
PATIENCE = timedelta(minutes=5)

_CLOSE_KEYS = ("session_date", "effective_date", "status", "reference", "listed", "detail")


@dataclass
class ContractStatus:
    """One row of /api/contracts. The prices are the open session's, or else the last close's."""

    contract: str
    product: str
    underlying: str
    session: Literal["waiting", "open", "closed"] = "waiting"
    session_date: date | None = None
    attention: list[str] = field(default_factory=list)
    month: str | None = None
    last: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    change: float | None = None
    has_breach_rule: bool = False
    second_lowest: dict[str, Any] | None = None
    second_highest: dict[str, Any] | None = None
    breach_distance: float | None = None
    breach_side: Literal["high", "low"] | None = None
    strikes: int = 0
    feed_age_seconds: float | None = None
    silence_seconds: float | None = None
    close_due: datetime | None = None
    last_close: dict[str, Any] | None = None
    is_suspended: bool = False
    would_be_held: str | None = None
    pending: list[Entry] = field(default_factory=list)

    @property
    def rank(self) -> tuple[int, float, bool, str]:
        gravest = min(map(ATTENTION.index, self.attention), default=len(ATTENTION))
        distance = float("inf") if self.breach_distance is None else self.breach_distance
        return gravest, distance, self.session == "waiting", self.contract

    @property
    def states(self) -> set[str]:
        """Those by which it can be picked out."""
        flags = {
            "all": True,
            "attention": self.attention,
            "breached": (self.breach_distance or 0) < 0,
            "suspended": self.is_suspended,
            "pending": self.pending,
        }
        return {self.session, *self.attention, *(state for state, on in flags.items() if on)}

    def work_out(
        self, terms: Terms, history: History, quotes: Quotes | None, now: datetime
    ) -> None:
        ledger = history.ledger
        self.strikes, self.pending = len(ledger.book), history.pending()
        if ledger.last_close:
            self._take_close(terms, ledger.last_close)
        if quotes:
            self._take_quotes(terms, ledger, quotes, now)
        past = ledger.last.past if ledger.last and self.session == "closed" else ledger.past
        if self.last and (previous := past.references.get(self.month or SPOT)):
            self.change = float(self.last / previous.price - 1)
        coming = self.session_date if self.session == "open" else ledger.effective_date
        following = terms.calendar.after(terms.day_of(now))
        self.is_suspended = (coming or following) >= (terms.suspended_from or date.max)
        if coming:
            self._measure(terms, history, coming)
        if coming and not self.is_suspended:
            self._check_clock(terms, ledger.effective_date or coming, quotes, now)
        elif not self.is_suspended:
            self.attention.append("no_ticks")
        self.attention.sort(key=ATTENTION.index)

    def _take_close(self, terms: Terms, close: SessionClosed) -> None:
        self.session, self.session_date = "closed", close.session_date
        self.last_close = {key: getattr(close, key) for key in _CLOSE_KEYS}
        self.last_close["ended"] = terms.session(self.session_date).closes
        self.last = close.reference
        self.high, self.low = close.high, close.low
        if close.status in ATTENTION:
            self.attention.append(close.status)

    def _take_quotes(self, terms: Terms, ledger: Ledger, quotes: Quotes, now: datetime) -> None:
        self.feed_age_seconds = _seconds(now - quotes.latest.heard_at)
        if (traded := quotes.traded) is None:
            return
        self.month = None if traded.main_key == SPOT else traded.main_key
        if self.session_date is None or traded.session_date > self.session_date:
            prices = traded.prices[traded.main_key]
            self.session, self.session_date = "open", traded.session_date
            self.last, self.high, self.low = prices.last, prices.high, prices.low
            if "stale" in self.attention:  # the feed is back, and a stale close blocks nothing
                self.attention.remove("stale")
            if hold := hold_if_closed_now(ledger, terms, traded.session_date, traded.tracked):
                self.would_be_held = hold.detail
                self.attention.append("would_be_held")

    def _measure(self, terms: Terms, history: History, day: date) -> None:
        """Between sessions, the distance is from the reference to the next day's thresholds."""
        effective_date = terms.calendar.after(day)
        schedule = terms.schedule(effective_date)
        self.has_breach_rule = bool(schedule and schedule.policy.breach)
        book = history.ledger.book
        expiries = [expiry for expiry in book.trading_on(effective_date) if book.strikes(expiry)]
        if self.month:
            expiries = [expiry for expiry in expiries if terms.priced_on(expiry) == self.month]
        if not expiries:
            return
        # With no breach rule they only give the price a scale, and the nearest expiry's is finest.
        lower, upper = history.thresholds(tuple(expiries if self.has_breach_rule else expiries[:1]))
        self.second_lowest, self.second_highest = lower._asdict(), upper._asdict()
        high, low = (self.high, self.low) if self.session == "open" else (self.last, self.last)
        is_trusted = self.session == "open" or (
            self.last_close is not None and self.last_close["status"] in LISTING_STATUSES
        )
        if self.has_breach_rule and is_trusted and high and low and not self.month:
            above, below = (upper.strike - high) / high, (low - lower.strike) / low
            self.breach_side = "high" if above < below else "low"
            self.breach_distance = float(min(above, below))

    def _check_clock(self, terms: Terms, day: date, quotes: Quotes | None, now: datetime) -> None:
        """`day` is the first session whose close has not been published."""
        grace = quotes.latest.due - quotes.latest.closes if quotes else DEFAULT_GRACE
        due = terms.session(day).closes + grace
        if now - due > LIVE_WITHIN:
            return
        self.close_due = due
        if now - due > PATIENCE:
            self.attention.append("overdue")
        today = terms.day_of(now)
        hours, silence = terms.session(today), timedelta()
        if terms.calendar.is_business_day(today) and hours.is_trading(now):
            silence = hours.trading_time(quotes.latest.heard_at if quotes else hours.opens, now)
        self.silence_seconds = _seconds(silence)
        if silence > PATIENCE:
            self.attention.append("silent")


def _seconds(span: timedelta) -> float:
    """Never below zero, though another host's clock may be ahead of ours."""
    return round(max(span.total_seconds(), 0.0), 1)
