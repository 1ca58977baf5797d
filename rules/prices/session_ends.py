"""When a session closes, and when it may close again."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta

from rules.rulebook.hours import Session
from rules.rulebook.terms import Terms

# A feed that is further behind the wall clock than this is history being fed in, and the clock
# says nothing about its sessions.
LIVE_WITHIN = timedelta(days=7)
# A late price that came just before the open takes a moment to reach the journal.
REVISED_WITHIN = timedelta(minutes=1)


def due_at(session: Session, contracts: Iterable[Terms], grace: timedelta) -> datetime:
    """The end of the grace, or later if a contract waits for its prices."""
    waits = (terms.prices_by(session.day) for terms in contracts)
    return max((session.closes + grace, *filter(None, waits)))


def is_ended_by_tick(
    terms: Terms, session: Session, due: datetime, day: date, at: datetime
) -> bool:
    """Whether a tick of this day and time shows that a session is over."""
    return at > due or (day > session.day and at >= terms.session(day).opens)


def starts_late(session: Session, first_at: datetime) -> bool:
    """Whether a session's ticks begin so long after the open that earlier ones may be elsewhere."""
    return first_at - session.opens > timedelta(minutes=15)


def is_read_live(at: datetime, now: datetime) -> bool:
    return now - at < timedelta(days=1)


def is_overdue_without_ticks(
    terms: Terms, day: date, due: Callable[[date], datetime], now: datetime
) -> bool:
    """Whether the clock may close an empty session of a feed that has not been seen live.

    It may be history, fed in a day at a time. So the session closes only while a late price could
    still close it again, or once today's own session must close behind it.
    """
    if now - terms.session(day).closes > LIVE_WITHIN:
        return False
    today, following = terms.day_of(now), terms.session(terms.calendar.after(day))
    return now < following.opens or (terms.calendar.is_business_day(today) and now > due(today))


def has_opened(session: Session, now: datetime | None) -> bool:
    """Whether the clock says that it is too late to put right the session before this one."""
    return now is not None and session.opens <= now <= session.opens + LIVE_WITHIN
