"""Closes a session, for the first time or again, and publishes the result."""

from datetime import date
from typing import Any

from rules.prices.holds import Hold
from rules.prices.references import DayPrices
from rules.rulebook.terms import Schedule, Terms
from rules.tomorrow.changes import changes_of, rework
from rules.tomorrow.close_plan import next_close
from rules.tomorrow.closures import announced, moved_effective_date, moved_expiries
from streams.events.ledger import Ledger
from streams.events.series import Event, ExpiryMoved, ListingMoved
from streams.listing.publishing import Publisher


def close_session(
    ledger: Ledger,
    schedule: Schedule,
    day: date,
    prices: DayPrices,
    feed_fault: Hold | None = None,
    why: dict[str, Any] | None = None,
) -> list[Event]:
    plan = next_close(ledger, schedule, day, prices, feed_fault)
    publisher = Publisher(ledger, schedule.terms, day, plan.inputs.effective_date)
    publisher.close(plan, changes_of(plan), why)
    return publisher.events


def close_again(
    ledger: Ledger,
    terms: Terms,
    why: dict[str, Any],
    late_prices: DayPrices | None = None,
    feed_fault: Hold | None = None,
) -> list[Event]:
    """Work the last close out from what now stands, and publish the difference."""
    last, rulings = ledger.last, ledger.instructions
    if last is None or (schedule := terms.schedule(last.effective_date)) is None:
        return []
    if late_prices:
        last = last._replace(feed_prices=late_prices, feed_fault=last.feed_fault or feed_fault)
        rulings = [one for one in rulings if not one.only_confirms]
    publisher = Publisher(ledger, terms, last.day, last.effective_date)
    publisher.close(*rework(ledger, schedule, last, rulings), why, is_new_feed=bool(late_prices))
    return publisher.events


def follow_calendar(ledger: Ledger, terms: Terms) -> list[Event]:
    """Carry over whatever was announced for a day that has since been declared closed.

    The series are withdrawn and listed again, so that a subscriber needs no new event to be right.
    """
    contract, last, new_day = ledger.contract, ledger.last, moved_effective_date(ledger, terms)
    events: list[Event] = [
        ledger.publish(
            ExpiryMoved,
            f"{contract}/{expiry}/moved/{ledger.book.last_trading_day(expiry)}/{ledger.seq + 1}",
            expiry=expiry,
            previous_last_trading_day=ledger.book.last_trading_day(expiry),
            last_trading_day=last_trading_day,
            effective_date=ledger.effective_date,
        )
        for expiry, last_trading_day in moved_expiries(ledger, terms).items()
    ]
    if last is None or new_day is None:
        return events
    moved = ledger.publish(
        ListingMoved,
        f"{contract}/moved/{last.effective_date}",
        session_date=last.day,
        previous_effective_date=last.effective_date,
        effective_date=new_day,
    )
    why = {"reason": f"{last.effective_date} is closed"}
    publisher = Publisher(ledger, terms, last.day, last.effective_date)
    publisher.withdraw(announced(ledger), "closure", None, why)
    return [*events, moved, *publisher.events, *close_again(ledger, terms, why)]
