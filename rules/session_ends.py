"""When a session closes, and when it may close again."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from rules.hours import Session
from rules.terms import Terms

# A feed that is further behind the wall clock than this is history being fed in, and the clock
# says nothing about its sessions.
LIVE_WITHIN = timedelta(days=7)


def due_at(session: Session, contracts: Iterable[Terms], grace: timedelta) -> datetime:
    """The end of the grace, or later if a contract waits for its prices."""
    waits = (terms.prices_by(session.day) for terms in contracts)
    return max((session.closes + grace, *filter(None, waits)))


def is_ended_by_tick(
    terms: Terms, session: Session, due: datetime, day: date, at: datetime
) -> bool:
    """Whether a tick of this day and time shows that a session is over."""
    return at > due or (day > session.day and at >= terms.session(day).opens)


def is_ended_by_clock(due: datetime, has_ticks: bool, now: datetime) -> bool:
    """For a silent feed. The ticks of an empty session of long ago may be yet to come."""
    return now > due and (has_ticks or now - due <= LIVE_WITHIN)


def is_before_open(following: Session, has_ticks: bool, now: datetime | None) -> bool:
    """Whether the session before this one may still be put right."""
    has_opened = now is not None and following.opens <= now <= following.opens + LIVE_WITHIN
    return not (has_ticks or has_opened)
