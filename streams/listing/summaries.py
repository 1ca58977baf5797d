"""Closes a session on its feed's prices, or closes it again when more of them come."""

from datetime import date

from rules.prices.day_prices import day_prices
from rules.prices.holds import Hold, feed_fault
from rules.prices.late_prices import changed_figures
from rules.prices.references import DayPrices
from rules.rulebook.terms import Schedule
from rules.rulings.ruling import digest_of
from rules.tomorrow.book_for import book_for
from streams.events.alerts import Alert, new_alert
from streams.events.journal import Summary
from streams.events.ledger import Ledger
from streams.events.series import Event
from streams.listing.closing import close
from streams.listing.feed_partitions import FeedDay


def close_on(
    ledger: Ledger, schedule: Schedule, summary: Summary, feed: FeedDay
) -> tuple[list[Event], list[Alert]]:
    """For the session that closed last, the caller has seen that the next has not opened."""
    day, last, terms = summary.session_date, ledger.last, schedule.terms
    prices = _prices(schedule, feed)
    if last is None or day > last.day:
        fault = _fault(schedule, summary, feed, is_first=not ledger.past.references)
        return close(ledger, ledger.facts_for_close(schedule, day, prices, fault), {}), []
    fault = _fault(schedule, summary, feed, is_first=not last.past.references)
    facts = ledger.facts_of_last_close(terms, prices, fault)
    if facts is None or not feed.parts or not (again := book_for(facts).close):
        return [], []
    changes = changed_figures(terms, day, last.feed_prices, again.feed_prices)
    is_new_part = len(feed.parts) > 1 and not summary.revision
    if not (changes or is_new_part or last.feed_prices.awaited != prices.awaited):
        return [], []
    identity, why = f"{day}/{ledger.closes}", {"reason": "the session's price came after its close"}
    events = close(ledger, facts, why, is_new_feed=True)
    if is_new_part or not changes:
        return events, []
    detail = f"{day} closed again, as late prices changed {', '.join(changes.values())}"
    return events, [_alert(ledger, "late_price", identity, day, detail)]


def wrong_close_alerts(ledger: Ledger, schedule: Schedule, day: date, feed: FeedDay) -> list[Alert]:
    """For prices that came after the next session opened. A figure that the desk gave stands."""
    last, closed, terms = ledger.last, ledger.last_close, schedule.terms
    facts = ledger.facts_of_last_close(terms, _prices(schedule, feed))
    if not (last and closed and facts and last.day == day and (again := book_for(facts).close)):
        return []
    in_feed = changed_figures(terms, day, last.feed_prices, again.feed_prices)
    as_ruled = changed_figures(terms, day, closed.day_prices(), again.prices)
    if not (changes := [phrase for key, phrase in as_ruled.items() if key in in_feed]):
        return []
    detail = (
        f"prices for {day} came after the next session opened, and would have changed "
        f"{', '.join(changes)}; the book stands, so add any strikes that it lacks"
    )
    return [_alert(ledger, "wrong_close", f"{day}/{digest_of(detail)}", day, detail)]


def _prices(schedule: Schedule, feed: FeedDay) -> DayPrices:
    return day_prices(feed.prices, schedule.policy)._replace(awaited=tuple(feed.awaited))


def _fault(schedule: Schedule, summary: Summary, feed: FeedDay, *, is_first: bool) -> Hold | None:
    parts = {number: day_prices(part, schedule.policy) for number, part in feed.parts.items()}
    is_unscaled = is_first and summary.looks_fixed_point
    return feed_fault(
        parts, feed.awaited, is_incomplete=summary.incomplete, is_unscaled=is_unscaled
    )


def _alert(ledger: Ledger, kind: str, identity: str, day: date, detail: str) -> Alert:
    return new_alert(ledger.contract, kind, identity, session_date=day, detail=detail)
