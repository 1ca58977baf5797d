"""Which session a tick belongs to, and when in it its price falls."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from rules.rulebook.hours import Session, in_utc
from rules.rulebook.terms import Terms

# A bar is stamped at its start, and its prices fall this long after.
JUST_AFTER = timedelta(microseconds=1)

# Stamps are brought within these, so that no sum with one can overflow.
EARLIEST, LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


@lru_cache(maxsize=256)
def first_session(terms: Terms) -> date:
    """The one whose close lists for the first day of the first policy."""
    calendar = terms.calendar
    start = max(terms.product.first_effective_date, calendar.first_session)
    return max(calendar.before(min(start, calendar.last_session)), calendar.first_session)


def day_and_time(
    terms: Terms, stamp: datetime | date, is_bar: bool, likely: Session | None
) -> tuple[date, datetime]:
    """A daily bar falls at the reference time. Knowing the `likely` session only saves time."""
    if not isinstance(stamp, datetime):
        is_covered = terms.calendar.first_session <= stamp <= terms.calendar.last_session
        return stamp, terms.session(stamp).reference_at if is_covered else EARLIEST
    if likely and likely.opens <= stamp <= likely.closes:
        day = likely.day
    else:
        stamp = min(max(stamp, EARLIEST), LATEST)
        day = terms.day_of(stamp)
    return day, stamp + JUST_AFTER if is_bar else stamp


def next_opening(terms: Terms, at: datetime) -> datetime:
    """When trading next starts or resumes, or the next day begins."""
    day = terms.day_of(at)
    moments = [in_utc(day + timedelta(days=1), time(), terms.zone)]
    if terms.calendar.first_session <= day <= terms.calendar.last_session:
        session = terms.session(day)
        moments += [session.opens, *(end for _, end in session.breaks)]
    return min(moment for moment in moments if moment >= at)
